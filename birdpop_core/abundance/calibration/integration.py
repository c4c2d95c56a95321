"""The posterior of a few parameters as weighted points, by quasi-Monte Carlo integration."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import softmax, stdtrit

from birdpop_core.arrays import Floats
from birdpop_core.errors import FitError

LogDensity = Callable[[Floats], Floats]

_FREEDOM = 4
_GOOD_SHARE, _LEAST_SHARE = 0.6, 0.05
_ROUNDS = 4
_MOST_STEPS, _LONGEST_STEP, _HALVINGS = 100, 2.0, 30
#: A step of under this many standard deviations lands on the mode, as nearly as the points need.
_LAST_STEP_SD = 0.1


@dataclass(frozen=True)
class Posterior:
    """Rows of parameters, weights that sum to one, and the mode."""

    points: Floats
    weights: Floats
    mode: Floats

    def draws(self, size: int, generator: np.random.Generator) -> Floats:
        """Rows in proportion to their weights, in random order."""
        chosen = np.searchsorted(np.cumsum(self.weights), (np.arange(size) + 0.5) / size)
        return self.points[generator.permutation(chosen)]


def integrate(log_density: LogDensity, start: Floats, size: int, lead: int) -> Posterior:
    """Spread `size` points as Student's t around the mode, and weight each by the density over that of t.

    The heavy tails keep the weights bounded, so the result is not a normal approximation: it is right for a skewed
    posterior too. If the weights are uneven, the points are spread afresh by their own weighted moments.
    Parameter number `lead`, whose tail matters most, takes evenly spaced quantiles.
    """
    mode, covariance = _climb(log_density, start)
    centre = mode
    standard = _student_points(size, len(start))
    log_proposal = -(_FREEDOM + 1) / 2 * np.log1p(standard**2 / _FREEDOM).sum(axis=1)
    order = np.roll(np.arange(len(start)), -lead)
    for _ in range(_ROUNDS):
        root = np.linalg.cholesky(covariance[np.ix_(order, order)])
        points = centre + np.roll(standard @ root.T, lead, axis=1)
        weights = softmax(np.nan_to_num(log_density(points) - log_proposal, nan=-np.inf))
        share = 1 / (weights @ weights) / size
        if share >= _GOOD_SHARE:
            break
        centre = weights @ points
        covariance = np.cov(points.T, aweights=weights, ddof=0) + covariance / 20
    if not share >= _LEAST_SHARE:
        raise FitError("The calibration model could not be fitted to these counts; check them for mistyped numbers.")
    return Posterior(points, weights, mode)


def _climb(log_density: LogDensity, point: Floats) -> tuple[Floats, Floats]:
    """The mode and the inverse curvature, by Newton steps that are halved until they gain."""
    for _ in range(_MOST_STEPS):
        value, gradient, covariance = _shape_at(log_density, point)
        step = covariance @ gradient
        if step @ gradient < _LAST_STEP_SD**2:
            return point + step, covariance
        step *= _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)
        shorter = (step / 2**halvings for halvings in range(_HALVINGS))
        gaining = next((one for one in shorter if log_density((point + one)[None])[0] > value), None)
        if gaining is None:
            break
        point = point + gaining
    return point, covariance


def _shape_at(log_density: LogDensity, point: Floats, step: float = 1e-2) -> tuple[float, Floats, Floats]:
    """The value, gradient and inverse curvature, from differences along each axis and the sum of each pair of axes."""
    first, second = np.triu_indices(len(point))
    axes = np.eye(len(point))
    shifts = step * np.maximum(axes[first], axes[second])
    values = log_density(np.vstack([point, point + shifts, point - shifts]))
    ahead, behind = values[1:].reshape(2, -1)
    along = np.zeros_like(axes)
    along[first, second] = along[second, first] = (2 * values[0] - ahead - behind) / step**2
    own = np.diag(along)
    sizes, vectors = np.linalg.eigh(np.where(axes == 1, along, (along - own[:, None] - own) / 2))
    gradient = (ahead - behind)[first == second] / (2 * step)
    return float(values[0]), gradient, vectors / np.maximum(sizes, 0.01) @ vectors.T


@lru_cache(maxsize=8)
def _student_points(size: int, dimensions: int) -> Floats:
    """A lattice from the generalised golden ratio, evenly spaced along its first axis, mapped to independent t."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / dimensions)
    steps = np.arange(size)[:, None] + 0.5
    return stdtrit(_FREEDOM, np.hstack([steps / size, steps * ratio ** -np.arange(1.0, dimensions) % 1]))
