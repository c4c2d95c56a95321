"""Finding the highest of a profile likelihood's maxima."""

from __future__ import annotations

import numpy as np
from scipy.optimize.elementwise import find_root

from birdpop_core.arrays import Floats, Integers
from birdpop_core.trends.growth.likelihood import Profile, Spectrum

GRID_POINTS = 80
GRID_MARGIN = 6.0


def best_share(spectrum: Spectrum, *, restricted: bool) -> Floats:
    """The share of process noise at each series' highest local maximum, ends included.

    Every fall of the exact slope through zero on a grid is refined, and the maxima are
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
    shares = _where_slope_is_zero(candidates, grid[series, left], grid[series, left + 1], restricted)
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


def _where_slope_is_zero(spectrum: Spectrum, low: Floats, high: Floats, restricted: bool) -> Floats:
    def slope(shares: Floats, series: Integers) -> Floats:
        # The arctangent keeps the ML slope finite at a share of 1.
        return np.arctan(Profile(spectrum.select(series), shares[:, None], restricted=restricted).slope()[:, 0])

    shares, wide = low.copy(), np.flatnonzero(low < high)
    found = find_root(slope, (low[wide], high[wide]), args=(wide,), tolerances={"xrtol": 1e-12})
    # A slope that is zero to rounding at one end may seem not to change its sign.
    nearer = np.where(np.abs(found.f_bracket[0]) < np.abs(found.f_bracket[1]), low[wide], high[wide])
    shares[wide] = np.where(found.success, found.x, nearer)
    return shares
