"""How often the 95% intervals of `dail-madsen` hold the truth, in simulated surveys. Takes 40 minutes on two cores.

python benchmarks/dail_madsen_coverage.py [SURVEYS [PRIORS [SCENARIO ...]]]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from common import print_table

import birdpop_core as bp
from birdpop_core.notices import recorded
from birdpop_core.simulate import dynamics

COMMON = {"initial": 10, "recruitment": 1.2, "survival": 0.85, "detection": 0.55, "weather": True}
SCARCE = {"initial": 1, "recruitment": 0.1, "survival": 0.9, "detection": 0.3, "weather": True}
BRIEF = {"initial": 8, "recruitment": 1.5, "survival": 0.75, "detection": 0.5, "weather": True}
ABUNDANT = {"initial": 800, "recruitment": 100, "survival": 0.85, "detection": 0.5, "weather": True}
SCENARIOS = {
    "Common, 400 x 15": (400, 15, COMMON),
    "Common, 100 x 15": (100, 15, COMMON),
    "Scarce, 100 x 20": (100, 20, SCARCE),
    "Abundant, 20 x 10": (20, 10, ABUNDANT),
    "Small, 30 x 10": (30, 10, BRIEF),
    "Small, 30 x 10, no weather": (30, 10, BRIEF | {"weather": False}),
    "Detection 0.85, 50 x 12": (50, 12, BRIEF | {"detection": 0.85}),
    "Detection 0.2, 50 x 12": (50, 12, BRIEF | {"detection": 0.2}),
    "Survival 0.95, 50 x 12": (50, 12, BRIEF | {"survival": 0.95, "recruitment": 0.4}),
    "Survival 0.5, 50 x 12": (50, 12, BRIEF | {"survival": 0.5, "recruitment": 4}),
}


def covered(sites: int, years: int, rates: dict[str, float], seed: int, priors: str) -> dict[str, float]:
    """For one simulated survey, the share of intervals of each kind that hold the truth."""
    simulated = bp.simulate_dynamics(sites, range(years), surveyed_share=0.85, seed=seed, **rates)
    counts, truth = simulated.counts, simulated.truth
    shift, effects = 0.0, []
    if rates["weather"]:
        counts.loc[::50, "temperature"] = np.nan
        shift += dynamics.TEMPERATURE_EFFECT * (counts["temperature"].mean() - 15)
        shift += dynamics.TIME_EFFECT * (counts["time"].mean() - 5.5)
        effects = [*dynamics.WIND_EFFECTS[1:], *dynamics.SKY_EFFECTS[1:]]
        effects += [dynamics.TEMPERATURE_EFFECT, dynamics.TIME_EFFECT]
    with recorded(quiet=True):
        fit = bp.fit_dail_madsen(counts, min_surveys=1, priors=priors)
    odds = [rates[name] / (1 - rates[name]) for name in ("survival", "detection")]
    parameters = [*np.log([rates["initial"], rates["recruitment"], *odds]) + np.array([0, 0, 0, shift]), *effects]
    inside = (fit.coefficients["lower"] <= parameters) & (parameters <= fit.coefficients["upper"])
    shares = dict(zip(fit.coefficients["parameter"][:4], inside, strict=False)) | {"covariates": inside[4:].mean()}
    for name, birds in (("abundance", truth.abundance()), ("recruits", truth.recruits), ("losses", truth.losses)):
        totals, limits = birds[0].sum(axis=0), fit.totals.dropna(subset=name)
        shares[name] = ((limits[f"{name}_lower"] <= totals) & (totals <= limits[f"{name}_upper"])).mean()
    return shares | {"doubtful": fit.doubtful, "abundance, if sound": np.nan if fit.doubtful else shares["abundance"]}


def main(repeats: str = "400", priors: str = "natural", *names: str) -> None:
    shares = {}
    with ProcessPoolExecutor() as pool:
        for name in names or SCENARIOS:
            surveys = pool.map(partial(covered, *SCENARIOS[name], priors=priors), range(int(repeats)))
            shares[name] = pd.DataFrame(list(surveys)).mean()
    table = 100 * pd.DataFrame(shares).T
    print_table([f"% of {repeats} surveys", *table], table.map("{:.1f}".format).replace("nan", "").itertuples())


if __name__ == "__main__":
    main(*sys.argv[1:])
