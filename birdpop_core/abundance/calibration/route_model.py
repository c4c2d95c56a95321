"""The negative binomial model of counts on relative abundance, with its route effects integrated out.

``count ~ NB(mean exp(beta_j) * abundance_j, phi)`` and ``beta_j ~ normal(mu, sigma)``. The priors are normal(0, 10)
for mu, and half-normal(1) for sigma and for ``1 / sqrt(phi)``. A row of parameters is ``mu, log sigma, log (1 /
sqrt(phi))``; a fourth, where present, is the departure from 1 of the slope on log abundance.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core.arrays import Floats
from birdpop_core.errors import FitError
from birdpop_core.inference.importance import WeightedPoints, sample_around
from birdpop_core.inference.negative_binomial import log_rising
from birdpop_core.inference.newton import Point, by_differences, maximise
from birdpop_core.inference.quadrature import adaptive_rule

LOG_SIGMA = 1
_MANY_ROUTES, _FEW_EMPTY = 300, 0.2
_PAIRS_AT_ONCE = 4000
_LEAST_SHARE = 0.05
_LOG_SPREAD_RANGE = (-12.0, 3.0)


@dataclass(frozen=True)
class RouteModel:
    """The statistics that the likelihood needs: each route's surveys and birds, and how often each count occurs."""

    surveys: Floats
    birds: Floats
    abundance: Floats
    _values: Floats
    _frequencies: NDArray[np.intp]

    @classmethod
    def of(cls, routes: pd.DataFrame, surveys: pd.DataFrame) -> RouteModel:
        counts = surveys["count"].to_numpy()[pd.Index(routes["site"]).get_indexer(surveys["site"]) >= 0]
        surveyed, birds, abundance = routes[["surveys", "birds", "relative_abundance"]].to_numpy(float).T
        return cls(surveyed, birds, abundance, *np.unique(counts[counts > 0], return_counts=True))

    @cached_property
    def _nodes(self) -> int:
        """A route without birds has a lopsided integrand if sigma is large. Seven nodes do where neither is usual."""
        return 7 if len(self.birds) >= _MANY_ROUTES and np.mean(self.birds == 0) < _FEW_EMPTY else 15

    def start(self) -> Floats:
        return np.array([np.log(self.birds.sum() / (self.surveys @ self.abundance)), np.log(0.7), np.log(0.4)])

    def log_posterior(self, parameters: Floats) -> Floats:
        """Log density of rows of parameters, up to a constant."""
        spreads = parameters[:, 1:3]
        prior = -(parameters[:, 0] ** 2 + (parameters[:, 3:] ** 2).sum(axis=1)) / 200
        prior += (spreads - np.exp(2 * spreads.clip(max=20)) / 2).sum(axis=1)
        return prior + np.concatenate([self._log_likelihood(rows) for rows in self.batches(parameters)])

    def posterior(self, start: Floats, size: int) -> tuple[Floats, WeightedPoints]:
        """The mode that is found from `start`, and `size` weighted rows of parameters around it."""
        top = maximise(by_differences(self.log_posterior), start, stop=_is_near_the_top)
        if _is_near_the_top(top):
            top = replace(top, position=top.position + top.step)
        found = sample_around(self.log_posterior, top, size, LOG_SIGMA)
        if not found.effective >= _LEAST_SHARE * size:
            raise FitError(
                "The calibration model could not be fitted to these counts; check them for mistyped numbers."
            )
        return top.position, found

    def batches(self, parameters: Floats) -> list[Floats]:
        """The rows in batches whose quadrature fits the processor's cache."""
        size = max(1, _PAIRS_AT_ONCE // len(self.birds))
        return [parameters[first : first + size] for first in range(0, len(parameters), size)]

    def _log_likelihood(self, parameters: Floats) -> Floats:
        _, terms = self._quadrature(parameters)
        top = terms.max(axis=0)
        routes = top + np.log(np.exp(terms - top).sum(axis=0))
        phi = np.exp(-2 * parameters[:, 2:3].clip(*_LOG_SPREAD_RANGE))
        return routes.sum(axis=1) + log_rising(self._values, phi) @ self._frequencies

    def route_effects(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Each beta_j given the parameters, as values and their probabilities, both (node, row, route)."""
        effects, terms = self._quadrature(parameters)
        weights = np.exp(terms - terms.max(axis=0))
        return effects, weights / weights.sum(axis=0)

    def _quadrature(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Gauss-Hermite nodes set at the mode and curvature of each route's integrand, and the log of each term."""
        log_sigma, log_noise = parameters[:, 1:3].clip(*_LOG_SPREAD_RANGE).T[:, :, None]
        precision, phi = np.exp(-2 * log_sigma), np.exp(-2 * log_noise)
        offset = np.log(self.abundance)
        if parameters.shape[1] > 3:
            offset = offset + parameters[:, 3:] * (offset - np.average(offset, weights=self.birds))
        centre = (parameters[:, :1] + offset).clip(-200, 200)
        trials = self.birds + self.surveys * phi

        def derivatives(log_mean: Floats) -> tuple[Floats, Floats]:
            share = 1 / (1 + phi * np.exp(-log_mean))
            expected = trials * share
            return self.birds - expected - precision * (log_mean - centre), expected * (1 - share) + precision

        information = self.birds / (1 + self.birds / (self.surveys * phi))
        observed = np.log(np.maximum(self.birds, 0.5) / self.surveys)
        start = (information * observed + precision * centre) / (information + precision)
        log_mean, terms = adaptive_rule(derivatives, start, self._nodes)
        terms += self.birds * log_mean - trials * np.log1p(np.exp(log_mean) / phi)
        terms -= precision / 2 * (log_mean - centre) ** 2 + log_sigma
        return log_mean - offset, terms


def _is_near_the_top(point: Point) -> bool:
    """From a tenth of a standard deviation away, one more step lands on the mode as nearly as the points need."""
    return point.shortfall < 0.1**2
