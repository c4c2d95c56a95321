"""The routes' factors averaged by their abundance, and how far that mean may be from the mean over all ground."""

from dataclasses import replace

import numpy as np

from birdpop_core.abundance.calibration.route_model import RouteModel
from birdpop_core.arrays import Floats

_CANDIDATES = 32


def weighted_scaling(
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
    mean = np.concatenate(means)
    return float(np.median(mean)), mean * sampling_errors(np.concatenate(variances), shares, generator)


def sampling_errors(variances: Floats, shares: Floats, generator: np.random.Generator) -> Floats:
    """Draws of the mean factor of all ground over that of the routes, one for each weighted variance of their logs."""
    spread = _spreads(variances, shares, generator)
    found = np.exp(spread[:, None] * generator.standard_normal((len(spread), len(shares)))) @ shares
    return np.asarray(np.exp(spread**2 / 2) / found)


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
