"""Draws of the parameters, by importance sampling from the proposal and resampling."""

from dataclasses import replace

import numpy as np

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.dail_madsen.mode import Mode
from birdpop_core.dynamics.dail_madsen.model import DRAW_REACH
from birdpop_core.dynamics.dail_madsen.posterior import Posterior
from birdpop_core.dynamics.dail_madsen.proposal import build_proposal
from birdpop_core.inference.importance import ImportanceSampler, NormalPairs, WeightedPoints
from birdpop_core.progress import Progress

WEIGHING_WORK = 1.5e9  # for 500 draws
BATCH = 250
FEWEST_PROPOSALS = 50
_LAST_RESORT_WORK = 20e9  # stops even the first batch
_FEWEST_EFFECTIVE = 25
_WIDER = 2.0


def weigh_proposals(
    posterior: Posterior, mode: Mode, draws: int, random: np.random.Generator, progress: Progress
) -> WeightedPoints:
    """Weighted rows of parameters, proposed in batches until they are worth twice `draws` or the work is spent.

    What is sampled are the normal scores that the `Proposal` bends into positions. While the weights are uneven, each
    batch follows the weighted moments of all before it. Every second batch reaches farther along the trade-off of
    survival and detection, since weights can look even while a long tail has had no proposal at all.
    """
    model, size = posterior.model, len(mode.position)
    started, allowance = model.work, WEIGHING_WORK * max(draws, 500) / 500
    proposal = build_proposal(posterior, mode, started + allowance)

    def log_density(scores: Floats) -> Floats:
        positions, densities = proposal.transform(scores)
        parameters, priors = posterior.unpack(positions)
        densities += priors
        for row, values in enumerate(parameters):
            if row >= FEWEST_PROPOSALS and model.work - started > allowance + _LAST_RESORT_WORK:
                return densities[:row]
            progress(min((model.work - started) / allowance, 1), "Weighing draws of the parameters")
            densities[row] += model.log_likelihood(values, DRAW_REACH)
        return densities

    sampler = ImportanceSampler(log_density, NormalPairs(BATCH, size, random))
    mean, factor, wider = np.zeros(size), np.eye(size), False
    while True:
        sampler.add_batch(mean, proposal.widened(factor, _WIDER) if wider else factor)
        found, wider = sampler.weighted(_FEWEST_EFFECTIVE), not wider
        if not found.effective:
            return WeightedPoints(posterior.unpack(mode.position[None])[0], np.ones(1), 0.0)
        if found.effective >= 2 * max(draws, 500) or model.work - started >= allowance:
            return replace(found, points=posterior.unpack(proposal.transform(found.points)[0])[0])
        if found.effective < 0.6 * len(found.points):
            mean, factor = _refit(sampler.weighted(4 * size), mean, factor)


def _refit(scores: WeightedPoints, mean: Floats, factor: Floats) -> tuple[Floats, Floats]:
    """The weighted mean and, a little widened, covariance; held toward the last ones while weights are few."""
    trust = 1 / (1 + 2 * len(mean) * (scores.weights @ scores.weights))
    centre, covariance = scores.moments()
    covariance = trust * 1.1 * covariance + (1 - trust) * factor @ factor.T
    return mean + trust * (centre - mean), np.linalg.cholesky(covariance).astype(float)
