"""Three estimates of the scaling: birds counted on a route for each unit of relative abundance around it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from birdpop_core.abundance.calibration.route_model import RouteModel
from birdpop_core.abundance.calibration.weighting import weighted_scaling
from birdpop_core.arrays import Floats

Method = Literal["hierarchical", "ratio", "weighted"]
METHODS: tuple[Method, ...] = ("hierarchical", "ratio", "weighted")
DRAWS = 100_000
_LEAST_DRAWS = 2000


@dataclass(frozen=True)
class Scaling:
    """The model fitted to one set of routes, and `DRAWS` draws of the scaling by each method."""

    model: RouteModel
    mode: Floats
    parameters: Floats
    draws: dict[Method, Floats]
    ratio: float
    weighted: float

    def typical(self, method: Method) -> float:
        """The method's estimate. That of the hierarchical model is the median of its draws."""
        if method == "hierarchical":
            return float(np.median(self.draws[method]))
        return self.ratio if method == "ratio" else self.weighted


def fit_scaling(routes: pd.DataFrame, surveys: pd.DataFrame, seed: int, *, near: Scaling | None = None) -> Scaling:
    """Fit routes whose abundance is above zero. A fit `near` another is for comparison, and is rougher.

    - hierarchical: ``exp(mu + sigma**2 / 2)``, the mean of a lognormal route factor.
    - ratio: ``sum(mean count) / sum(abundance)``, with the routes resampled.
    - weighted: ``sum(abundance * exp(beta)) / sum(abundance)``, with the error of such a mean in such a survey.
    """
    generator, model = np.random.default_rng(seed), RouteModel.of(routes, surveys)
    size = points_for(len(routes), rough=near is not None)
    mode, posterior = model.posterior(near.mode if near else model.start(), size)
    parameters = posterior.points[posterior.resample(DRAWS, generator)]
    means = model.birds / model.surveys
    repeats = 4 if near else max(4, _LEAST_DRAWS // size)
    ratios = _resampled_ratios(means, model.abundance, repeats * size, generator)
    weighted, weighted_draws = weighted_scaling(model, parameters[: size // 2], repeats, generator)
    draws: dict[Method, Floats] = {
        "hierarchical": np.exp(parameters[:, 0] + np.exp(2 * parameters[:, 1]) / 2),
        "ratio": np.resize(ratios, DRAWS),
        "weighted": np.resize(weighted_draws, DRAWS),
    }
    return Scaling(model, mode, parameters, draws, float(means.sum() / model.abundance.sum()), weighted)


def points_for(routes: int, *, rough: bool) -> int:
    """Many points where routes are few and the posterior is skewed; fewer where it is narrow and nearly normal."""
    return int(np.clip(40_000 // routes, 60, 1000) if rough else np.clip(300_000 // routes, 200, 10_000))


def _resampled_ratios(means: Floats, abundance: Floats, size: int, generator: np.random.Generator) -> Floats:
    batches = (generator.integers(len(means), size=(100, len(means))) for _ in range(size // 100))
    return np.concatenate([means[chosen].sum(axis=1) / abundance[chosen].sum(axis=1) for chosen in batches])
