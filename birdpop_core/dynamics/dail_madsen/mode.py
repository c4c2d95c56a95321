"""The mode of each posterior, and the curvature there."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.dail_madsen.design import RATE_NAMES, Design
from birdpop_core.dynamics.dail_madsen.model import DETECTION, Model
from birdpop_core.dynamics.dail_madsen.posterior import NaturalPosterior, PaperPosterior, Posterior, StraightPosterior
from birdpop_core.errors import FitError
from birdpop_core.progress import Progress, stage

SKETCH_SITES = 120
SKETCH_WORK = 1e9  # for each start
CLIMB_WORK = 10e9
_STARTS = ((0.9, 0.5), (0.5, 0.15))  # survival, detection
_MOST_STEPS = 200
_LONGEST_STEP = 2.0
_TURNOVER_RATES = [RATE_NAMES.index("log_gamma"), RATE_NAMES.index("logit_phi")]
_UNSEEN_SE = 3.0  # a rate of which the counts show nothing has a posterior sd of 2.2 on the link scale


@dataclass(frozen=True, eq=False)
class Mode:
    """`covariance` is the inverse curvature. Where that is `singular`, the prior's stands in for it."""

    place: Floats
    log_density: float
    covariance: Floats
    converged: bool
    singular: bool


@dataclass(frozen=True, eq=False)
class _Point:
    place: Floats
    value: float
    gradient: Floats
    covariance: Floats

    @property
    def shortfall(self) -> float:
        """The squared distance to the top, in standard errors."""
        return float(self.gradient @ self.covariance @ self.gradient)


def find_mode(posterior: PaperPosterior, progress: Progress) -> Mode:
    """The mode under the paper's priors, from the best of a few rough fits."""
    design = posterior.model.design
    point = _first_point(posterior, _rough_fit(design, stage(progress, 0, 0.2)))
    if not np.isfinite(point.value):
        raise FitError(
            f"The counts, up to {design.counts.max():,}, swing too widely for the model to follow; "
            "leave out the sites with the largest flocks."
        )
    return _settle(posterior, point, stage(progress, 0.2, 1))


def find_natural_mode(model: Model, found: Mode, progress: Progress) -> tuple[Posterior, Mode]:
    """The posterior under the natural priors and its mode, from that `found` under the paper's.

    The straight coordinates have no mode when the counts show neither recruits nor losses. The parameters serve then.
    """
    straight = StraightPosterior(model)
    mode = _move(straight, found, stage(progress, 0, 0.8))
    errors = np.sqrt(np.diag(in_parameters(straight, mode).covariance))
    if mode.converged and errors[_TURNOVER_RATES].min() < _UNSEEN_SE:
        return straight, mode
    plain = NaturalPosterior(model)
    return plain, _move(plain, found, stage(progress, 0.8, 1))


def _move(posterior: NaturalPosterior, found: Mode, progress: Progress) -> Mode:
    place = posterior.place(found.place)
    inverse = np.linalg.inv(posterior.linearise(place)[1])
    point = _Point(place, *posterior.log_density_and_gradient(place), inverse @ found.covariance @ inverse.T)
    return _settle(posterior, point, progress)


def in_parameters(posterior: Posterior, mode: Mode) -> Mode:
    """The same mode, with the parameters as its place."""
    parameters, jacobian, *_ = posterior.linearise(mode.place)
    return replace(mode, place=parameters, covariance=jacobian @ mode.covariance @ jacobian.T)


def _settle(posterior: Posterior, point: _Point, progress: Progress) -> Mode:
    """Climb until a measured curvature confirms the top."""
    model = posterior.model
    limit = model.work + CLIMB_WORK
    for _ in range(4):
        point = _climb(posterior, point, 1e-4, limit, stage(progress, 0, 0.6))
        covariance, singular = _measure_covariance(posterior, point, stage(progress, 0.6, 1))
        point = _Point(point.place, point.value, point.gradient, covariance)
        if point.shortfall < 1e-3 or model.work > limit:
            break
    converged = point.shortfall < 0.05
    if converged:
        point = _climb(posterior, point, 1e-8, model.work, stage(progress, 1, 1))
    return Mode(point.place, point.value, covariance, converged, singular)


def _rough_fit(design: Design, progress: Progress) -> Floats:
    """The four main parameters, from some of the sites and without covariates."""
    sketch = Model(design.sketch(SKETCH_SITES))
    posterior = PaperPosterior(sketch)
    mean = sketch.design.counts.sum() / sketch.design.surveyed.sum()
    tops = []
    for survival, detection in _STARTS:
        birds = mean / detection
        start = np.log([birds, birds * (1 - survival), survival / (1 - survival), detection / (1 - detection)])
        tops.append(_climb(posterior, _first_point(posterior, start), 0.01, sketch.work + SKETCH_WORK, progress))
    best = max(tops, key=lambda point: point.value)
    return np.concatenate([best.place, np.zeros(len(design.names))])


def _first_point(posterior: PaperPosterior, parameters: Floats) -> _Point:
    """A start whose covariance is about what it would be if N were known, so the first steps are cautious."""
    design = posterior.model.design
    sites, years = design.counts.shape
    initial, recruitment, survival_odds, detection_odds = np.exp(parameters[: DETECTION + 1])
    columns = np.column_stack([np.ones(design.surveyed.sum()), design.columns[design.surveyed]])
    birds = design.counts.sum() / design.surveyed.sum() * (1 + 1 / detection_odds)
    information = np.diag(1 / posterior.scales**2 + 0.25)
    information[DETECTION:, DETECTION:] += columns.T @ columns * birds * detection_odds / (1 + detection_odds) ** 2
    turnover = birds * survival_odds / (1 + survival_odds) ** 2
    information[:DETECTION, :DETECTION] += sites * np.diag([initial, years * recruitment, years * turnover])
    covariance = np.linalg.inv(information).astype(float)
    return _Point(parameters, *posterior.log_density_and_gradient(parameters), covariance)


def _climb(posterior: Posterior, point: _Point, tolerance: float, work_limit: float, progress: Progress) -> _Point:
    """BFGS that can step back from an infinite density and stops by work done, which SciPy's cannot."""
    for steps in range(_MOST_STEPS):
        progress(steps / (steps + 20), "Finding the posterior mode")
        if not np.isfinite(point.value) or point.shortfall < tolerance:
            break
        higher = _step_up(posterior, point)
        if higher is None:
            break
        point = higher
        if posterior.model.work > work_limit:
            break
    return point


def _step_up(posterior: Posterior, point: _Point) -> _Point | None:
    step = point.covariance @ point.gradient
    step *= min(1, _LONGEST_STEP / np.abs(step).max())
    for _ in range(8):
        value, gradient = posterior.log_density_and_gradient(point.place + step)
        # Near the top the slope is a surer guide than the value, which carries the windows' rounding.
        level = value > point.value - 1e-3 and abs(gradient @ step) < 0.9 * point.gradient @ step
        if value > point.value or level:
            covariance = _bfgs_update(point.covariance, step, point.gradient - gradient)
            return _Point(point.place + step, value, gradient, covariance)
        step /= 3
    return None


def _bfgs_update(covariance: Floats, step: Floats, fall: Floats) -> Floats:
    """Learn from the gradient's `fall` over a step. Where the density is not concave, only lengthen that step."""
    curvature = step @ fall
    if curvature <= 0:
        return np.asarray(covariance + 2 * np.outer(step, step) / (step @ np.linalg.solve(covariance, step)))
    across = np.eye(len(step)) - np.outer(step, fall) / curvature
    return np.asarray(across @ covariance @ across.T + np.outer(step, step) / curvature)


def _measure_covariance(posterior: Posterior, point: _Point, progress: Progress) -> tuple[Floats, bool]:
    """Invert differences of the gradient, taken a small part of a standard error along each principal axis."""
    variances, axes = np.linalg.eigh(point.covariance)
    steps = axes * np.sqrt(np.clip(variances, 1e-14, 1)) * 0.01
    falls = np.zeros_like(steps)
    for axis, step in enumerate(steps.T):
        progress(axis / len(steps), "Measuring the curvature")
        value, gradient = posterior.log_density_and_gradient(point.place + step)
        if np.isfinite(value):
            falls[:, axis] = point.gradient - gradient
    inverse = np.linalg.inv(steps) * posterior.scales
    curvature = inverse.T @ (steps.T @ falls + falls.T @ steps) @ inverse / 2
    # In these units the prior alone has curvature 1.
    strengths, axes = np.linalg.eigh(curvature)
    axes *= posterior.scales[:, None]
    return axes / np.maximum(np.abs(strengths), 1) @ axes.T, bool(strengths.min() < 0.1)
