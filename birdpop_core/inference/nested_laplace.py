"""Draws from the whole posterior of a `LatentModel`: its scales, and its unknowns given those.

The scales' mode is found by Newton steps. Each scale then gets a skewed marginal of its own, and these are joined by
the correlations at the mode. At a set of points from that approximation, the unknowns are drawn by `Laplace`. Where the
model is small the scales are vague, and points are cheap: there are then many, weighted by the true posterior.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from birdpop_core.arrays import Floats
from birdpop_core.errors import FitError
from birdpop_core.inference.importance import ImportanceSampler, NormalHypercube, WeightedPoints
from birdpop_core.inference.laplace import Laplace, ScaleSlopes
from birdpop_core.inference.latent_model import LatentModel
from birdpop_core.inference.newton import Damping, Derivatives, Point, maximise
from birdpop_core.inference.summaries import Estimate, normal_quantile
from birdpop_core.progress import Progress, stage

#: From columns of the unknowns and the scales by name, arrays whose last axis has a draw for each column.
Derive = Callable[[Floats, Mapping[str, float]], Mapping[str, np.ndarray]]

WEIGHTED_POINTS, PLAIN_POINTS = 128, 20
#: Up to this `_effort`, the points are weighted.
SMALL_EFFORT = 1.2e8
_LOG_SCALE_RANGE = (-9.0, 3.0)
_SCORES = np.linspace(-4, 4, 161)
_CLOSE_ENOUGH = 0.02


@dataclass(frozen=True, eq=False)
class Posterior:
    """The `draws` of whatever was derived, each of the `scales`, and the `Laplace` fit `at_mode` of the scales.

    `effective` is what the weighted points were worth, or None if they were not weighted.
    """

    draws: dict[str, np.ndarray]
    scales: dict[str, Estimate]
    at_mode: Laplace
    converged: bool
    effective: float | None


@contextmanager
def _refusing_a_failed_factor() -> Iterator[None]:
    try:
        yield
    except np.linalg.LinAlgError as error:
        raise FitError("The model could not be fitted to these counts; look for a mistyped count.") from error


@_refusing_a_failed_factor()
def draw_posterior(
    model: LatentModel,
    derive: Derive,
    draws: int,
    level: float,
    random: np.random.Generator,
    progress: Progress,
    plain_points: int = PLAIN_POINTS,
) -> Posterior:
    """`draws` joint draws, in random order, of what `derive` makes of the unknowns. Scales have `level` intervals.

    A large model is drawn at `plain_points` values of the scales, which is an even number.
    """
    search = _Search(model, stage(progress, 0, 0.5))
    top = search.run()
    centre, slopes = search.best, search.slopes
    quantiles, factor = _marginals(model, top, slopes)
    weighted = _effort(model) <= SMALL_EFFORT
    size = WEIGHTED_POINTS if weighted else plain_points
    # Draws come in opposite pairs. A weighted point may be wanted more than its share.
    pairs = -(-draws // size) if weighted else -(-draws // (2 * size))
    derived: dict[str, np.ndarray] = {}
    settled = []

    def log_density(rows: Floats) -> Floats:
        densities = np.zeros(len(rows))
        for number, scores in enumerate(rows):

            def tick(done: float = number / size) -> None:
                progress(0.5 + done / 2, "Drawing from the posterior")

            log_scales, log_jacobian = _from_scores(quantiles, scores)
            start = centre.mode + slopes.drift @ _expected_move(log_scales - top.position)
            fit = Laplace(model, log_scales, start, 0.01 if weighted else len(start) / 100, tick)
            settled.append(fit.converged)
            mean = fit.mode + fit.skew((fit if weighted else centre).variances[0])
            spread = fit.covariance.draw(pairs, random)
            unknowns = mean[:, None] + np.stack([spread, -spread], axis=2).reshape(len(mean), -1)
            for name, values in derive(unknowns, dict(zip(model.scales, np.exp(log_scales), strict=True))).items():
                if name not in derived:
                    derived[name] = np.empty((size, 2 * pairs, *values.shape[:-1]), values.dtype)
                derived[name][number] = np.moveaxis(values, -1, 0)
            densities[number] = fit.log_likelihood + model.log_priors(log_scales).sum() + log_jacobian
        return densities

    sampler = ImportanceSampler(log_density, NormalHypercube(size, len(quantiles), random))
    sampler.add_batch(np.zeros(len(quantiles)), factor)
    points = sampler.weighted(size / 2)
    if not weighted:
        points = WeightedPoints(points.points, np.full(size, 1 / size), size)
    chosen = np.sort(points.resample(draws, random))
    turns = (np.arange(draws) - np.searchsorted(chosen, chosen)) % (2 * pairs)
    order = random.permutation(draws)
    return Posterior(
        draws={name: np.moveaxis(derived.pop(name)[chosen[order], turns[order]], 0, -1) for name in list(derived)},
        scales=dict(zip(model.scales, _estimates(quantiles, points, level), strict=True)),
        at_mode=centre,
        converged=bool(top.shortfall < 10 * _CLOSE_ENOUGH and centre.converged and all(settled)),
        effective=points.effective if weighted else None,
    )


def _effort(model: LatentModel) -> float:
    """The cost of one factorisation, in arithmetic operations or their equal in time. A clock would not repeat."""
    return model.elimination.operations + 1e6 * len(model.elimination.fronts) + 1e4 * len(model.counts)


class _Search:
    """Newton steps on the log scales. Each inner search starts where the last step's drift predicts."""

    best: Laplace
    slopes: ScaleSlopes

    def __init__(self, model: LatentModel, progress: Progress) -> None:
        self._model, self._progress, self._factorisations = model, progress, 0

    def run(self) -> Point:
        return maximise(
            self._objective,
            np.log([scale.start for scale in self._model.scales.values()]),
            stop=lambda point: point.shortfall < _CLOSE_ENOUGH,
            damping=Damping(tries=5, most_steps=60),
            bounds=_LOG_SCALE_RANGE,
        )

    def _tick(self) -> None:
        self._factorisations += 1
        self._progress(self._factorisations / (self._factorisations + 15), "Estimating the scales of variation")

    def _objective(self, log_scales: Floats) -> tuple[float, Derivatives]:
        model, start = self._model, self._model.start
        if self._factorisations:
            start = self.best.mode + self.slopes.drift @ _expected_move(log_scales - self.best.log_scales)
        fit = Laplace(model, log_scales, start, 1e-4, self._tick)
        below, at, above = (model.log_priors(log_scales + shift) for shift in (-1e-3, 0, 1e-3))

        def derivatives() -> tuple[Floats, Floats]:
            self.best, self.slopes = fit, fit.slopes()
            # In the logarithm of a scale, a likelihood that falls is also curved by twice its slope.
            further = (2 * at - below - above) / 1e-6 + np.maximum(-2 * self.slopes.gradient, 0).clip(max=8) + 0.01
            covariance = np.linalg.inv(self.slopes.information + np.diag(further))
            return self.slopes.gradient + (above - below) / 2e-3, covariance

        return fit.log_likelihood + at.sum(), derivatives


def _expected_move(change: Floats) -> Floats:
    """The part of a change in log scales over which the drift holds: effects shrink no further than to zero."""
    return np.tanh(2 * change) / 2


def _marginals(model: LatentModel, top: Point, slopes: ScaleSlopes) -> tuple[Floats, Floats]:
    """Each log scale's quantiles at the normal `_SCORES`, and the Cholesky factor of the scores' correlations.

    A scale's likelihood is taken to be that of a variance seen through noise in some number of equal parts:
    ``-(parts log(u) + squares / (signal u)) / 2``, with ``u = 1 + signal (sd^2 / mode^2 - 1)``. The signal's share and
    the number of parts follow from the gradient and the information. It is widened by what the other scales add.
    """
    errors = np.sqrt(top.covariance.diagonal())
    widening = errors * np.sqrt(np.linalg.inv(top.covariance).diagonal())
    signals = (slopes.information.diagonal() / np.maximum(2 * slopes.squares, 1e-12)).clip(1e-6, 1)
    parts = np.maximum(slopes.squares - slopes.gradient, 0) / signals
    quantiles = np.empty((len(errors), len(_SCORES)))
    for number, scale in enumerate(model.scales.values()):
        change = errors[number] / widening[number] * np.sinh(np.linspace(-3.6, 3, 500))
        total = 1 + signals[number] * np.expm1(2 * change.clip(-15, 15))
        log_density = -(parts[number] * np.log(total) + slopes.squares[number] / signals[number] / total) / 2
        log_density += scale.prior(top.position[number] + change.clip(max=15))
        masses = np.exp(log_density - log_density.max()) * np.gradient(change)
        shares = (np.cumsum(masses) - masses / 2) / masses.sum()
        quantiles[number] = top.position[number] + widening[number] * np.interp(ndtr(_SCORES), shares, change)
    return quantiles, np.linalg.cholesky(top.covariance / np.outer(errors, errors)).astype(float)


def _from_scores(quantiles: Floats, scores: Floats) -> tuple[Floats, float]:
    """The log scales at these normal scores, and the logarithm of the Jacobian."""
    piece = np.clip(np.searchsorted(_SCORES, scores) - 1, 0, len(_SCORES) - 2)
    rows = np.arange(len(scores))
    slopes = (quantiles[rows, piece + 1] - quantiles[rows, piece]) / (_SCORES[1] - _SCORES[0])
    log_scales = quantiles[rows, piece] + slopes * (scores - _SCORES[piece])
    return log_scales.clip(*_LOG_SCALE_RANGE), float(np.log(slopes.clip(min=1e-12)).sum())


def _estimates(quantiles: Floats, points: WeightedPoints, level: float) -> list[Estimate]:
    """The marginals, with their scores moved and stretched as far as the weights move and stretch the points'."""
    mean, covariance = points.moments()
    reach = normal_quantile(level) * np.sqrt(covariance.diagonal()) / points.points.std(axis=0)
    ends = (np.exp(_from_scores(quantiles, mean + side * reach)[0]).tolist() for side in (0, -1, 1))
    return list(map(Estimate, *ends))
