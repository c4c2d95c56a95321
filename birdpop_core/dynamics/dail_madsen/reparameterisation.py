"""Coordinates in which the posterior of even a small survey is nearly normal.

Counts fix the expected count of the first year and of the last, and the effect of each covariate on the count. They say
far less about turnover and detection, and in the model's parameters that leaves a thin, bent band. A *position* is::

    log(E[N[1]] p),  log(E[N[T]] p),  log(new (1 - kept) / kept),  logit(p),  beta (1 - p)

p is detection at the covariates of the average bird counted. ``kept = phi^(T - 1)`` is the share of the first birds
still there in the last year, and ``new`` is the recruits there then, as a share of the first birds.
"""

import numpy as np
from scipy.special import expit, log_expit

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.dail_madsen.design import RATE_NAMES, Design
from birdpop_core.dynamics.dail_madsen.model import DETECTION

TURNOVER = 2
RATES, EFFECTS = slice(len(RATE_NAMES)), slice(len(RATE_NAMES), None)


class Coordinates:
    """The map between one design's parameters and positions."""

    def __init__(self, design: Design) -> None:
        self.steps = len(design.years) - 1
        self._average = np.tensordot(design.counts / design.counts.sum(), design.columns, 2)

    def average_logit(self, parameters: Floats) -> Floats:
        """logit(p) at the covariates of the average bird counted, for parameters or rows of them."""
        return np.asarray(parameters[..., DETECTION] + parameters[..., EFFECTS] @ self._average)

    def position(self, parameters: Floats) -> Floats:
        """The position of one vector of parameters."""
        log_lambda, log_gamma, logit_phi, _ = parameters[RATES]
        logit = self.average_logit(parameters)
        log_kept = self.steps * log_expit(logit_phi)
        log_gone = _log_complement(log_kept)
        log_new = log_gamma - log_lambda + log_gone - log_expit(-logit_phi)
        first = log_lambda + log_expit(logit)
        last = first + np.logaddexp(log_kept, log_new)
        return np.append([first, last, log_new + log_gone - log_kept, logit], parameters[EFFECTS] * expit(-logit))

    def unpack(self, positions: Floats) -> tuple[Floats, Floats]:
        """The parameters at each row of positions, and ``log |d parameters / d position|``. Either may overflow."""
        first, last, turnover, logit = positions[:, RATES].T
        log_kept, log_gone, log_new = _shares(last - first, turnover)
        log_phi, log_p, log_missed = log_kept / self.steps, log_expit(logit), log_expit(-logit)
        log_loss = _log_complement(log_phi)
        log_lambda = first - log_p
        log_gamma = log_lambda + log_new + log_loss - log_gone
        effects = positions[:, EFFECTS] * np.exp(-log_missed)[:, None]
        rates = log_lambda, log_gamma, log_phi - log_loss, logit - effects @ self._average
        log_jacobian = last - first + log_gone - log_loss - np.logaddexp(log_new, log_kept + log_gone)
        return np.column_stack([*rates, effects]), log_jacobian - np.log(self.steps) - effects.shape[1] * log_missed


def _shares(growth: Floats, turnover: Floats) -> tuple[Floats, Floats, Floats]:
    """The logarithms of kept, 1 - kept and new, from ``log(kept + new)`` and the position's turnover.

    kept is the lesser root of ``kept^2 - (1 + e^growth + e^turnover) kept + e^growth``.
    """
    log_sum = np.logaddexp(turnover, np.logaddexp(0, growth))
    below = np.exp(np.logaddexp(turnover, np.log(np.expm1(growth / 2) ** 2)) - log_sum)
    log_kept = np.log(2) + growth - log_sum - np.log1p(np.sqrt(below * (2 - below)))
    # Only the greater of new and 1 - kept is safe to take by subtraction. Their product gives the other.
    rise = np.maximum(growth, 0)
    greater = rise + _log_complement(log_kept - rise)
    lesser = turnover + log_kept - greater
    log_gone, log_new = np.where(growth > 0, (lesser, greater), (greater, lesser))
    return np.where(log_gone < -1, np.log1p(-np.exp(np.minimum(log_gone, -1))), log_kept), log_gone, log_new


def _log_complement(log_share: Floats) -> Floats:
    return np.asarray(np.log(-np.expm1(log_share)))
