"""Checks of a fit, and the sentences that say what they found."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.dail_madsen.design import RATE_NAMES
from birdpop_core.dynamics.dail_madsen.imputation_error import quadrature_error
from birdpop_core.dynamics.dail_madsen.mode import Mode
from birdpop_core.dynamics.dail_madsen.model import ABUNDANCE_BOUND, DETECTION, REACH, Model, peak_abundance, rates_of
from birdpop_core.dynamics.dail_madsen.paths import Sample
from birdpop_core.dynamics.dail_madsen.tables import Sums
from birdpop_core.inference.importance import WeightedPoints
from birdpop_core.inference.summaries import summarise
from birdpop_core.notices import listing

# Each limit stands for a harm to the results, or is a test at 5%. None was chosen by how many species pass it.
LEAST_MEMORY = 3.0  # half the 95% point of chi-square for the two parameters, phi and p, that memory alone identifies
UNIDENTIFIED_RANGE = 4.0  # abundance may be half or twice its estimate
FEWEST_EFFECTIVE = 100  # a posterior mean errs by a tenth of its standard deviation
LARGEST_SHIFT = 1.0  # a bias of one standard error takes the coverage of a 95% interval down to 83%
LEAST_SPREAD = 0.5  # the draws' intervals are half as wide as the curvature says
LARGEST_BOUND_ERROR = 0.01  # 1% of the posterior lies outside the windows
LARGEST_MISSING_ERROR = 1.0  # the worth of one parameter in AIC
DOUBTFUL_DISPERSION = 4.0  # the counts stray twice as far as the model allows
# Short of a doubt, these give a warning.
VAGUE_SE = 2.0  # on the link scale
WEAK_RANGE = 1.5
NOTABLE_SHIFT = 0.5
NOTABLE_DISPERSION, NOTABLE_P = 1.1, 0.025
NOTABLE_DRIFT = 3.0
_MEMORY_DRAWS = 9


@dataclass(frozen=True)
class Diagnostics:
    """How far a fit can be trusted.

    `abundance_range` is the upper over the lower 95% limit of the birds present on all surveys. `memory` is
    the log-likelihood gained over independent Poisson counts with the same means, the model's limit as p falls to 0.
    It is the less of that at the mode and at the median draw, since the draws of a rare bird may lie far from the mode.
    `detection_shift` is the median draw of logit_p less its mode, in standard errors. The mode is nearly that of the
    likelihood, so this is how far the priors of the draws move detection.
    `spread` is the draws' standard deviation over the standard error, for logit_phi or logit_p, whichever is less.
    `bound_error` is what windows half as wide again add to the log-likelihood, and `missing_error`
    what a finer integral over missing covariates adds. `dispersion` is the counts' Freeman-Tukey
    discrepancy over that of replicates, and `predictive_p` the share of replicates that reach it.
    `site_dispersion` and `site_p` are the same for the first year, when all sites are given one mean.
    A drift is the trend over the years in recruits or losses that constant rates leave unexplained,
    as a standard normal score that allows for the dispersion.
    """

    converged: bool
    singular_hessian: bool
    detection_identified: bool
    abundance_range: float
    memory: float
    detection_shift: float
    vague_parameters: tuple[str, ...]
    proposals: int
    effective_draws: float
    spread: float
    bound_reached: bool
    bound_error: float
    missing_error: float
    dispersion: float
    predictive_p: float
    site_dispersion: float
    site_p: float
    recruitment_drift: float
    loss_drift: float

    def doubts(self) -> Iterator[str]:
        """The reasons to leave this fit out of any sum over species."""
        if not self.converged:
            yield "The search for the posterior mode did not settle; try fewer detection covariates."
        if self.singular_hessian:
            yield "The Hessian is singular, so some standard errors only repeat the prior; try fewer covariates."
        if not self.detection_identified:
            sign = (
                f"the limits of abundance differ {self.abundance_range:,.1f}-fold"
                if self.abundance_range >= UNIDENTIFIED_RANGE
                else "a site's count says nothing of its next, so abundance may be far above its upper limit"
            )
            yield (
                "Detection is not identified: the counts cannot tell a few birds often seen from many seldom seen, "
                f"and {sign}. More sites or years would help."
            )
        elif abs(self.detection_shift) > LARGEST_SHIFT:
            yield self._shift_in_words
        if self.spread < LEAST_SPREAD:
            yield (
                f"The draws do not span the posterior: they spread only {self.spread:.0%} as far as its curvature "
                "implies, so the intervals are too narrow. More sites or years would help."
            )
        if self.effective_draws < min(FEWEST_EFFECTIVE, self.proposals / 2):
            yield (
                f"The importance weights are poor: {self.proposals:,} proposals are worth {self.effective_draws:.0f} "
                "draws, so the intervals may be too narrow. Try fewer detection covariates, or more draws."
            )
        if self.bound_reached:
            yield f"Abundance reaches its bound of {ABUNDANCE_BOUND:,.0f} birds a site, so upper limits are too low."
        if not abs(self.bound_error) < LARGEST_BOUND_ERROR:
            yield f"The windows of states matter: wider ones add {self.bound_error:.2g} to the log-likelihood."
        if not abs(self.missing_error) < LARGEST_MISSING_ERROR:
            yield (
                f"The integral over missing covariates errs by {self.missing_error:.2g} in the log-likelihood; "
                "leave out the covariates that are often missing."
            )
        if self.misfit:
            yield (
                f"The model fits badly: the counts have {self.dispersion:.1f} times the variance that it predicts, as "
                "those of flocks do, so recruits and losses mostly mirror chance in the counts."
            )

    def cautions(self) -> Iterator[str]:
        """What a reader should know of a fit, short of doubting it."""
        if self.detection_identified and self.abundance_range > WEAK_RANGE:
            yield (
                "One count a year identifies detection only weakly: the limits of abundance differ "
                f"{self.abundance_range:.1f}-fold."
            )
        if self.detection_identified and NOTABLE_SHIFT < abs(self.detection_shift) <= LARGEST_SHIFT:
            yield self._shift_in_words
        if self.vague_parameters:
            yield f"The counts say little about {listing(self.vague_parameters)}, so the prior shapes the estimates."
        if self._overdispersed and not self.misfit:
            yield (
                f"The counts have {self.dispersion:.1f} times the variance that the model predicts (posterior "
                "predictive check), so the intervals are too narrow and some recruits and losses are only noise."
            )
        if self.site_dispersion > NOTABLE_DISPERSION and self.site_p < NOTABLE_P:
            yield (
                f"The model starts all sites from one mean, but their first counts have {self.site_dispersion:.1f} "
                "times the variance that this allows, so rich sites seem to grow at first and poor ones to decline."
            )
        for name, drift in (("Recruitment", self.recruitment_drift), ("Loss", self.loss_drift)):
            if abs(drift) > NOTABLE_DRIFT:
                yield (
                    f"{name} {'rises' if drift > 0 else 'falls'} over the years (z = {drift:.1f}), but the model "
                    "holds its rate constant, so the draws understate the change."
                )

    @property
    def misfit(self) -> bool:
        """Whether the predictive check fails so grossly that it is a doubt."""
        return self._overdispersed and self.dispersion > DOUBTFUL_DISPERSION

    @property
    def _shift_in_words(self) -> str:
        side, bias = ("above", "lower") if self.detection_shift > 0 else ("below", "higher")
        return (
            f"The priors sway detection: its draws lie {abs(self.detection_shift):.1f} standard errors {side} the best "
            f"fit, so abundance is {bias} than the counts alone suggest. Use fewer detection covariates, or more sites."
        )

    @property
    def _overdispersed(self) -> bool:
        return self.dispersion > NOTABLE_DISPERSION and self.predictive_p < NOTABLE_P


def diagnose(
    model: Model, mode: Mode, centre: Mode, weighted: WeightedPoints, sample: Sample, sums: Sums
) -> Diagnostics:
    """Run every check. `mode` is the one reported, and `centre` that of the posterior that was sampled."""
    design = model.design
    _, lower, upper = summarise(sums.on_surveys, 0.95)
    errors = np.sqrt(np.diag(mode.covariance))
    se = dict(zip((*RATE_NAMES, *design.names), errors, strict=True))
    spreads = sample.parameters.std(axis=0) / np.sqrt(np.diag(centre.covariance))
    peak = max(peak_abundance(row, len(design.years)) for row in sample.parameters)
    (site_dispersion, site_p), (dispersion, predictive_p) = map(_compare, sample.discrepancies.transpose(1, 2, 0))
    at_mode, *at_draws = (_memory(model, row) for row in (mode.position, *sample.parameters[:_MEMORY_DRAWS]))
    memory = min(at_mode, float(np.median(at_draws)))
    shift = np.median(sample.parameters[:, DETECTION]) - mode.position[DETECTION]
    recruitment_drift, loss_drift = _drifts(sample.parameters, sums, len(design.sites))
    return Diagnostics(
        converged=mode.converged and centre.converged,
        singular_hessian=mode.singular or design.collinear,
        detection_identified=bool(upper / lower < UNIDENTIFIED_RANGE and memory > LEAST_MEMORY),
        abundance_range=float(upper / lower),
        memory=memory,
        detection_shift=float(shift / errors[DETECTION]),
        vague_parameters=tuple(name for name in se if se[name] > VAGUE_SE),
        proposals=len(weighted.weights),
        effective_draws=weighted.effective,
        spread=float(min(spreads[RATE_NAMES.index(name)] for name in ("logit_phi", "logit_p"))),
        bound_reached=peak > ABUNDANCE_BOUND / 2,
        bound_error=model.log_likelihood(mode.position, 1.5 * REACH) - model.log_likelihood(mode.position),
        missing_error=quadrature_error(model, mode.position),
        dispersion=dispersion,
        predictive_p=predictive_p,
        site_dispersion=site_dispersion,
        site_p=site_p,
        recruitment_drift=recruitment_drift / max(dispersion, 1) ** 0.5,
        loss_drift=loss_drift / max(dispersion, 1) ** 0.5,
    )


def _compare(discrepancies: Floats) -> tuple[float, float]:
    """The counts' discrepancy over the replicates', and the share of replicates that reach it."""
    observed, replicated = discrepancies
    return float((observed.mean() + 1e-3) / (replicated.mean() + 1e-3)), float(np.mean(replicated >= observed))


def _memory(model: Model, parameters: Floats) -> float:
    """The log-likelihood less that of independent Poisson counts with the means ``E[N[t]] p``."""
    design, rates = model.design, rates_of(parameters)
    kept = rates.survival ** np.arange(len(design.years))
    abundance = rates.initial * kept + rates.recruitment * (np.cumsum(kept) - kept)
    means = (abundance / (1 + np.exp(-model.detection(parameters).logit)))[design.surveyed]
    counts = design.counts[design.surveyed]
    values, repeats = np.unique(counts, return_counts=True)
    memoryless = counts @ np.log(means) - means.sum() - repeats @ [math.lgamma(value + 1) for value in values]
    return model.log_likelihood(parameters) - float(memoryless)


def _drifts(parameters: Floats, sums: Sums, sites: int) -> tuple[float, float]:
    """The posterior means of the score tests for a trend in recruitment and in loss."""
    _, recruitment, survival, loss, _ = np.array([rates_of(row) for row in parameters]).T[:, :, None]
    recruits, losses = np.broadcast_to(recruitment * sites, sums.recruits.shape), loss * sums.abundance[:, :-1]
    return _trend_score(sums.recruits - recruits, recruits), _trend_score(sums.losses - losses, losses * survival)


def _trend_score(residuals: Floats, variances: Floats) -> float:
    time = np.arange(residuals.shape[1]) - (residuals.shape[1] - 1) / 2
    return float(np.mean(residuals @ time / np.sqrt(variances @ time**2 + 1)))
