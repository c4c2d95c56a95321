"""A finer integral over the missing covariates, which measures the error of the one used in fitting."""

import numpy as np

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.dail_madsen.chain.workspace import Detection
from birdpop_core.dynamics.dail_madsen.model import Model
from birdpop_core.inference.quadrature import hermite_rule, log_mean

_NODES, _WEIGHTS = hermite_rule(9)
_PAIR_NODES, _PAIR_WEIGHTS = hermite_rule(3)
_NEIGHBOURS = 3
_MOST_SITES = 300


def quadrature_error(model: Model, parameters: Floats) -> float:
    """What a finer rule adds to the log-likelihood; 0 when no number is missing.

    The finer rule takes nine points for each missing survey instead of three, and adds the interaction
    of each with the next few at its site. Of very many such sites, an even sample stands for all.
    """
    values = model.site_likelihoods(parameters)
    detection = model.detection(parameters)
    sites = np.flatnonzero(detection.spread.any(axis=1))
    if len(sites) == 0:
        return 0.0
    sampled = sites[:: -(-len(sites) // _MOST_SITES)]
    errors = [_finer(model, parameters, detection, site) - values[site] for site in sampled]
    return float(np.mean(errors) * len(sites))


def _finer(model: Model, parameters: Floats, detection: Detection, site: int) -> float:
    gaps = np.flatnonzero(detection.spread[site])
    centre, scale = model.imputed[:, site, gaps]

    def log_ratio(offsets: Floats) -> Floats:
        """The joint density over the normal one of the rule, at rows of offsets from the centre."""
        values = centre + scale * offsets
        logits = np.tile(detection.logit[site], (len(values), 1))
        logits[:, gaps] += detection.spread[site, gaps] * values
        prior = (offsets**2 - values**2).sum(axis=1) / 2 + np.log(scale).sum()
        return np.asarray(model.likelihoods_of_one_site(parameters, site, logits) + prior)

    axes = np.eye(len(gaps))
    total = middle = float(log_ratio(np.zeros((1, len(gaps))))[0])
    for first, axis in enumerate(axes):
        total += log_mean(log_ratio(np.outer(_NODES, axis)) - middle, _WEIGHTS)
        for other in axes[first + 1 : first + 1 + _NEIGHBOURS]:
            grid = _PAIR_NODES[:, None, None] * axis + _PAIR_NODES[:, None] * other
            square = log_ratio(grid.reshape(9, -1)).reshape(3, 3) - middle
            total += log_mean(square, np.outer(_PAIR_WEIGHTS, _PAIR_WEIGHTS))
            total -= log_mean(square[1], _PAIR_WEIGHTS) + log_mean(square[:, 1], _PAIR_WEIGHTS)
    return total
