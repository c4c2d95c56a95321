"""How often the growth models' 95% intervals hold the true trend of simulated series.

python benchmarks/growth_coverage.py [SERIES [BOOTSTRAPPED]]
"""

import sys
import warnings
from itertools import product

import pandas as pd
from common import print_table

import birdpop_core as bp
from birdpop_core.simulate.trending_counts import simulate_series

TREND = -0.02
DESIGNS = [(30, 0), (30, 15), (10, 0), (10, 5)]
VARIANCES = [(0, 0.02), (0.002, 0.02), (0.01, 0.01), (0.02, 0.002), (0.02, 0)]
REPLICATES = 200


def covered(lower: pd.Series, upper: pd.Series) -> int:
    """The percentage of the intervals that exist that hold the truth."""
    return round(100 * ((lower <= TREND) & (upper >= TREND))[lower.notna()].mean())


def main(series: int = 4000, bootstrapped: int = 600) -> None:
    warnings.simplefilter("ignore")
    rows = []
    for seed, ((years, missing), (process, noise)) in enumerate(product(DESIGNS, VARIANCES)):
        truth = {"trend": TREND, "process_variance": process, "observation_variance": noise}
        counts = simulate_series(range(2000, 2000 + years), series=series, missing=missing, seed=seed, **truth)
        fit = bp.fit_growth(counts)
        models = [covered(one["lower"], one["upper"]) for _, one in fit.estimates.groupby("model", sort=False)]
        # One seed a call: shared bootstrap noise would not average out over the series.
        some = counts[counts["site"].astype(int) <= bootstrapped]
        parts = some.groupby(some["site"].astype(int) % 20)
        boot = pd.concat(bp.fit_growth(part, bootstrap=REPLICATES, seed=key).trends for key, part in parts)
        zero = round(100 * (fit.trends["process_variance"] == 0).mean())
        rows.append(
            [years, missing, process, noise, *models, covered(boot.bootstrap_lower, boot.bootstrap_upper), zero]
        )
    header = ["Years", "Missing", "Process variance", "Observation variance", "egoe", "egpn", "egss-ml", "egss-reml"]
    print_table([*header, "egss-reml, bootstrap", "egss-reml finds no process noise"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
