"""The counts that a species would give if each site kept to a steady trend of its own.

Each site gets a log-linear curve through its counts. Their sum bends upward, as the sites that grow come to outweigh
the rest. It bends too far, because fitted trends differ by chance as well as in truth. In a sum of many sites that
small bias outgrows the noise, so the part of the bend that is due to chance is taken out.
"""

from typing import NamedTuple

import numpy as np

from birdpop_core.arrays import Floats

_STEEPEST = 1.0  # log growth a year; a bird seen only in the last year would make it infinite
_HALVINGS = 24
_WALK_RATIO = 21 / 5  # a random walk's variance along a straight line, over that along a parabola
_TINY = 1e-9


class SteadyCounts(NamedTuple):
    """Counts by site and year, 0 where there was no survey.

    ``curve`` is the site's own log-linear fit, and ``expected`` the same without the bend due to chance.
    That bend is known only within limits, which lie at ``expected`` plus and minus ``leeway``.
    """

    curve: Floats
    expected: Floats
    leeway: Floats


def steady_counts(counts: Floats, detection: Floats) -> SteadyCounts:
    """``E[count] = detection * exp(a[site] + b[site] * year)``. Both arrays are 0 where there was no survey."""
    time = np.arange(counts.shape[1]) - (counts.shape[1] - 1) / 2
    own, common = (log_linear_curves(counts, detection, alike=alike) for alike in (False, True))
    line, parabola = _shapes(own, time)
    # The variance of a site's trend goes with its dispersion over its information, and bends its curve by half of it.
    dispersion = _ratio(((counts - own) ** 2).sum(axis=1), own.sum(axis=1))
    variance = _ratio(dispersion, (own * line**2).sum(axis=1))
    bend = variance[:, None] * own * parabola
    bend *= _ratio(((own - common) @ time**2).sum(), (bend @ time**2).sum())
    least, most = _shares_of_chance(counts, own, common, time)
    return SteadyCounts(own, own - (most + least) / 2 * bend, (most - least) / 2 * bend)


def log_linear_curves(counts: Floats, detection: Floats, *, alike: bool = False) -> Floats:
    """Poisson regressions with a level for each site, and a trend for each or one `alike` for all.

    They match the total count and its mean year. That year rises with the trend, so halving finds it.
    """
    time = np.arange(counts.shape[1]) - (counts.shape[1] - 1) / 2
    totals, moments = counts.sum(axis=1), counts @ time
    trend, step = np.zeros(1 if alike else len(counts)), _STEEPEST
    for _ in range(_HALVINGS):
        curves = detection * np.exp(trend[:, None] * time)
        curves *= (totals / np.maximum(curves.sum(axis=1), np.finfo(float).tiny))[:, None]
        short, step = moments - curves @ time, step / 2
        trend += step * np.sign(short.sum() if alike else short)
    return np.asarray(curves)


def _shares_of_chance(counts: Floats, own: Floats, common: Floats, time: Floats) -> tuple[float, float]:
    """The least and the most that chance can have added to the spread of the sites' trends, as shares of it.

    Noise tilts a site's counts at least as much as it bends them, and at most as much more as a random walk does.
    What all sites do in a year is left aside, since it moves their trends together.
    """
    about_own, about_common = (
        counts - curves * _ratio(counts.sum(axis=0), curves.sum(axis=0)) for curves in (own, common)
    )
    tilts, bends = (_squared_scores(about_common, common, shape) for shape in _shapes(common, time))
    least = _squared_scores(about_own, own, _shapes(own, time)[1]).sum()
    pairs = (common[:, 1:] > 0) & (common[:, :-1] > 0)
    jumps = (np.diff(about_common) ** 2).sum(axis=1, where=pairs)
    white = min(_ratio(jumps, (common[:, 1:] + common[:, :-1]).sum(axis=1, where=pairs)).sum(), bends.sum())
    most = white + _WALK_RATIO * (bends.sum() + 2 * np.sqrt(2 / 3 * (bends**2).sum()) - white)  # two errors up
    low, high = np.minimum(_ratio(np.sort([least, most]), tilts.sum()), 1)
    return float(low), float(high)


def _shapes(weights: Floats, time: Floats) -> tuple[Floats, Floats]:
    """For each site, time and its square, made orthogonal to a constant and to each other under the weights."""

    def without(shape: Floats, other: Floats) -> Floats:
        return shape - other * _ratio((weights * shape * other).sum(axis=1), (weights * other**2).sum(axis=1))[:, None]

    one = np.ones_like(weights)
    line = without(time, one)
    return line, without(without(time**2, one), line)


def _squared_scores(residuals: Floats, weights: Floats, shape: Floats) -> Floats:
    """Each site's squared score for a shape, which is 1 on average for Poisson counts."""
    return _ratio((residuals * shape).sum(axis=1) ** 2, (weights * shape**2).sum(axis=1))


def _ratio(above: Floats, below: Floats) -> Floats:
    """0 where there is nothing to divide by."""
    return np.where(below > _TINY, above / np.maximum(below, _TINY), 0.0)
