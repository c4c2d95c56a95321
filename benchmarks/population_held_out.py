"""How well ``population`` predicts states that it has not seen: the Wood Thrush, 2008 to 2017.

A quarter of the states is hidden at a time, and the map of the rest predicts the birds counted on their routes. The
argument is the number of random splits into quarters, by default 8.
"""

import sys

import numpy as np
import pandas as pd
from calibrate import COUNTS, DATA, RASTER, REGIONS, ROUTES
from common import print_table

import birdpop_core as bp
from birdpop_core.notices import recorded

FEWEST_ROUTES, YEARS = 15, range(2008, 2018)
#: The routes that are scored have a relative abundance above one of these. All above 0 are fitted.
LEAST = (0.01, 0)
METHODS = ("population", "calibrate")


def scores(routes: pd.DataFrame, predicted: str, limits: pd.DataFrame) -> pd.DataFrame:
    """By state: the log of counted over predicted, and whether the interval holds once the routes' error widens it."""
    rows = []
    for state, own in routes.groupby("state"):
        if len(own) >= FEWEST_ROUTES:
            ratio = own["count"].sum() / own[predicted].sum()
            error = np.std(own["count"] - ratio * own[predicted], ddof=1) * np.sqrt(len(own)) / own["count"].sum()
            estimate, *ends = limits.loc[state, ["estimate", "lower", "upper"]].astype(float)
            below, above = np.hypot(np.log(np.array(ends) / estimate), 1.96 * error)
            rows.append((state, np.log(ratio), -below < np.log(ratio) < above, np.exp(below + above)))
    return pd.DataFrame(rows, columns=["state", "error", "holds", "width"])


def main(splits: int) -> None:
    counts, abundance = bp.read_counts(COUNTS, from_year=YEARS[0]), bp.read_abundance(RASTER)
    paths, regions = bp.read_routes(ROUTES), bp.read_regions(REGIONS, region_field="strata_name")
    near = bp.extract_abundance(bp.buffer_routes(paths[paths["site"].isin(counts["site"])]), abundance)
    state = pd.read_csv(DATA / "bbs/wood_thrush_sites.csv").set_index("site")["state"]
    routes = near.set_index("site").assign(state=state, count=counts.groupby("site")["count"].mean())
    routes = routes[routes["relative_abundance"] > 0]
    states = routes["state"].value_counts().loc[lambda sizes: sizes >= FEWEST_ROUTES].index.sort_values()
    found = []
    for split in range(splits):
        for fold in np.array_split(np.random.default_rng(200 + split).permutation(states), 4):
            seen, hidden = counts[~counts["site"].map(state).isin(fold)], routes[routes["state"].isin(fold)]
            fit = bp.fit_population(seen, paths, abundance, detection="none")
            single = bp.calibrate(seen, near, bp.DetectionFactors(), detection="none", checks=False)
            # A route's prediction is the mean density along it, in the years of its surveys.
            along = fit.annual_index(hidden.geometry).table().set_index(["region", "year"])["estimate"]
            expected = counts.join(along, on=["site", "year"]).groupby("site")["estimate"].mean()
            hidden = hidden.assign(
                population=expected / (hidden["area_km2"] * hidden["covered_share"]),
                calibrate=hidden["relative_abundance"] * single.calibration.estimate,
            )
            own = regions[regions["region"].isin(fold)]
            for name, limits in zip(METHODS, (fit.totals(own), single.totals(abundance, own)), strict=True):
                for least in LEAST:
                    scored = scores(hidden[hidden["relative_abundance"] > least], name, limits.set_index("region"))
                    found.append(scored.assign(method=name, least=least, split=split))
    rows = []
    for (least, method), own in pd.concat(found).groupby(["least", "method"], sort=False):
        errors = own.groupby("split")["error"].apply(lambda one: np.sqrt(np.mean(one**2)))
        worded = f"{errors.mean():.3f} ({errors.min():.3f} to {errors.max():.3f})"
        rows.append(
            [least, own["state"].nunique(), method, worded, f"{own['holds'].mean():.0%}", own["width"].median()]
        )
    header = ["Routes with abundance above", "States", "Tool", "RMS log error", "Intervals hold", "Upper over lower"]
    print_table(header, sorted(rows, key=lambda row: -row[0]))


if __name__ == "__main__":
    with recorded(quiet=True):
        main(int(sys.argv[1]) if sys.argv[1:] else 8)
