"""Joint draws of the birds at every knot in every year, and one estimate that adds up.

Medians do not add up, so regions cannot each take their own. The whole range does take its median, and a knot's share
of it follows that knot's draws. Every estimate is then a sum over one surface. Limits are always those of the draws.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

from birdpop_core.arrays import Floats
from birdpop_core.inference.summaries import summarise

_LOG_LIMIT = 60


@dataclass(frozen=True, eq=False)
class BirdDraws:
    """Birds per km2 are ``abundance * exp(calibration + blend @ trajectories) * sampling * factors``.

    Arrays have the draws last. `calibration` is by knot, `trajectories` by stratum and year, and `factors` by detection
    factor. `weights` are the knots' abundance times km2, and `usual_factor` the median of the factors' product. Years
    are given by their position.
    """

    weights: Floats
    calibration: Floats
    blend: sparse.csr_array
    trajectories: Floats
    sampling: Floats
    factors: Floats
    usual_factor: float

    @cached_property
    def scale(self) -> Floats:
        """The part of each draw that is the same in all places and years."""
        return np.asarray(self.sampling * self.factors.prod(axis=0), np.float32)

    def counted(self, year: int | None) -> Floats:
        """Birds counted for each unit of abundance, by knot and draw. Without a year, in the recent years."""
        logs = np.zeros_like(self.calibration) if year is None else self.log_change(None, year)
        logs += self.calibration
        return np.asarray(np.exp(logs.clip(-_LOG_LIMIT, _LOG_LIMIT, out=logs), out=logs))

    def log_change(self, first: int | None, last: int) -> Floats:
        """By knot and draw. Without a `first` year, from the recent years."""
        change = self.trajectories[:, last] - (0 if first is None else self.trajectories[:, first])
        return np.asarray(self.blend @ change)

    def sums(self, weights: sparse.csr_array, year: int) -> Floats:
        """Birds by region and draw, for regions with these `weights` on the knots."""
        if weights.shape[0] == 1 and np.array_equal(weights.toarray()[0], self.weights):
            return np.asarray(self._whole(year)[None] * self.scale)
        return np.asarray(weights.astype(np.float32) @ self.counted(year) * self.scale)

    def estimate(self, year: int) -> Floats:
        """The estimate of birds per km2 for each unit of abundance, by knot."""
        return np.asarray(self.recent * self.since_recent(self.blend, year) * self.usual_factor)

    def bands(self, year: int, level: float) -> Floats:
        """`estimate`, and the limits of the same, by band and knot."""
        return np.vstack([self.estimate(year), summarise(self.counted(year) * self.scale, level)[1:]])

    def change_bands(self, first: int, last: int, level: float) -> Floats:
        """`bands` of the change from one year to another."""
        limits = summarise((self.counted(last) - self.counted(first)) * self.scale, level)[1:]
        return np.vstack([self.estimate(last) - self.estimate(first), limits])

    @cached_property
    def recent(self) -> Floats:
        """The estimate of `counted` in the recent years, by knot."""
        return self.typical(self.calibration)

    def typical(self, calibration: Floats) -> Floats:
        """The estimate from draws of the log calibration anywhere. It lies between their median and their mean."""
        return np.asarray(np.exp(calibration.mean(axis=1, dtype=float) + self._lift * calibration.var(axis=1) / 2))

    def since_recent(self, blend: sparse.csr_array, year: int) -> Floats:
        """The estimate of a year's birds over those of the recent years, at places with these weights on the strata."""
        change = self._mean_trajectories[:, year]
        found = self.weights @ (self.recent * np.exp(self.blend @ change))
        return np.asarray(np.median(self._whole(year)) / found * np.exp(blend @ change))

    def _whole(self, year: int) -> Floats:
        """The sum of `counted` over the range, by draw. Every estimate of a year needs it, so it is kept."""
        if year not in self._wholes:
            self._wholes[year] = self.weights.astype(np.float32) @ self.counted(year)
        return self._wholes[year]

    @cached_property
    def _wholes(self) -> dict[int, Floats]:
        return {}

    @cached_property
    def _mean_trajectories(self) -> Floats:
        return np.asarray(self.trajectories.mean(axis=2, dtype=float))

    @cached_property
    def _lift(self) -> float:
        """How far from their medians toward their means the knots must go to add up to the whole's median.

        So the surveyed places keep the level of their counts, and the uncertain ones make up the difference.
        """
        medians, halves = np.exp(self.calibration.mean(axis=1, dtype=float)), self.calibration.var(axis=1) / 2
        whole = np.median(self.weights @ self.counted(None))

        def excess(lift: float) -> float:
            return float(self.weights @ (medians * np.exp(lift * halves)) - whole)

        return 0.0 if excess(0) >= 0 else 1.0 if excess(1) <= 0 else float(brentq(excess, 0, 1))
