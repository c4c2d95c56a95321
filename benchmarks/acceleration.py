"""How often ``acceleration`` calls a change in simulated surveys: of steady trends, and of planted changes.

Each survey has 16 strata of about 10 sites, and 25 years. A row's surveys are also taken as the species of communities
of five, and of one community. The argument is the number of surveys for each row, by default 50.
"""

import sys

import numpy as np
import pandas as pd
from common import print_table

import birdpop_core as bp
from birdpop_core.notices import recorded

ROWS = {
    "Steady decline": ("first-difference", {"year_sd": 0}),
    "Steady growth; each stratum has good and bad years": ("first-difference", {"trend": 0.03, "year_sd": 0.12}),
    "Steady decline; all strata share good and bad years": ("first-difference", {"shared_year_sd": 0.12}),
    "The same, fitted by gamye": ("gamye", {"shared_year_sd": 0.12}),
    "Steady, steep decline of a rare bird": ("first-difference", {"mean_count": 0.3, "phi": 1.5, "trend": -0.04}),
    "Steady decline with lasting random steps": ("first-difference", {"step_sd": 0.04, "year_sd": 0}),
    "Growth falls by 3 points": ("first-difference", {"trend_change": -0.03}),
    "The same, fitted by gamye ": ("gamye", {"trend_change": -0.03}),
    "Growth falls by 6 points": ("first-difference", {"trend_change": -0.06}),
}
EACH = 5


def fitted(model: str, options: dict, seed: int) -> tuple[bp.TrajectoriesFit, pd.Series]:
    """The fit, and the true log birds of its strata without good and bad years."""
    survey = bp.simulate_trajectories(**options, bends=False, seed=seed)
    fit = bp.fit_trajectories(survey.counts, survey.sites, survey.strata, model=model, draws=400, seed=seed)
    truth = survey.truth.pivot(index="year", columns="region", values="smooth")
    return fit, np.log(truth[fit.strata["stratum"]] @ fit.strata["area_km2"].to_numpy())


def called(changes: pd.DataFrame) -> list[str]:
    """The share that is called, of the strata and of the whole."""
    shares = (changes["class"] != "no clear change").groupby(changes["region"] == "all").mean()
    return [f"{share:.0%}" for share in shares]


def row_of(number: int, name: str, surveys: int) -> list[str]:
    each, truths = zip(*(fitted(*ROWS[name], 1000 * number + seed) for seed in range(surveys)), strict=True)
    fits, truth = {f"species {seed}": fit for seed, fit in enumerate(each)}, sum(truths) / surveys
    traits = pd.DataFrame({"species": list(fits), "group": [f"group {one // EACH}" for one in range(surveys)]})
    fit = bp.fit_acceleration(fits, traits=traits)
    everyone, whole = fit.changes["group"] == "all", fit.changes.iloc[0]
    slopes = [np.polyfit(range(first, last + 1), truth.loc[first:last], 1)[0] for first, last in fit.periods]
    change = f"{whole['estimate']:+.2f} ({whole['lower']:+.2f} to {whole['upper']:+.2f})"
    true = f"{100 * np.diff(np.exp(slopes))[0]:+.2f}"
    return [name, *called(fit.species), *called(fit.changes[~everyone]), called(fit.changes[everyone])[0], change, true]


def main(surveys: int) -> None:
    rows = []
    for number, name in enumerate(ROWS):
        with recorded(quiet=True):
            rows.append(row_of(number, name, surveys))
        print(*rows[-1], file=sys.stderr)
    kinds = [f"{kind}: {part}" for kind in ("One species", f"{EACH} species") for part in ("strata", "whole")]
    print_table(["Simulated birds", *kinds, f"{surveys} species: strata", "Their whole change", "Truly"], rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 50)
