"""Three estimates of the scaling: birds counted on a route for each unit of relative abundance around it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from birdpop_core.abundance.integration import Posterior, integrate
from birdpop_core.abundance.route_model import LOG_SIGMA, Array, RouteModel

Method = Literal["hierarchical", "ratio", "weighted"]
METHODS: tuple[Method, ...] = ("hierarchical", "ratio", "weighted")
DRAWS = 100_000


@dataclass(frozen=True)
class Scaling:
    """The model fitted to one set of routes, and `DRAWS` draws of the scaling by each method."""

    model: RouteModel
    posterior: Posterior
    parameters: Array
    draws: dict[Method, Array]
    ratio: float

    def typical(self, method: Method) -> float:
        """The ratio itself, or the median of a model's draws."""
        return self.ratio if method == "ratio" else float(np.median(self.draws[method]))


def fit_scaling(routes: pd.DataFrame, surveys: pd.DataFrame, seed: int, *, rough: bool = False) -> Scaling:
    """Fit routes whose abundance is above zero. A `rough` fit uses fewer points, and serves for comparisons.

    - hierarchical: ``exp(mu + sigma**2 / 2)``, the mean of a lognormal route factor.
    - ratio: ``sum(mean count) / sum(abundance)``, with the routes resampled.
    - weighted: ``sum(abundance * exp(beta)) / sum(abundance)``, with the routes reweighted by the Bayesian bootstrap.
    """
    generator, model = np.random.default_rng(seed), RouteModel.of(routes, surveys)
    size = points_for(len(routes), rough=rough)
    posterior = integrate(model.log_posterior, model.start(), size, LOG_SIGMA)
    parameters = posterior.draws(DRAWS, generator)
    means = model.birds / model.surveys
    draws: dict[Method, Array] = {
        "hierarchical": np.exp(parameters[:, 0] + np.exp(2 * parameters[:, 1]) / 2),
        "ratio": np.resize(_resampled_ratios(means, model.abundance, 4 * size, generator), DRAWS),
        "weighted": np.resize(_weighted_factors(model, parameters[: size // 2], generator), DRAWS),
    }
    return Scaling(model, posterior, parameters, draws, float(means.sum() / model.abundance.sum()))


def points_for(routes: int, *, rough: bool) -> int:
    """Many points where routes are few and the posterior is skewed; fewer where it is narrow and nearly normal."""
    return int(np.clip(40_000 // routes, 100, 1000) if rough else np.clip(300_000 // routes, 500, 10_000))


def _resampled_ratios(means: Array, abundance: Array, size: int, generator: np.random.Generator) -> Array:
    batches = (generator.integers(len(means), size=(100, len(means))) for _ in range(size // 100))
    return np.concatenate([means[chosen].sum(axis=1) / abundance[chosen].sum(axis=1) for chosen in batches])


def _weighted_factors(model: RouteModel, parameters: Array, generator: np.random.Generator) -> Array:
    """Four draws for each row of parameters."""
    found = []
    for rows in model.batches(parameters):
        effects, probabilities = model.route_effects(rows)
        cumulative = probabilities.cumsum(axis=0)[:-1]
        for _ in range(4):
            node = (cumulative < generator.random(effects.shape[1:])).sum(axis=0)
            weights = generator.exponential(size=node.shape) * model.abundance
            factors = np.exp(np.take_along_axis(effects, node[None], axis=0)[0])
            found.append((weights * factors).sum(axis=1) / weights.sum(axis=1))
    return np.concatenate(found)
