"""The likelihood of the parameters, and paths of the birds given them.

Parameters are ``log_lambda, log_gamma, logit_phi, logit_p`` and a coefficient for each column of the design.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.dail_madsen.chain.all_sites import sample_sites, score_sites
from birdpop_core.dynamics.dail_madsen.chain.one_site import LOGIT_LIMIT
from birdpop_core.dynamics.dail_madsen.chain.workspace import Detection, Rates, new_chain
from birdpop_core.dynamics.dail_madsen.design import RATE_NAMES, Design

REACH = 6.0  # half the width of a window, in standard deviations
DRAW_REACH = 4.5  # enough for weights and draws, which need no more than a relative error of 1e-5 a survey
ABUNDANCE_BOUND = 1e7  # on the expected number of birds at a site
DETECTION = RATE_NAMES.index("logit_p")
_CALL_WORK, _CELL_WORK = 50_000, 10


class Paths(NamedTuple):
    """Birds by draw and site, and by year after the first; and the logit of detection by site and year."""

    initial: NDArray[np.int32]
    recruits: NDArray[np.int32]
    losses: NDArray[np.int32]
    logit: Floats


class Model:
    """One design's model. It remembers the last likely paths, as a start for the next, and the work done."""

    def __init__(self, design: Design) -> None:
        self.design = design
        sites, years = design.counts.shape
        self.imputed = np.zeros((2, sites, years))
        self._chain = new_chain(years)
        self._log_weights = np.zeros((sites, years))
        self._scores, self._spare = np.zeros((sites, 2 * years + 3)), np.zeros((3, 2 * years + 3))
        self._columns = np.asfortranarray(design.columns.reshape(sites * years, -1))
        self._gaps = np.nonzero(design.missing.any(axis=2))
        self._lacking = design.missing[self._gaps].astype(float)

    @property
    def work(self) -> float:
        """The operations so far, weighted so that 1e9 take about a second. Unlike a clock, it is repeatable."""
        return float(self._chain.work[0])

    def log_likelihood(self, parameters: Floats, reach: float = REACH) -> float:
        """log P(counts); -inf beyond the bound on abundance."""
        return float(self.site_likelihoods(parameters, reach).sum())

    def log_likelihood_and_gradient(self, parameters: Floats) -> tuple[float, Floats]:
        """The same with its gradient, which means nothing where the likelihood is -inf."""
        value = self.site_likelihoods(parameters, scored=True).sum()
        years = len(self.design.years)
        by_logit, by_spread = self._scores[:, :years], self._scores[:, years : 2 * years][self._gaps]
        effects = parameters[DETECTION + 1 :]
        by_effect = by_logit.ravel() @ self._columns
        by_effect += effects * (by_spread / np.maximum(self._spread(effects), 1e-100) @ self._lacking)
        return float(value), np.concatenate([self._scores[:, -3:].sum(axis=0), [by_logit.sum()], by_effect])

    def site_likelihoods(self, parameters: Floats, reach: float = REACH, *, scored: bool = False) -> Floats:
        """Each site's log-likelihood, all -inf if one cannot be had."""
        values = np.full(len(self.design.sites), -np.inf)
        if self.allows(parameters):
            counts, detection, rates = self.design.counts, self.detection(parameters), rates_of(parameters)
            outputs = values, self._scores, self.imputed, self._spare
            score_sites(self._chain, counts, detection, self._log_weights, rates, reach, scored, *outputs)
        return values if np.isfinite(values).all() else np.full_like(values, -np.inf)

    def likelihoods_of_one_site(self, parameters: Floats, site: int, logits: Floats) -> Floats:
        """A site's log-likelihood under each row of yearly logits of detection."""
        rows = np.full(len(logits), site)
        detection = _detection(logits, self.design.surveyed[rows], np.zeros_like(logits))
        values = np.full(len(rows), -np.inf)
        outputs = values, self._scores[rows], self.imputed, self._spare
        inputs = self.design.counts[rows], detection, self._log_weights[rows], rates_of(parameters)
        score_sites(self._chain, *inputs, REACH, False, *outputs)
        return values

    def sample(self, parameters: Floats, draws: int, random: np.random.Generator) -> Paths | None:
        """Paths from the posterior given the parameters; None where the likelihood cannot be had."""
        sites, years = self.design.counts.shape
        detection = self.detection(parameters)
        recruits, losses = np.empty((2, draws, sites, years - 1), np.int32)
        paths = Paths(np.empty((draws, sites), np.int32), recruits, losses, detection.logit)
        arguments = self._chain, self.design.counts, detection, self._log_weights, rates_of(parameters), DRAW_REACH
        return paths if sample_sites(random, *arguments, *paths[:3]) else None

    def detection(self, parameters: Floats) -> Detection:
        """Detection by site and year, with odds of 0 where there was no survey."""
        self._chain.work[0] += _CALL_WORK + _CELL_WORK * self.design.counts.size
        effects = parameters[DETECTION + 1 :]
        logit = (self._columns @ effects + parameters[DETECTION]).reshape(self.design.counts.shape)
        spread = np.zeros_like(logit)
        spread[self._gaps] = self._spread(effects)
        return _detection(logit, self.design.surveyed, spread)

    def allows(self, parameters: Floats) -> bool:
        """Whether the parameters keep expected abundance within its bound, and the rates within floating point."""
        if not (np.abs(parameters[: DETECTION + 1]) < LOGIT_LIMIT).all():
            return False
        return peak_abundance(parameters, len(self.design.years)) <= ABUNDANCE_BOUND

    def _spread(self, effects: Floats) -> Floats:
        return np.asarray(np.sqrt(self._lacking @ effects**2))


def _detection(logit: Floats, surveyed: NDArray[np.bool_], spread: Floats) -> Detection:
    logit = np.maximum(np.minimum(logit, LOGIT_LIMIT), -LOGIT_LIMIT)
    odds = np.exp(logit) * surveyed
    return Detection(logit, odds, -np.log1p(odds), spread)


def rates_of(parameters: Floats) -> Rates:
    """The rates on their natural scales."""
    log_lambda, log_gamma, logit_phi = parameters[:DETECTION].tolist()
    odds = math.exp(logit_phi)
    return Rates(math.exp(log_lambda), math.exp(log_gamma), odds / (1 + odds), 1 / (1 + odds), -math.log1p(1 / odds))


def peak_abundance(parameters: Floats, years: int) -> float:
    """The larger of E[N] in the first and the last year, ``lambda phi^t + gamma (1 - phi^t) / (1 - phi)``."""
    rates = rates_of(parameters)
    decay = (years - 1) * rates.log_survival
    return max(rates.initial, rates.initial * math.exp(decay) - rates.recruitment * math.expm1(decay) / rates.loss)
