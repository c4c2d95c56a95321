"""Importance sampling: points from a simple density, weighted so that they stand for the posterior."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy.special import ndtri, stdtrit

from birdpop_core.arrays import Floats, Integers
from birdpop_core.inference.newton import LogDensity, Point

_GOOD_SHARE = 0.6
_ROUNDS = 4


class Shape(Protocol):
    """A proposal before it is moved and scaled."""

    def batch(self) -> Floats:
        """Rows of points."""

    def log_density(self, points: Floats) -> Floats:
        """The log density of rows, up to a constant."""


@dataclass(frozen=True)
class NormalPairs:
    """Batches of `size` standard normal points, each followed by its opposite."""

    size: int
    dimensions: int
    random: np.random.Generator

    def batch(self) -> Floats:
        half = self.random.standard_normal((self.size // 2, self.dimensions))
        return np.stack([half, -half], axis=1).reshape(-1, self.dimensions)

    def log_density(self, points: Floats) -> Floats:
        return np.asarray(-(points**2).sum(axis=1) / 2)


@dataclass(frozen=True)
class NormalHypercube(NormalPairs):
    """`NormalPairs` in which each coordinate takes one value from each of `size` equally likely slices."""

    def batch(self) -> Floats:
        upper = ndtri(0.5 + (np.arange(self.size // 2) + 0.5) / self.size)
        values = np.tile(upper[:, None] / np.sqrt(np.mean(upper**2)), self.dimensions)
        half = self.random.permuted(values, axis=0) * self.random.choice([-1, 1], values.shape)
        return np.stack([half, -half], axis=1).reshape(-1, self.dimensions)


@dataclass(frozen=True)
class StudentLattice:
    """The same `size` evenly spread points of independent Student's t. Its heavy tails keep the weights bounded."""

    size: int
    dimensions: int
    freedom: int = 4

    def batch(self) -> Floats:
        return _lattice(self.size, self.dimensions, self.freedom)

    def log_density(self, points: Floats) -> Floats:
        return np.asarray(-(self.freedom + 1) / 2 * np.log1p(points**2 / self.freedom).sum(axis=1))


@dataclass(frozen=True, eq=False)
class WeightedPoints:
    """Rows of points, and weights that sum to 1. `effective` is their `effective_size` before any flattening."""

    points: Floats
    weights: Floats
    effective: float

    def moments(self) -> tuple[Floats, Floats]:
        """The weighted mean and covariance."""
        mean = self.weights @ self.points
        return mean, (self.points - mean).T * self.weights @ (self.points - mean)

    def resample(self, size: int, random: np.random.Generator, offset: float = 0.5) -> Integers:
        """Row numbers in random order, each as often as its weight says, to within one. `offset` lies in (0, 1]."""
        rows = np.searchsorted(np.cumsum(self.weights), (np.arange(size) + offset) / size)
        return random.permutation(np.minimum(rows, np.flatnonzero(self.weights)[-1]))


class ImportanceSampler:
    """Gathers batches of one `shape`, each with its own centre and scale, and weighs them against their mixture.

    `log_density` may give values for only the first rows of a batch, as when they prove costly.
    """

    def __init__(self, log_density: LogDensity, shape: Shape) -> None:
        self._log_density, self._shape = log_density, shape
        self._proposals: list[tuple[Floats, Floats]] = []
        self._batches: list[Floats] = []
        self._target, self._mixture = np.empty(0), np.empty(0)

    def add_batch(self, centre: Floats, factor: Floats) -> None:
        """Propose ``centre + factor @ z`` for each z of a batch."""
        batch = centre + self._shape.batch() @ factor.T
        found = np.nan_to_num(self._log_density(batch), nan=-np.inf, neginf=-np.inf)
        batch = batch[: len(found)]
        if self._batches:
            self._mixture = np.logaddexp(self._mixture, self._proposed(np.vstack(self._batches), centre, factor))
        self._proposals.append((centre, factor))
        self._batches.append(batch)
        own = np.logaddexp.reduce([self._proposed(batch, *proposal) for proposal in self._proposals])
        self._target, self._mixture = np.append(self._target, found), np.append(self._mixture, own)

    def weighted(self, fewest: float = 0) -> WeightedPoints:
        """All points so far. Weights are flattened until they are worth `fewest`, so a handful cannot pass for all.

        If no point has any density, the weights are even and `effective` is 0.
        """
        points, log_weights = np.vstack(self._batches), self._target - self._mixture
        if not (possible := np.isfinite(log_weights).sum()):
            return WeightedPoints(points, np.full(len(points), 1 / len(points)), 0.0)
        effective = effective_size(log_weights)
        while effective_size(log_weights) < min(fewest, possible / 2):
            log_weights = log_weights * 0.9
        weights = np.exp(log_weights - log_weights.max())
        return WeightedPoints(points, weights / weights.sum(), effective)

    def _proposed(self, points: Floats, centre: Floats, factor: Floats) -> Floats:
        return self._shape.log_density((points - centre) @ np.linalg.inv(factor).T) - np.linalg.slogdet(factor)[1]


def sample_around(log_density: LogDensity, top: Point, size: int, lead: int = 0) -> WeightedPoints:
    """Weigh a `StudentLattice` around the mode. Unlike a normal approximation, it is right for a skewed posterior.

    While the weights are uneven, the points are spread afresh by their own weighted moments. Parameter number `lead`,
    whose tail matters most, takes evenly spaced quantiles.
    """
    centre, covariance = top.position, top.covariance
    order = np.roll(np.arange(len(centre)), -lead)
    for _ in range(_ROUNDS):
        sampler = ImportanceSampler(log_density, StudentLattice(size, len(centre)))
        sampler.add_batch(centre, np.roll(np.linalg.cholesky(covariance[np.ix_(order, order)]), lead, axis=0))
        if (found := sampler.weighted()).effective >= _GOOD_SHARE * size:
            break
        centre, spread = found.moments()
        covariance = spread + covariance / 20
    return found


def effective_size(log_weights: Floats) -> float:
    """``sum(w)^2 / sum(w^2)``: the number of even weights that would be as precise.

    >>> effective_size(np.array([0.0, 0.0, -np.inf]))
    2.0
    """
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights))


@lru_cache(maxsize=8)
def _lattice(size: int, dimensions: int, freedom: int) -> Floats:
    """A lattice from the generalised golden ratio, evenly spaced along its first axis."""
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / dimensions)
    steps = np.arange(size)[:, None] + 0.5
    return stdtrit(freedom, np.hstack([steps / size, steps * ratio ** -np.arange(1.0, dimensions) % 1]))
