"""How often the 95% intervals of ``population`` hold the truth, in simulated surveys.

Each survey has six regions and 25 years. There are no detection factors, so the counts alone decide the intervals. The
arguments are the number of surveys for each row, by default 50, and the numbers of the rows to run, by default all.
"""

import sys

import numpy as np
import pandas as pd
import shapely
from common import print_table

import birdpop_core as bp
from birdpop_core.abundance.factors import surveyed_area_km2
from birdpop_core.notices import recorded
from birdpop_core.simulate.survey import FACTORS

VARIED = {"calibration_sd": 0.4, "trend_sd": 0.01, "year_sd": 0.1, "observer_sd": 0.25}
#: Each has the arguments of the simulation, and the share of the map, from the west, in which routes are kept.
ROWS = {
    "150 routes": (VARIED, 1),
    "One calibration, steady trends": ({}, 1),
    "A patchy calibration (100 km)": (VARIED | {"calibration_km": 100}, 1),
    "40 routes": (VARIED | {"routes": 40}, 1),
    "A rare bird, 0.3 a survey": (VARIED | {"birds_per_km2": 0.5}, 1),
    "No routes in the eastern 40%": (VARIED | {"routes": 200}, 0.6),
}
#: The birds that a route counts for each bird on a km2.
COUNTED = surveyed_area_km2(180) / (FACTORS.pair_factor * FACTORS.time_factor)


def covered(options: dict, west: float, seed: int) -> dict[str, float]:
    """The shares of one survey's intervals that hold."""
    survey = bp.simulate_survey(**options, seed=seed)
    left, bottom, right, top = survey.regions.total_bounds
    kept = survey.sites.to_crs(survey.regions.crs).within(shapely.box(left, bottom, left + west * (right - left), top))
    counts = survey.counts[survey.counts["site"].isin(survey.sites["site"][kept])]
    with recorded(quiet=True):
        fit = bp.fit_population(counts, survey.routes, survey.abundance, detection="none", seed=seed)
        birds = fit.annual_index(survey.regions).table().merge(survey.true_birds)
        changes = fit.changes([(2000, 2024)], survey.regions).set_index("region")
    birds["holds"] = (COUNTED * birds["truth"]).between(birds["lower"], birds["upper"])
    truth = birds.pivot(index="region", columns="year", values="truth").loc[changes.index]
    percent = (100 * (truth[2024] / truth[2000] - 1)).between(
        changes["percent_change_lower"], changes["percent_change_upper"]
    )
    _, lower, upper = density = fit.density()
    true = COUNTED * survey.true_density.sel(x=density.x, y=density.y, method="nearest").to_numpy()
    whole, last = birds["region"] == "all", birds["year"] == 2024
    return {
        "Regions, last year": birds.loc[~whole & last, "holds"].mean(),
        "Regions, every year": birds.loc[~whole, "holds"].mean(),
        "Whole, every year": birds.loc[whole, "holds"].mean(),
        "Regions' percent change": percent.drop("all").mean(),
        "Cells": np.mean(((lower <= true) & (true <= upper)).to_numpy()[true > 0]),
    }


def main(surveys: int = 50, *chosen: int) -> None:
    rows = []
    for number, (name, (options, west)) in enumerate(ROWS.items()):
        if not chosen or number in chosen:
            shares = pd.DataFrame(covered(options, west, 1000 * number + seed) for seed in range(surveys)).mean()
            rows.append([name, *(f"{share:.1%}" for share in shares)])
            print(*rows[-1], file=sys.stderr)
    print_table(["Simulated survey", *shares.index], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
