"""Finding the highest of a profile likelihood's maxima."""

from __future__ import annotations

import numpy as np

from birdpop_core.arrays import Floats
from birdpop_core.trends.growth.likelihood import Profile, Spectrum

GRID_POINTS = 80
GRID_MARGIN = 6.0
BISECTIONS = 36


def best_share(spectrum: Spectrum, *, restricted: bool) -> Floats:
    """The share of process noise at each series' highest local maximum, ends included.

    Every fall of the exact slope through zero on a grid is refined by bisection, and the maxima are
    compared. The ML likelihood is unbounded at a share of 1, which is never taken; a series with no
    other maximum gets NaN.
    """
    grid = _grid(spectrum.eigenvalues)
    rising = Profile(spectrum, grid, restricted=restricted).slope() > 0
    # Padding makes each end a bracket of no width, so that a maximum there is found like the rest.
    grid = np.pad(grid, [(0, 0), (1, 1)], mode="edge")
    rising = np.pad(rising, [(0, 0), (1, 1)], constant_values=(True, not restricted))
    series, left = np.nonzero(rising[:, :-1] & ~rising[:, 1:])

    candidates = spectrum.select(series)
    shares = _bisect(candidates, grid[series, left], grid[series, left + 1], restricted)
    heights = Profile(candidates, shares[:, None], restricted=restricted).log_likelihood()[:, 0]
    highest = np.full(len(grid), -np.inf)
    np.maximum.at(highest, series, heights)
    winners = heights == highest[series]
    best = np.full(len(grid), np.nan)
    best[series[winners]] = shares[winners]
    return best


def _grid(eigenvalues: Floats) -> Floats:
    """Shares from 0 to 1, evenly spaced in ``log(sigma^2 / tau^2)``.

    The likelihood bends only where that ratio is near an eigenvalue, over about one unit of its
    logarithm, so the grid spans the eigenvalues with a margin on both sides.
    """
    low, high = np.log(eigenvalues[:, 0]), np.log(eigenvalues[:, -1])
    ratios = np.exp(np.linspace(low - GRID_MARGIN, high + GRID_MARGIN, GRID_POINTS, axis=1))
    return np.pad(ratios / (1 + ratios), [(0, 0), (1, 1)], constant_values=(0, 1))


def _bisect(spectrum: Spectrum, low: Floats, high: Floats, restricted: bool) -> Floats:
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        rising = Profile(spectrum, middle[:, None], restricted=restricted).slope()[:, 0] > 0
        low, high = np.where(rising, middle, low), np.where(rising, high, middle)
    return (low + high) / 2
