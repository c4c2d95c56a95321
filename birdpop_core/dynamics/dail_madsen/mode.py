"""The mode of each posterior, and the curvature there."""

from dataclasses import dataclass, replace

import numpy as np

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.dail_madsen.design import RATE_NAMES, Design
from birdpop_core.dynamics.dail_madsen.model import DETECTION, Model
from birdpop_core.dynamics.dail_madsen.posterior import NaturalPosterior, PaperPosterior, Posterior, StraightPosterior
from birdpop_core.errors import FitError
from birdpop_core.inference.newton import Damping, Point, maximise_by_bfgs
from birdpop_core.progress import Progress, stage

ROUGH_SITES = 120
ROUGH_WORK = 1e9  # for each start
CLIMB_WORK = 10e9
_STARTS = ((0.9, 0.5), (0.5, 0.15))  # survival, detection
_TURNOVER_RATES = [RATE_NAMES.index("log_gamma"), RATE_NAMES.index("logit_phi")]
_UNSEEN_SE = 3.0  # a rate of which the counts show nothing has a posterior sd of 2.2 on the link scale


@dataclass(frozen=True, eq=False)
class Mode:
    """`covariance` is the inverse curvature. Where that is `singular`, the prior's stands in for it."""

    position: Floats
    log_density: float
    covariance: Floats
    converged: bool
    singular: bool


def find_mode(posterior: PaperPosterior, progress: Progress) -> Mode:
    """The mode under the paper's priors, from the best of a few rough fits."""
    design = posterior.model.design
    point = _first_point(posterior, _rough_fit(design, stage(progress, 0, 0.2)))
    if not np.isfinite(point.value):
        raise FitError(
            f"The counts, up to {design.counts.max():,}, swing too widely for the model to follow; "
            "leave out the sites with the largest flocks."
        )
    return _confirmed_mode(posterior, point, stage(progress, 0.2, 1))


def find_natural_mode(model: Model, found: Mode, progress: Progress) -> tuple[Posterior, Mode]:
    """The posterior under the natural priors and its mode, from that `found` under the paper's.

    The straight coordinates have no mode when the counts show neither recruits nor losses. The parameters serve then.
    """
    straight = StraightPosterior(model)
    mode = _mode_from(straight, found, stage(progress, 0, 0.8))
    errors = np.sqrt(np.diag(in_parameters(straight, mode).covariance))
    if mode.converged and errors[_TURNOVER_RATES].min() < _UNSEEN_SE:
        return straight, mode
    plain = NaturalPosterior(model)
    return plain, _mode_from(plain, found, stage(progress, 0.8, 1))


def _mode_from(posterior: NaturalPosterior, found: Mode, progress: Progress) -> Mode:
    position = posterior.position(found.position)
    inverse = np.linalg.inv(posterior.linearise(position)[1])
    point = Point(position, *posterior.log_density_and_gradient(position), inverse @ found.covariance @ inverse.T)
    return _confirmed_mode(posterior, point, progress)


def in_parameters(posterior: Posterior, mode: Mode) -> Mode:
    """The same mode, with the parameters as its position."""
    parameters, jacobian, *_ = posterior.linearise(mode.position)
    return replace(mode, position=parameters, covariance=jacobian @ mode.covariance @ jacobian.T)


def _confirmed_mode(posterior: Posterior, point: Point, progress: Progress) -> Mode:
    """Climb until a measured curvature confirms the top."""
    model = posterior.model
    limit = model.work + CLIMB_WORK
    for _ in range(4):
        point = _climb(posterior, point, 1e-4, limit, stage(progress, 0, 0.6))
        covariance, singular = _measure_covariance(posterior, point, stage(progress, 0.6, 1))
        point = replace(point, covariance=covariance)
        if point.shortfall < 1e-3 or model.work > limit:
            break
    converged = point.shortfall < 0.05
    if converged:
        point = _climb(posterior, point, 1e-8, model.work, stage(progress, 1, 1))
    return Mode(point.position, point.value, covariance, converged, singular)


def _rough_fit(design: Design, progress: Progress) -> Floats:
    """The four main parameters, from some of the sites and without covariates."""
    model = Model(design.subsample(ROUGH_SITES))
    posterior = PaperPosterior(model)
    mean = model.design.counts.sum() / model.design.surveyed.sum()
    tops = []
    for survival, detection in _STARTS:
        birds = mean / detection
        start = np.log([birds, birds * (1 - survival), survival / (1 - survival), detection / (1 - detection)])
        tops.append(_climb(posterior, _first_point(posterior, start), 0.01, model.work + ROUGH_WORK, progress))
    best = max(tops, key=lambda point: point.value)
    return np.concatenate([best.position, np.zeros(len(design.names))])


def _first_point(posterior: PaperPosterior, parameters: Floats) -> Point:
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
    return Point(parameters, *posterior.log_density_and_gradient(parameters), covariance)


def _climb(posterior: Posterior, start: Point, tolerance: float, work_limit: float, progress: Progress) -> Point:
    """Climb until the shortfall is below `tolerance`, or a step takes the work past its limit."""

    def stop(point: Point) -> bool:
        is_spent = point is not start and posterior.model.work > work_limit
        return is_spent or not np.isfinite(point.value) or point.shortfall < tolerance

    return maximise_by_bfgs(
        posterior.log_density_and_gradient,
        start,
        stop=stop,
        damping=Damping(shrink=3, tries=8),
        on_step=lambda taken: progress(taken / (taken + 20), "Finding the posterior mode"),
    )


def _measure_covariance(posterior: Posterior, point: Point, progress: Progress) -> tuple[Floats, bool]:
    """Invert differences of the gradient, taken a small part of a standard error along each principal axis."""
    variances, axes = np.linalg.eigh(point.covariance)
    steps = axes * np.sqrt(np.clip(variances, 1e-14, 1)) * 0.01
    falls = np.zeros_like(steps)
    for axis, step in enumerate(steps.T):
        progress(axis / len(steps), "Measuring the curvature")
        value, gradient = posterior.log_density_and_gradient(point.position + step)
        if np.isfinite(value):
            falls[:, axis] = point.gradient - gradient
    inverse = np.linalg.inv(steps) * posterior.scales
    curvature = inverse.T @ (steps.T @ falls + falls.T @ steps) @ inverse / 2
    # In these units the prior alone has curvature 1.
    strengths, axes = np.linalg.eigh(curvature)
    axes *= posterior.scales[:, None]
    return axes / np.maximum(np.abs(strengths), 1) @ axes.T, bool(strengths.min() < 0.1)
