"""The states worth summing over: a window around the likely path, thinned where it is wide.

With y counted of whom k are new, b marked after the count and l gone before the next, a path's
weight is the product over sightings of::

    b! / (b - y)!  *  1 / (k! (y - k)!)  *  1 / l!  *  (powers of the rates)

Each factor is log-concave, and their curvatures at the likely path give the width of the posterior.
"""

import math

from birdpop_core.dynamics.dail_madsen.chain.compiler import kernel
from birdpop_core.dynamics.dail_madsen.chain.workspace import Records


@kernel
def place_windows(sightings: Records, nodes: Records, found: int, reach: float) -> int:
    """Keep the states within `reach` standard deviations of the likely path. Gives the stride."""
    _factor_moments(sightings, nodes, found)
    _posterior_moments(nodes, 2 * found)
    stride = _stride(nodes, 2 * found, reach)
    nodes[0].anchor = nodes[0].low = nodes[0].high = 0
    for n in range(1, 2 * found + 1):
        previous, node, count = nodes[n - 1], nodes[n], int(sightings[(n - 1) // 2].count)
        if n % 2:
            fewest, least_move, most_move = count, 0, count
        else:
            fewest, least_move, most_move = 0, -(1 << 40), 0
        anchor = max(int(node.birds + 0.5), fewest, previous.anchor + least_move)
        node.anchor = min(anchor, previous.anchor + most_move)
        move = node.anchor - previous.anchor
        low, high = _window(node.move_mean - move, node.move_variance, reach)
        low, high = max(low, least_move - move), min(high, most_move - move)
        node.move_low, node.move_high = _thinned(low, high, stride)
        low, high = _window(node.birds - node.anchor, node.variance, reach)
        low, high = _thinned(max(low, fewest - node.anchor), high, stride)
        node.low, node.high = max(low, previous.low + node.move_low), min(high, previous.high + node.move_high)
        node.move_low = max(node.move_low, node.low - previous.high)
        node.move_high = min(node.move_high, node.high - previous.low)
    return stride


@kernel
def _factor_moments(sightings: Records, nodes: Records, found: int) -> None:
    """The moves are binomial (k) and Poisson (l), and the factor of b is negative binomial."""
    for e in range(found):
        at, after, later = sightings[e], nodes[2 * e + 1], nodes[2 * e + 2]
        known, marked = at.seen * at.before, at.before + at.new
        excess = at.count / (at.new + known)
        after.move_mean = at.new * excess
        after.move_variance = after.move_mean * known * excess / at.count
        after.own_mean = marked * excess
        after.own_precision = at.count / (at.unseen * at.before * marked + 1e-100)
        later.move_variance = at.dropped * marked
        later.move_mean, later.own_precision = -later.move_variance, 0.0


@kernel
def _posterior_moments(nodes: Records, last: int) -> None:
    """Set `birds` and `variance` as in a normal chain with those factors, which starts and ends at zero."""
    mean = variance = 0.0
    for n in range(1, last + 1):
        node = nodes[n]
        mean, variance = mean + node.move_mean, variance + node.move_variance
        if n % 2:
            keep = 1 / (1 + variance * node.own_precision)
            mean, variance = node.own_mean + keep * (mean - node.own_mean), keep * variance
        node.birds, node.variance = mean, variance
    mean = variance = 0.0
    for n in range(last, 0, -1):
        node = nodes[n]
        pull = node.variance / (node.variance + variance + 1e-100)
        node.birds, node.variance = node.birds + pull * (mean - node.birds), pull * variance
        if n % 2:
            keep = 1 / (1 + variance * node.own_precision)
            mean, variance = node.own_mean + keep * (mean - node.own_mean), keep * variance
        mean, variance = mean - node.move_mean, variance + node.move_variance


@kernel
def _stride(nodes: Records, last: int, reach: float) -> int:
    """Summing every h-th term of a bell curve errs by ``2 exp(-2 (pi sd / h)^2)``: nothing at h = 4 sd / reach."""
    precision = 0.0
    for n in range(2, last):
        node = nodes[n]
        precision = max(precision, 1 / node.move_variance + node.own_precision + 1 / nodes[n + 1].move_variance)
        if precision > 1:
            return 1
    return max(1, int(4 / reach / math.sqrt(precision))) if precision > 0 else 1


@kernel
def _window(mean: float, variance: float, reach: float) -> tuple[int, int]:
    """Whole numbers around a mean, always with 0, and with room for the long tail of a small count."""
    skew = (variance > 1e-10) + (variance > 1e-4) + (variance > 1e-2) + (variance > 0.2)
    half = reach * (math.sqrt(variance) + skew * reach / 32)
    return min(math.ceil(mean - half), 0), max(math.floor(mean + half), 0)


@kernel
def _thinned(low: int, high: int, stride: int) -> tuple[int, int]:
    return (low, high) if stride == 1 else (-(-low // stride), high // stride)
