"""How much of a trend comes from a region's own counts, and how much from elsewhere.

Suppose that the counts of some strata had risen a little faster during a period. The fitted trends would follow, by the
posterior covariance times the pull of those counts. A region's own share is how far its trend follows its own counts,
over how far it follows all counts.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from birdpop_core.arrays import Floats, Integers
from birdpop_core.inference.laplace import Laplace
from birdpop_core.trends.trajectories.model import TrajectoryModel

#: Strata are nudged in this many groups, whose members barely move each other.
_GROUPS = 32
_AT_ONCE = 128


@dataclass(frozen=True, eq=False)
class Borrowing:
    """`own` and `total` are by stratum, yearly step of its trajectory, and yearly step of its own or of all log counts.

    Each row of `lenders` shares out among the other strata what a stratum borrows, as over the whole span.
    """

    own: np.ndarray
    total: np.ndarray
    lenders: np.ndarray

    @classmethod
    def of(cls, model: TrajectoryModel, fit: Laplace, tick: Callable[[], None]) -> Borrowing:
        """At the most probable scales."""
        surveys, design = model.surveys, fit.model.design
        stratum, strata, years = surveys.stratum, surveys.strata, len(surveys.years)
        weights = sparse.csr_array((fit.weights, (stratum, surveys.year)), (strata, years)).toarray()
        # A step in a stratum's counts, less its mean there, so that its level is left alone.
        later = np.tri(years, years - 1, -1)
        means = weights @ later / weights.sum(axis=1, keepdims=True)

        def moved(pulls: Floats) -> Floats:
            tick()
            return np.diff(model.trend_lines(fit.covariance @ pulls), axis=1)

        slopes = fit.weights * (surveys.year - means.sum(axis=1)[stratum])
        pulls = sparse.csc_array(design.T @ sparse.csr_array((slopes, (np.arange(len(slopes)), stratum))))
        parts = (pulls[:, start : start + _AT_ONCE].toarray(order="C") for start in range(0, strata, _AT_ONCE))
        lenders = np.hstack([moved(part).sum(axis=1) for part in parts]).clip(min=0) * (1 - np.eye(strata))
        lenders /= lenders.sum(axis=1, keepdims=True).clip(min=1e-300)

        groups, (own, total) = _far_apart(lenders), np.zeros((2, strata, years - 1, years - 1), np.float32)
        for group in np.unique(groups):
            rows = np.flatnonzero(groups[stratum] == group)
            moves = moved(
                design[rows].T @ (fit.weights[rows, None] * (later[surveys.year[rows]] - means[stratum[rows]]))
            )
            own[groups == group] = moves[groups == group]
            total += moves
        return cls(own.astype(np.float16), total.astype(np.float16), lenders.astype(np.float16))

    def own_shares(self, birds: sparse.csr_array, inside: Floats, steps: slice) -> Floats:
        """By region, from its `birds` in each stratum, and the share of each stratum's surveys that lie `inside` it."""
        own, total = (moves[:, steps, steps].sum(axis=(1, 2), dtype=float) for moves in (self.own, self.total))
        follows = birds @ (np.diag(own) + (total - own)[:, None] * self.lenders)
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.asarray(np.nan_to_num((follows * inside).sum(axis=1) / (birds @ total)).clip(0, 1))


def _far_apart(lenders: Floats) -> Integers:
    """Each stratum joins the group with which it has least to do, an empty one first."""
    ties, groups = lenders + lenders.T + 1e-6, np.zeros(len(lenders), np.int64)
    for stratum in range(1, len(lenders)):
        groups[stratum] = np.bincount(groups[:stratum], ties[stratum, :stratum], _GROUPS).argmin()
    return groups
