"""A thousand simulated series by birdpop and by statsmodels' UnobservedComponents.

A random walk with drift, seen with error and started from an exact diffuse prior, has the REML likelihood.

python benchmarks/growth.py [SERIES]
"""

import sys
import warnings
from importlib.util import find_spec

import numpy as np
from common import print_table, timed

import birdpop_core as bp
from birdpop_core.simulate.trending_counts import simulate_series

YEARS = range(1990, 2020)
COLUMNS = ["trend", "se", "process_variance", "observation_variance"]
SAME_HEIGHT = 1e-6


def peer_model(log_counts: np.ndarray):
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    return UnobservedComponents(log_counts, "local linear deterministic trend", use_exact_diffuse=True)


def peer_estimates(log_counts: np.ndarray) -> list[float]:
    fit = peer_model(log_counts).fit(disp=False, cov_type="none")
    return [fit.smoothed_state[1, -1], np.sqrt(fit.smoothed_state_cov[1, 1, -1]), fit.params[1], fit.params[0]]


def agreement(series: np.ndarray, ours: np.ndarray, theirs: np.ndarray) -> list:
    """Compares the heights of the two maxima by the peer's own likelihood, and the estimates where they are equal."""
    models = [peer_model(one) for one in series]
    gain = np.array([m.loglike(a[[3, 2]]) - m.loglike(b[[3, 2]]) for m, a, b in zip(models, ours, theirs, strict=True)])
    same = np.abs(gain) <= SAME_HEIGHT
    differences = np.abs(ours - theirs)[same].max(axis=0)
    counts = [same.sum(), (gain > SAME_HEIGHT).sum(), (gain < -SAME_HEIGHT).sum()]
    return [*counts, *differences[:2], differences[2:].max()]


def main(number: int = 1000) -> None:
    counts = simulate_series(YEARS, series=number, missing=5, seed=1)
    warnings.simplefilter("ignore")
    seconds, fit = timed(lambda: bp.fit_growth(counts), repeats=3)
    rows = [["birdpop: four models and the states", seconds, 1]]
    if find_spec("statsmodels") is None:
        print_table(["Method", "Seconds", "Ratio"], rows)
        print("statsmodels is not installed, so there is no comparison.")
        return

    table = counts.pivot(index="site", columns="year", values="count").reindex(fit.trends["site"], columns=YEARS)
    series, ours = np.log(table.to_numpy()), fit.trends[COLUMNS].to_numpy()
    peer_model(series[0])  # The import is not timed, and it resets the warning filters.
    warnings.simplefilter("ignore")
    taken, theirs = timed(lambda: np.array([peer_estimates(one) for one in series]))
    print_table(["Method", "Seconds", "Ratio"], [*rows, ["statsmodels: REML alone", taken, round(taken / seconds)]])
    header = ["Same maximum", "birdpop's higher", "statsmodels' higher"]
    print_table([*header, "Trend differs by", "se by", "Variances by"], [agreement(series, ours, theirs)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
