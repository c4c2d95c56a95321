"""Gauss-Hermite quadrature: the mean of a function of a normal variable, from its values at a few nodes."""

from collections.abc import Callable
from functools import cache

import numpy as np

from birdpop_core.arrays import Floats

_MOST_STEPS = 80


@cache
def hermite_rule(size: int) -> tuple[Floats, Floats]:
    """Nodes of a standard normal, and weights that sum to 1. It is exact for polynomials of degree under ``2 size``.

    >>> nodes, weights = hermite_rule(3)
    >>> round(float(weights @ nodes**4), 9)
    3.0
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(size)
    return nodes, weights / weights.sum()


def log_mean(log_values: Floats, weights: Floats) -> float:
    """``log(sum(weights * exp(log_values)))``, without overflow."""
    return float(np.logaddexp.reduce((log_values + np.log(weights)).ravel()))


def adaptive_rule(
    derivatives: Callable[[Floats], tuple[Floats, Floats]], start: Floats, size: int
) -> tuple[Floats, Floats]:
    """Rules for an array of log-concave integrands f, each set at its own mode and curvature.

    `derivatives` gives the slope of each log f, and minus its second derivative. What comes back are nodes x and log
    weights, with a first axis of `size`, for which ``sum(exp(log_weight) f(x))`` is the integral over ``sqrt(2 pi)``.
    """
    mode = start
    for taken in range(_MOST_STEPS):
        slope, curvature = derivatives(mode)
        # The cap falls, so that no element can cycle. SciPy's elementwise solver takes several times as long.
        step, cap = slope / curvature, 2 * 0.95**taken
        mode = mode + step.clip(-cap, cap)
        if (step**2 * curvature).max() < 1e-6:
            break
    nodes, weights = (part.reshape(-1, *[1] * mode.ndim) for part in hermite_rule(size))
    return mode + nodes / np.sqrt(curvature), np.log(weights) + nodes**2 / 2 - np.log(curvature) / 2
