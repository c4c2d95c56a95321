"""How often the calibration's 95% intervals hold the truth, on counts simulated from its model. Takes minutes."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from common import print_table

import birdpop_core as bp
from birdpop_core.simulate.calibration import SHARP_FACTORS, simulate_calibration
from birdpop_core.simulate.survey import FACTORS

REPLICATES = 500
DESIGNS = [
    (20, 0.4, SHARP_FACTORS),
    (20, 1.0, SHARP_FACTORS),
    (200, 0.7, SHARP_FACTORS),
    (20, 0.7, FACTORS),
    (8, 0.7, SHARP_FACTORS),
    (60, 1.3, SHARP_FACTORS),
]


def held(routes: int, sigma: float, factors: bp.DetectionFactors, seed: int):
    warnings.simplefilter("ignore", bp.BirdpopWarning)
    counts, near_routes, truth = simulate_calibration(routes, seed=seed, sigma=sigma, factors=factors)
    found = bp.calibrate(counts, near_routes, factors, allow_mismatch=True, checks=False).by_method()
    return (found["lower"] <= truth) & (truth <= found["upper"])


if __name__ == "__main__":
    rows = []
    for number, (routes, sigma, factors) in enumerate(DESIGNS, start=1):
        seeds = range(number * REPLICATES, (number + 1) * REPLICATES)
        with ProcessPoolExecutor() as pool:
            shares = np.mean(list(pool.map(partial(held, routes, sigma, factors), seeds)), 0)
        spread = "pair factor alone" if factors is SHARP_FACTORS else "all"
        rows.append([routes, sigma, spread, *(f"{share:.1%}" for share in shares)])
    print_table(["Routes", "Sigma", "Uncertain factors", "hierarchical", "ratio", "weighted"], rows)
