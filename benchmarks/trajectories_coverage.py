"""How often the 95% intervals of ``trajectories`` hold the true trend, in simulated surveys.

Each survey has 16 strata and 25 years. The regions are the four quarters of the map and the whole, and the periods the
whole span and the last ten years. The argument is the number of surveys for each row, by default 100.
"""

import sys

import geopandas as gpd
import numpy as np
import pandas as pd
from common import print_table

import birdpop_core as bp
from birdpop_core.notices import recorded

STEPS, FLUCTUATIONS = {"step_sd": 0.06, "year_sd": 0.0}, {"year_sd": 0.12}
BIRDS = {"common": {"mean_count": 5.0}, "rare": {"mean_count": 0.15, "phi": 1.5}}
#: In the first two, strata differ as the model assumes. In the rest, each has its own slope, with a sd of 2% a year.
CHANGES = (
    ("first-difference", "steps", STEPS | {"trend_sd": 0.0}),
    ("gamye", "curves and fluctuations", FLUCTUATIONS | {"trend_sd": 0.0, "curve_sd": 0.5}),
    ("first-difference", "slopes and steps", STEPS),
    ("gamye", "slopes and fluctuations", FLUCTUATIONS),
    ("first-difference", "slopes and fluctuations", FLUCTUATIONS),
)
ROWS = [(model, f"{kind}; {name}", BIRDS[kind] | change) for model, name, change in CHANGES for kind in BIRDS]


def covered(model: str, options: dict, seed: int) -> pd.DataFrame:
    """The trends of one survey, with whether each interval `holds` and whether the fit was `doubtful`."""
    survey = bp.simulate_trajectories(**options, seed=seed)
    north, east = np.divmod(np.arange(16), 4)
    quarter = pd.Series([f"quarter {n}" for n in north // 2 * 2 + east // 2], survey.strata["region"])
    quarters = gpd.GeoDataFrame({"region": quarter.to_numpy()}, geometry=survey.strata.geometry)
    with recorded(quiet=True):
        fit = bp.fit_trajectories(survey.counts, survey.sites, survey.strata, model=model, draws=1000, seed=seed)
        trends = pd.concat([fit.trends().query("kind == 'stratum'"), fit.trends(regions=quarters)])
    truth = survey.truth.pivot(index="region", columns="year", values="smooth" if model == "gamye" else "index")
    birds = truth.loc[fit.strata["stratum"]].mul(fit.strata["area_km2"].to_numpy(), axis=0)
    birds = pd.concat([birds, birds.groupby(quarter).sum(), birds.sum().to_frame("all").T])
    true = [
        100 * ((birds.loc[name, last] / birds.loc[name, first]) ** (1 / (last - first)) - 1)
        for name, first, last in trends[["region", "from", "to"]].to_numpy()
    ]
    return trends.assign(
        holds=(trends["lower"] <= true) & (trends["upper"] >= true), doubtful=fit.summary()["doubtful"]
    )


def main(surveys: int) -> None:
    rows = []
    for number, (model, name, options) in enumerate(ROWS):
        trends = pd.concat(covered(model, options, 1000 * number + seed) for seed in range(surveys))
        shares = trends.groupby("kind")["holds"].mean()
        doubtful = trends.loc[trends["kind"] == "all", "doubtful"].mean()
        rows.append([model, name, *(f"{share:.1%}" for share in (*shares[["stratum", "region", "all"]], doubtful))])
        print(*rows[-1], file=sys.stderr)
    print_table(["Model", "Simulated birds", "Strata", "Quarters", "Whole", "Called doubtful"], rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
