"""Three estimates of the scaling: birds counted on a route for each unit of relative abundance around it."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from birdpop_core.abundance.calibration.route_model import RouteModel
from birdpop_core.arrays import Floats

Method = Literal["hierarchical", "ratio", "weighted"]
METHODS: tuple[Method, ...] = ("hierarchical", "ratio", "weighted")
DRAWS = 100_000
_LEAST_DRAWS = 2000
_CANDIDATES = 32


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
    weighted, weighted_draws = _weighted_scaling(model, parameters[: size // 2], repeats, generator)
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


def _weighted_scaling(
    model: RouteModel, parameters: Floats, repeats: int, generator: np.random.Generator
) -> tuple[float, Floats]:
    """The posterior median of ``sum(share * exp(beta))``, share being a route's part of the abundance, and draws.

    A few routes usually miss the rare high factors, so resampling them gives an interval that ends too low. Instead,
    each draw of the mean is divided by the error of the same mean in a simulated survey: one with the same shares, and
    lognormal factors that spread as these routes' do. That spread is weighted too, so stray birds do not widen it.
    There are `repeats` draws for each row of parameters.
    """
    # In this order, the random numbers that a route gets do not depend on its name.
    order = np.lexsort([model.birds, model.surveys, model.abundance])
    model = replace(model, surveys=model.surveys[order], birds=model.birds[order], abundance=model.abundance[order])
    shares = model.abundance / model.abundance.sum()
    means, variances = [], []
    for rows in model.batches(parameters):
        effects, probabilities = model.route_effects(rows)
        cumulative = probabilities.cumsum(axis=0)[:-1]
        for _ in range(repeats):
            node = (cumulative < generator.random(effects.shape[1:])).sum(axis=0)
            beta = np.take_along_axis(effects, node[None], axis=0)[0]
            means.append(np.exp(beta) @ shares)
            variances.append((beta - (beta @ shares)[:, None]) ** 2 @ shares)
    mean, spread = np.concatenate(means), _spreads(np.concatenate(variances), shares, generator)
    errors = np.exp(spread[:, None] * generator.standard_normal((len(mean), len(shares)))) @ shares
    return float(np.median(mean)), mean * np.exp(spread**2 / 2) / errors


def _spreads(variances: Floats, shares: Floats, generator: np.random.Generator) -> Floats:
    """A draw of the true sd of beta for each weighted variance, under the model's half-normal(1) prior.

    A weighted variance is nearly a scaled chi-square, with Satterthwaite's degrees of freedom. Candidates from that
    follow a prior of ``1 / sd``, and one of them is picked by the ratio of the two priors.
    """
    squares, cubes = (shares**2).sum(), (shares**3).sum()
    seen = max(1 - squares, 1e-6)
    freedom = max(1.0, seen**2 / max(squares - 2 * cubes + squares**2, 1e-12))
    size = (len(variances), _CANDIDATES)
    candidates = np.sqrt(variances[:, None].clip(min=1e-12) / seen * freedom / generator.chisquare(freedom, size))
    chosen = (np.log(candidates) - candidates**2 / 2 + generator.gumbel(size=size)).argmax(axis=1)
    return candidates[np.arange(len(variances)), chosen]
