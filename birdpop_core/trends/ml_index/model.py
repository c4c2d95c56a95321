"""The weighted Poisson model, reduced to its year effects.

A run's mean is ``exp(a_b + beta_j)``, where ``a_b`` is the paper's ``mu + alpha + gamma`` for
conditions block ``b``. Given the year effects, ``exp(a_b) = C_b / S_b``: the block's birds over
the sum of ``exp(beta_j)`` in its years. What is left to maximise is the concave function

    sum_j R_j beta_j - sum_b w_b C_b log S_b

with ``R_j`` the weighted birds of year ``j``. Blocks that were run in the same set of years (a
*pattern*) share ``S_b``, so they are summed beforehand.

Weights are routes x fits and effects are years x fits: one call serves many jackknife replicates.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from birdpop_core.arrays import Floats
from birdpop_core.errors import FitError
from birdpop_core.inference.newton import Derivatives, Point, largest, maximise
from birdpop_core.trends.ml_index.design import Runs

TOLERANCE = 1e-10
INDEX_OFFSET = 0.001


@dataclass(frozen=True)
class Totals:
    """The sufficient statistics: weighted birds by year and by pattern, one column a fit."""

    years: Floats
    patterns: Floats

    def select(self, fits: np.ndarray) -> Totals:
        """The totals of some of the fits."""
        return Totals(self.years[:, fits], self.patterns[:, fits])


class YearModel:
    """The model of one set of runs, for any weights. Effects cover the linked years only."""

    def __init__(self, runs: Runs) -> None:
        self.runs = runs
        self._run = runs.by_route_and_year(np.ones(len(runs.count)))
        self._used = runs.by_route_and_year(runs.usable)[:, runs.linked_years]
        self._birds = runs.by_route_and_year(runs.count)[:, runs.linked_years]

        _, first, block = np.unique(runs.block[runs.usable], return_index=True, return_inverse=True)
        route = runs.route[runs.usable][first]
        birds = np.bincount(block, runs.count[runs.usable])
        years = np.zeros((len(first), runs.shape[1]), dtype=bool)
        years[block, runs.year[runs.usable]] = True
        self._patterns, pattern = _distinct_rows(years[:, runs.linked_years])

        shape = (len(self._patterns), runs.shape[0])
        share = 1 / np.bincount(route)[route]
        self._pattern_birds = sparse.csr_array((birds, (pattern, route)), shape)
        self._pattern_share = sparse.csr_array((share, (pattern, route)), shape)
        self._mean_log_birds = np.bincount(route, share * np.log(birds), minlength=runs.shape[0])

    def totals(self, weights: Floats) -> Totals:
        """The sufficient statistics under each column of ``weights``."""
        return Totals(self._birds.T @ weights, self._pattern_birds @ weights)

    def score(self, effects: Floats, totals: Totals) -> Floats:
        """The gradient: each year's weighted birds, counted less expected."""
        rates = np.exp(effects)
        return totals.years - rates * (self._patterns.T @ (totals.patterns / self._sums(effects)))

    def inverse_information(self, effects: Floats, totals: Totals) -> Floats:
        """The inverse of minus the Hessian of one fit, with the best-counted year held fixed."""
        shares = self._patterns * np.exp(effects.T) / self._sums(effects)
        expected = shares * totals.patterns
        information = np.diag(expected.sum(axis=0)) - shares.T @ expected
        free = np.delete(np.arange(len(effects)), information.diagonal().argmax())
        inverse = np.zeros_like(information)
        inverse[np.ix_(free, free)] = np.linalg.inv(information[np.ix_(free, free)])
        return inverse

    def solve(self, weights: Floats, start: Floats | None = None) -> Floats:
        """The year effects under one column of weights."""
        totals = self.totals(weights)
        effects = np.zeros_like(totals.years) if start is None else start
        if len(effects) < 2:
            return effects

        def objective(position: Floats) -> tuple[float, Derivatives]:
            column = position[:, None]
            value = (totals.years * column).sum() - (totals.patterns * np.log(self._sums(column))).sum()
            return value, lambda: (self.score(column, totals)[:, 0], self.inverse_information(column, totals))

        def is_settled(point: Point) -> bool:
            """Newton's method squares the error, so one more step leaves about `TOLERANCE`."""
            return largest(point.step) ** 2 < TOLERANCE / 100

        top = maximise(objective, effects[:, 0], stop=is_settled, trusted=0.01)
        if not is_settled(top):
            raise FitError(
                "The year effects did not settle; look for a mistyped count, or choose years with more sightings."
            )
        return (top.position + top.step)[:, None]

    def indices(self, effects: Floats, weights: Floats) -> Floats:
        """``(sum w v / sum w u) exp(mu + beta_j)`` for every year, in birds a route.

        A year surveyed without a sighting is 0. A year not surveyed, or not linked, is NaN.
        """
        runs = self.runs
        indices = np.full((runs.shape[1], weights.shape[1]), np.nan)
        indices[runs.surveyed_years & ~runs.seen_years] = 0
        if runs.linked_years.any():
            level = self._mean_route_effect(effects, (weights > 0).astype(float))
            indices[runs.linked_years] = self.usable_share(weights) * np.exp(level + effects)
        return indices

    def usable_share(self, weights: Floats) -> Floats:
        """``sum w v / sum w u`` for each linked year: the weighted share of its runs that are in the model."""
        return np.asarray((self._used.T @ weights) / (self._run.T @ weights)[self.runs.linked_years])

    def _mean_route_effect(self, effects: Floats, present: Floats) -> Floats:
        """``a_b`` averaged over each route's blocks, then over the routes that have one."""
        log_sums = (self._pattern_share @ present) * np.log(self._sums(effects))
        routes = self._used.any(axis=1) @ present
        return np.asarray((self._mean_log_birds @ present - log_sums.sum(axis=0)) / routes)

    def _sums(self, effects: Floats) -> Floats:
        return np.asarray(self._patterns @ np.exp(effects))


def _distinct_rows(rows: np.ndarray) -> tuple[Floats, np.ndarray]:
    """The distinct rows of a table of flags, and which of them each row is."""
    if not rows.size:
        return rows.astype(float), np.zeros(0, dtype=np.intp)
    packed = np.ascontiguousarray(np.packbits(rows, axis=1))
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first].astype(float), which


def log_linear_trends(years: np.ndarray, indices: Floats) -> Floats:
    """The slope of ``log(index + 0.001)`` on the year, for each column of ``indices``.

    Years whose index is NaN are left out; with fewer than two left, the slope is NaN.

    >>> indices = np.array([[0.999], [np.nan], [np.e - 0.001]])
    >>> log_linear_trends(np.array([2000, 2001, 2002]), indices).round(6).tolist()
    [0.5]
    """
    known = ~np.isnan(indices)
    with np.errstate(invalid="ignore"):
        centred = known * (years[:, None] - years @ known / known.sum(axis=0))
        logs = np.log(np.nan_to_num(indices) + INDEX_OFFSET)
        return np.asarray((centred * logs).sum(axis=0) / np.square(centred).sum(axis=0))
