"""The Gaussian process's marginal likelihood, and the search for its maximum.

scikit-learn's own search builds an n x n x 3 gradient at each of some twenty steps. This one pools
the points that share a place, and takes a few Newton steps of one Cholesky factor and its inverse.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_solve, cholesky, lapack
from scipy.spatial.distance import cdist

from birdpop_core.arrays import Floats
from birdpop_core.inference.newton import LEAST_CURVATURE, Damping, maximise
from birdpop_core.progress import Progress, stage

MEAN_VARIANCE = 100.0
"""Prior variance of the unknown overall level, for values of unit variance: nearly flat."""
SMOOTHNESSES = (0.5, 1.5)
"""The Matern orders that are tried: a rough surface, and one with a continuous slope."""

_VARIANCE_BOUNDS = (1e-6, 1e3)
_CLEARLY_BETTER = 4.0
_NEGLIGIBLE_GAIN = 0.02


class Hyperparameters(NamedTuple):
    """The surface's Matern order, sd and range, and the scatter of single places about it."""

    smoothness: float
    surface_sd: float
    range_km: float
    nugget_sd: float

    def scaled(self, factor: float) -> Hyperparameters:
        """The same for values multiplied by ``factor``."""
        return self._replace(surface_sd=self.surface_sd * factor, nugget_sd=self.nugget_sd * factor)


@dataclass(frozen=True)
class PooledPoints:
    """Standardised values with known error variances, each assigned to one of ``places``."""

    places: Floats
    place: NDArray[np.intp]
    values: Floats
    error_variance: Floats

    def total(self, amounts: Floats) -> Floats:
        """The sum of the points' ``amounts`` at each place."""
        return np.asarray(np.bincount(self.place, amounts, len(self.places)), dtype=np.float64)

    def pooled(self, nugget: float) -> tuple[Floats, Floats, Floats]:
        """Each point's precision, and each place's total precision and weighted mean."""
        weights = 1 / (self.error_variance + nugget)
        precision = self.total(weights)
        return weights, precision, self.total(weights * self.values) / precision


class MarginalLikelihood:
    """Minus twice the log likelihood of ``log(variance, range, nugget)``, less ``n log(2 pi)``.

    With ``w = 1 / (se^2 + nugget)``, a place's total ``W`` and weighted mean ``m``, it is

        sum w (y - m)^2 - sum log w + sum log W + log|C| + m' C^-1 m

    where ``C = variance * matern(distance / range) + MEAN_VARIANCE + diag(1 / W)``.
    """

    def __init__(self, points: PooledPoints) -> None:
        self.points = points
        self.distance = cdist(points.places, points.places)
        # Reused by every evaluation: fresh pages of memory would cost as much as the arithmetic.
        self._covariance, self._by_range, self._work = np.empty((3, *self.distance.shape))

    def value(self, logs: Floats, smoothness: float) -> float:
        """The criterion. It leaves the factor that `derivatives` needs."""
        self._nugget = np.exp(logs[2])
        weights, precision, means = self.points.pooled(self._nugget)
        self._fill_covariance(logs[0], np.exp(logs[1]), smoothness)
        total = np.add(self._covariance, MEAN_VARIANCE, out=self._work)
        total[np.diag_indices_from(total)] += 1 / precision
        self._factor = cholesky(total.T, lower=True, overwrite_a=True, check_finite=False)
        self._solved = cho_solve((self._factor, True), means, check_finite=False)
        within = weights @ (self.points.values - means[self.points.place]) ** 2
        determinants = 2 * np.log(np.diag(self._factor)).sum() + np.log(precision).sum() - np.log(weights).sum()
        return float(within + determinants + means @ self._solved)

    def derivatives(self) -> tuple[Floats, Floats]:
        """The gradient and the average information where `value` was last called; call it once.

        With V the covariance of all points, ``a = V^-1 y`` and ``u = dV a``, they are
        ``trace(V^-1 dV) - a' u`` and ``u' V^-1 u``.
        """
        points, solved = self.points, self._solved
        weights, precision, means = points.pooled(self._nugget)
        pull = weights * (points.values + (solved / precision - means)[points.place])
        pooled_pull = points.total(weights * pull) / precision
        changes = np.column_stack([self._covariance @ solved, self._by_range @ solved, self._nugget * pooled_pull])
        information = changes.T @ cho_solve((self._factor, True), changes, check_finite=False)
        information[2, 2] += self._nugget**2 * weights @ (pull - pooled_pull[points.place]) ** 2
        # dpotri fills one triangle and the factor's other is zero, hence "twice, less the diagonal".
        triangle = lapack.dpotri(self._factor, lower=True, overwrite_c=True)[0].T
        diagonal = np.diag(triangle)
        traces = [2 * np.vdot(triangle, each) - diagonal @ np.diag(each) for each in (self._covariance, self._by_range)]
        shares = points.total(weights**2) / precision
        by_nugget = self._nugget * (weights.sum() + shares @ (diagonal / precision - 1) - pull @ pull)
        return np.append(traces - solved @ changes[:, :2], by_nugget), information

    def _fill_covariance(self, log_variance: float, range_km: float, smoothness: float) -> None:
        """``variance exp(-s)`` or ``variance (1 + s) exp(-s)``, and its slope in log range."""
        scaled = np.multiply(self.distance, np.sqrt(2 * smoothness) / range_km, out=self._work)
        np.minimum(scaled, 100, out=scaled)  # Beyond this lie subnormal numbers, which are slow.
        np.exp(np.subtract(log_variance, scaled, out=self._covariance), out=self._covariance)
        np.multiply(scaled, self._covariance, out=self._by_range)
        if smoothness == 1.5:
            self._covariance += self._by_range
            self._by_range *= scaled


def most_likely(points: PooledPoints, progress: Progress) -> Hyperparameters:
    """The hyperparameters with the highest marginal likelihood.

    The range is kept above the usual gap between neighbours, below which it cannot be told from
    the nugget. The search starts from the best of three ranges, as there can be several peaks.
    The smooth order must be clearly more likely than the rough one, because choosing it wrongly
    makes the intervals too narrow, while the opposite mistake only widens them.
    """
    likelihood = MarginalLikelihood(points)
    gap = np.median(np.partition(likelihood.distance, 1, axis=1)[:, 1])
    bounds = np.log([_VARIANCE_BOUNDS, (gap, 5 * likelihood.distance.max()), _VARIANCE_BOUNDS]).T
    starts = [np.array([np.log(0.5), start, np.log(0.3)]) for start in np.quantile(bounds[:, 1], (0.25, 0.5, 0.75))]
    start = min(starts, key=lambda logs: likelihood.value(logs, SMOOTHNESSES[-1]))
    found = []
    for turn, (smoothness, handicap) in enumerate(zip(SMOOTHNESSES, (0, _CLEARLY_BETTER), strict=True)):
        part = stage(progress, turn / len(SMOOTHNESSES), (turn + 1) / len(SMOOTHNESSES))
        value, logs = _descend(likelihood, smoothness, start, bounds, part)
        variance, range_km, nugget = np.exp(logs).tolist()
        found.append((value + handicap, Hyperparameters(smoothness, variance**0.5, range_km, nugget**0.5)))
    return min(found)[1]


def _descend(
    likelihood: MarginalLikelihood, smoothness: float, start: Floats, bounds: Floats, progress: Progress
) -> tuple[float, Floats]:
    """The lowest criterion within the bounds, and where it lies."""

    def derivatives(logs: Floats) -> tuple[Floats, Floats]:
        """A logarithm at its bound stays there."""
        gradient, information = likelihood.derivatives()
        free = np.where(gradient > 0, logs > bounds[0], logs < bounds[1])
        return -gradient * free, np.linalg.inv(information * np.outer(free, free) + LEAST_CURVATURE * np.eye(len(logs)))

    top = maximise(
        lambda logs: (-likelihood.value(logs, smoothness), partial(derivatives, logs)),
        start,
        damping=Damping(shrink=3, regrow=2, most_steps=60, bend=True, least_gain=_NEGLIGIBLE_GAIN),
        bounds=(bounds[0], bounds[1]),
        on_step=lambda taken: progress(taken / (taken + 2), "Estimating the range and the nugget"),
    )
    return -top.value, top.position
