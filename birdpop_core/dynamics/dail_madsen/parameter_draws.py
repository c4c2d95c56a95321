"""Draws of the parameters, by importance sampling from the proposal and resampling."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birdpop_core.arrays import Floats, Integers
from birdpop_core.dynamics.dail_madsen.mode import Mode
from birdpop_core.dynamics.dail_madsen.model import DRAW_REACH
from birdpop_core.dynamics.dail_madsen.posterior import Posterior
from birdpop_core.dynamics.dail_madsen.proposal import Proposal, build_proposal
from birdpop_core.progress import Progress

WEIGHING_WORK = 1.5e9  # for 500 draws
BATCH = 250
FEWEST_PROPOSALS = 50
_LAST_RESORT_WORK = 20e9  # stops even the first batch
_FEWEST_EFFECTIVE = 25
_WIDER = 2.0


@dataclass(frozen=True, eq=False)
class Weighted:
    """Rows of parameters and their weights, which sum to 1. `effective` is that of the weights before any taming."""

    parameters: Floats
    weights: Floats
    effective: float

    def resample(self, draws: int, random: np.random.Generator) -> Integers:
        """How often to use each row, by systematic resampling."""
        edges = np.floor(np.append(0, np.cumsum(self.weights)).clip(max=1) * draws + random.random())
        edges[np.flatnonzero(self.weights)[-1] + 1 :] = draws
        return np.diff(edges).astype(np.int64)


def weigh_proposals(
    posterior: Posterior, mode: Mode, draws: int, random: np.random.Generator, progress: Progress
) -> Weighted:
    """Propose in batches until the effective size is twice `draws` or the work is spent.

    While the weights are uneven, each batch's normal scores follow the weighted moments of all before it. Every second
    batch reaches farther along the ridge, since weights can look even while a long tail has had no proposal at all.
    Weights are taken against the mixture of all the batches' densities.
    """
    wanted, started = 2 * max(draws, 500), posterior.model.work
    allowance = WEIGHING_WORK * max(draws, 500) / 500
    proposal = build_proposal(posterior, mode, started + allowance)
    size = len(mode.place)
    mean, fitted = np.zeros(size), np.eye(size)
    normals: list[tuple[Floats, Floats]] = []
    scores, densities, mixture = np.empty((0, size)), np.empty(0), np.empty(0)
    while True:
        factor = proposal.widened(fitted, _WIDER) if len(normals) % 2 else fitted
        normals.append((mean, factor))
        half = random.standard_normal((BATCH // 2, size)) @ factor.T
        batch = mean + np.stack([half, -half], axis=1).reshape(-1, size)
        found = _densities(posterior, proposal, batch, progress, (started, allowance))
        batch = batch[: len(found)]
        mixture = np.logaddexp(mixture, _log_normal(scores, mean, factor))
        mixture = np.append(mixture, np.logaddexp.reduce([_log_normal(batch, *normal) for normal in normals]))
        scores, densities = np.vstack([scores, batch]), np.append(densities, found)
        if not np.isfinite(densities).any():
            return Weighted(posterior.unpack(mode.place[None])[0], np.ones(1), 0.0)
        effective = effective_size(densities - mixture)
        if effective >= wanted or posterior.model.work - started >= allowance:
            parameters = posterior.unpack(proposal.transform(scores)[0])[0]
            return Weighted(parameters, _tamed(densities - mixture, _FEWEST_EFFECTIVE), effective)
        if effective < 0.6 * len(scores):
            mean, fitted = _refit(scores, densities - mixture, mean, fitted)


def effective_size(log_weights: Floats) -> float:
    """``sum(w)^2 / sum(w^2)``: the number of even weights that would be as precise.

    >>> effective_size(np.array([0.0, 0.0, -np.inf]))
    2.0
    """
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights))


def _densities(
    posterior: Posterior, proposal: Proposal, scores: Floats, progress: Progress, budget: tuple[float, float]
) -> Floats:
    """The log posterior density of the normal scores; of only the first few when they are very costly."""
    started, allowance = budget
    places, densities = proposal.transform(scores)
    parameters, priors = posterior.unpack(places)
    densities += priors
    for row, values in enumerate(parameters):
        spent = posterior.model.work - started
        if row >= FEWEST_PROPOSALS and spent > allowance + _LAST_RESORT_WORK:
            return densities[:row]
        progress(min(spent / allowance, 1), "Weighing draws of the parameters")
        densities[row] += posterior.model.log_likelihood(values, DRAW_REACH)
    return densities


def _log_normal(scores: Floats, mean: Floats, factor: Floats) -> Floats:
    standard = (scores - mean) @ np.linalg.inv(factor).T
    return np.asarray(-(standard**2).sum(axis=1) / 2 - np.log(np.diag(factor)).sum())


def _refit(scores: Floats, log_weights: Floats, mean: Floats, factor: Floats) -> tuple[Floats, Floats]:
    """The weighted mean and, a little widened, covariance; held toward the last ones while weights are few."""
    size = scores.shape[1]
    weights = _tamed(log_weights, 4 * size)
    trust = 1 / (1 + 2 * size * (weights @ weights))
    centre = weights @ scores
    covariance = 1.1 * (scores - centre).T * weights @ (scores - centre)
    return mean + trust * (centre - mean), np.linalg.cholesky(trust * covariance + (1 - trust) * factor @ factor.T)


def _tamed(log_weights: Floats, fewest: float) -> Floats:
    """Weights that sum to 1, flattened if need be so that a handful of draws cannot pass for certainty."""
    fewest = min(fewest, np.isfinite(log_weights).sum() / 2)
    while effective_size(log_weights) < fewest:
        log_weights = log_weights * 0.9
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())
