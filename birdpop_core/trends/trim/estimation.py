"""Solving the estimating equations: maximum likelihood, then GEE if counts are correlated."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from birdpop_core.arrays import Floats
from birdpop_core.errors import DataError, FitError
from birdpop_core.inference.newton import LONGEST_STEP, Damping, Derivatives, maximise
from birdpop_core.notices import listing
from birdpop_core.progress import Progress, no_progress
from birdpop_core.trends.trim import dispersion
from birdpop_core.trends.trim.design import Design
from birdpop_core.trends.trim.equations import Information, InverseCorrelation, Surveys, information, score, site_levels
from birdpop_core.trends.trim.external import score_covariance
from birdpop_core.trends.trim.settings import Settings

MAX_ITERATIONS = 500
#: The iterations end when no log effect, nor the serial correlation, moves by more than this.
TOLERANCE = 1e-8
#: The likelihood fit need be no closer than this where it only starts the GEE iterations.
START_TOLERANCE = 1e-2
#: A log effect beyond this (a factor of 10**13) is running away.
MAX_EFFECT = 30.0


@dataclass(frozen=True)
class Solution:
    """A converged fit. `expected` is mu for the observed cells, and `levels` is ``exp(alpha)``."""

    surveys: Surveys
    parameters: Floats
    covariance: Floats
    levels: Floats
    expected: Floats
    information: Information
    overdispersion: float
    serial_correlation: float
    outliers: int

    @property
    def design(self) -> Design:
        """The design that was fitted."""
        return self.surveys.design

    @property
    def chi_square(self) -> float:
        """Pearson's ``sum((f - mu)**2 / mu)`` (equation 24)."""
        return float(np.sum((self.surveys.counts - self.expected) ** 2 / self.expected))

    @property
    def likelihood_ratio(self) -> float:
        """``2 * sum(f * ln(f / mu))`` (equation 25); a zero count adds nothing."""
        seen = self.surveys.counts > 0
        counts = self.surveys.counts[seen]
        return float(2 * counts @ np.log(counts / self.expected[seen]))


def solve(design: Design, settings: Settings, progress: Progress = no_progress) -> Solution:
    """Fit a design that the counts are known to support. No convergence is a `FitError`."""
    surveys = Surveys.of(design)
    if settings.serial_correlation:
        start = _maximise_likelihood(surveys, START_TOLERANCE, progress)
        parameters, rho = _solve_correlated(surveys, start, progress)
    else:
        parameters, rho = _maximise_likelihood(surveys, TOLERANCE, progress), 0.0
    inverse = InverseCorrelation.of(surveys.gaps, rho)
    levels, roots = _profile(surveys, parameters, inverse)
    blocks = information(surveys, roots, inverse)
    variance, outliers = _overdispersion(surveys, roots, settings)
    covariance = variance * np.linalg.inv(blocks.profiled)
    if design.table.covariance is not None:
        covariance = covariance @ score_covariance(surveys, blocks) @ covariance
    return Solution(surveys, parameters, covariance, levels, roots**2, blocks, variance, rho, outliers)


def _profile(surveys: Surveys, parameters: Floats, inverse: InverseCorrelation) -> tuple[Floats, Floats]:
    """The site levels that go with these time parameters, and the roots of mu."""
    roots = np.sqrt(np.exp(surveys.predictor(parameters)) / surveys.weights)
    levels = site_levels(surveys, roots, inverse)
    if not (levels > 0).all():
        sites = surveys.design.table.sites[~(levels > 0)]
        raise _breakdown(f"it makes the expected counts negative at {listing(sites)}")
    return levels, roots * np.sqrt(levels)[surveys.sites]


def _scoring_step(surveys: Surveys, roots: Floats, inverse: InverseCorrelation) -> Floats:
    """``E^-1 U`` (equation 49), shortened to `LONGEST_STEP`."""
    profiled = information(surveys, roots, inverse).profiled
    step = np.linalg.solve(profiled, score(surveys, roots, inverse)).astype(float)
    return step * LONGEST_STEP / max(_largest_effect(surveys, step), LONGEST_STEP)


def _largest_effect(surveys: Surveys, parameters: Floats) -> float:
    """The largest log effect that these parameters give."""
    return float(np.abs(surveys.design.effects(parameters)).max())


def _maximise_likelihood(surveys: Surveys, tolerance: float, progress: Progress) -> Floats:
    """The top of the profile likelihood, which is concave."""
    independent, length = InverseCorrelation(), partial(_largest_effect, surveys)

    def objective(parameters: Floats) -> tuple[float, Derivatives]:
        _, roots = _profile(surveys, parameters, independent)
        return float(2 * surveys.counts @ np.log(roots)), lambda: (
            score(surveys, roots, independent),
            np.linalg.inv(information(surveys, roots, independent).profiled).astype(float),
        )

    top = maximise(
        objective,
        np.zeros(surveys.design.positions.size),
        stop=lambda point: length(point.position) > MAX_EFFECT or length(point.step) < tolerance,
        damping=Damping(length=length, most_steps=MAX_ITERATIONS),
        trusted=START_TOLERANCE,
        on_step=lambda taken: progress(0.4 * taken / (taken + 4), "Fitting the model"),
    )
    if not (length(top.position) <= MAX_EFFECT and length(top.step) < tolerance):
        raise FitError(
            "The fit did not converge, because the counts say too little about some years; "
            "use model 2 with fewer changepoints, or fewer covariates."
        )
    return top.position + top.step


def _solve_correlated(surveys: Surveys, parameters: Floats, progress: Progress) -> tuple[Floats, float]:
    """Alternate between the serial correlation and a scoring step (equation 49)."""
    if not (surveys.gaps == 1).any():
        raise DataError(
            "No site was counted in two consecutive years, so serial correlation cannot be "
            "estimated; drop `serial_correlation`."
        )
    rho, inverse = 0.0, InverseCorrelation()
    for iteration in range(MAX_ITERATIONS):
        progress(0.4 + 0.6 * iteration / (iteration + 8), "Estimating serial correlation")
        _, roots = _profile(surveys, parameters, inverse)
        step = _scoring_step(surveys, roots, inverse)
        residuals, previous = surveys.counts / roots - roots, rho
        rho = dispersion.serial_correlation(residuals, surveys.gaps, surveys.degrees_of_freedom)
        if not abs(rho) < 1:
            raise _breakdown(f"its estimate is {rho:.2f}, which is not a correlation")
        parameters, inverse = parameters + step, InverseCorrelation.of(surveys.gaps, rho)
        if max(_largest_effect(surveys, step), abs(rho - previous)) < TOLERANCE:
            return parameters, rho
        if _largest_effect(surveys, parameters) > MAX_EFFECT:
            break
    raise _breakdown("the estimates do not settle")


def _breakdown(cause: str) -> FitError:
    return FitError(f"The fit with serial correlation did not converge: {cause}; drop `serial_correlation`.")


def _overdispersion(surveys: Surveys, roots: Floats, settings: Settings) -> tuple[float, int]:
    """The factor on the Poisson variance, and the number of outliers left out of it."""
    if not settings.overdispersion:
        return 1.0, 0
    residuals, freedom = surveys.counts / roots - roots, surveys.degrees_of_freedom
    variance = dispersion.overdispersion(residuals, freedom)
    if settings.outlier_limit is None:
        return variance, 0
    kept = dispersion.without_outliers(residuals, freedom, settings.outlier_limit)
    outliers = len(residuals) - len(kept)
    return dispersion.overdispersion(kept, freedom - outliers), outliers
