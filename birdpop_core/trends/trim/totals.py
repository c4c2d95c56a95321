"""Fitted and imputed totals by year, with their covariance (section 5.2)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from birdpop_core.arrays import Floats, Integers
from birdpop_core.trends.trim.estimation import Solution
from birdpop_core.trends.trim.external import centred_design, propagate


@dataclass(frozen=True)
class Series:
    """A value for each year, and the covariance between years."""

    values: Floats
    covariance: Floats

    @property
    def errors(self) -> Floats:
        """Standard errors. A variance that rounding has made negative is zero."""
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))


@dataclass(frozen=True)
class TimeTotals:
    """Weighted sums over sites and months: of counts with the gaps filled, of mu, and of counts."""

    years: Integers
    imputed: Series
    fitted: Series
    observed: Floats


def expected_counts(solution: Solution) -> Floats:
    """The unweighted mu of every cell, as sites by years by months."""
    design, table = solution.design, solution.design.table
    slots = design.slots(np.arange(table.counts.size))
    effects = design.effects(solution.parameters)[slots].sum(axis=0).reshape(table.counts.shape)
    return solution.levels[:, None, None] * np.exp(effects) / table.weights


def time_totals(solution: Solution, expected: Floats, chosen: NDArray[np.bool_] | bool = True) -> TimeTotals:
    """The totals over the *chosen* cells, such as those of one covariate category."""
    table = solution.design.table
    weights, surveyed = table.weights * chosen, table.counts >= 0
    observed = np.where(surveyed, weights * table.counts, 0).sum(axis=(0, 2))
    seen = _Gradient.of(solution, weights * expected * surveyed)
    unseen = _Gradient.of(solution, weights * expected * ~surveyed)
    every = seen + unseen
    if table.covariance is None:
        fitted = _model_covariance(solution, every)
        counted = _count_covariance(solution, weights * np.sqrt(expected) * surveyed)
        imputed = counted + fitted - _model_covariance(solution, seen)
    else:
        fitted = propagate(solution.surveys, _derivatives(solution, every))
        direct = weights * surveyed * np.eye(len(table.years))
        imputed = propagate(solution.surveys, _derivatives(solution, unseen) + direct)
    return TimeTotals(
        years=table.years,
        imputed=Series(observed + unseen.sites.sum(axis=0), imputed),
        fitted=Series(every.sites.sum(axis=0), fitted),
        observed=observed,
    )


@dataclass(frozen=True)
class _Gradient:
    """How totals of mu change with the site effects (G') and the profiled parameters (H - GF)."""

    sites: Floats
    times: Floats

    @classmethod
    def of(cls, solution: Solution, terms: Floats) -> "_Gradient":
        design, cells = solution.design, np.flatnonzero(terms)
        _, years, _ = np.unravel_index(cells, terms.shape)
        direct = design.sums(years, terms.shape[1], design.slots(cells), terms.ravel()[cells])
        sites = terms.sum(axis=2)
        used = sites.any(axis=1)
        return cls(sites, direct - sites[used].T @ solution.information.shifts[used])

    def __add__(self, other: "_Gradient") -> "_Gradient":
        return _Gradient(self.sites + other.sites, self.times + other.times)


def _model_covariance(solution: Solution, gradient: _Gradient) -> Floats:
    """``G diag(d)^-1 G' + (GF - H) E^-1 (GF - H)'`` (equation 72)."""
    from_sites = gradient.sites.T @ (gradient.sites / solution.information.sites[:, None])
    from_times = gradient.times @ solution.covariance @ gradient.times.T
    return solution.overdispersion * from_sites + from_times


def _count_covariance(solution: Solution, deviations: Floats) -> Floats:
    """``C var(f) C'`` (equation 81), from each cell's weighted Poisson standard deviation."""
    years = solution.design.table.years
    correlation = solution.serial_correlation ** np.abs(years[:, None] - years)
    products = np.tensordot(deviations, deviations, axes=([0, 2], [0, 2]))
    return solution.overdispersion * correlation * products


def _derivatives(solution: Solution, gradient: _Gradient) -> Floats:
    """P of equation 85: each total's derivative in each count, as sites by years by totals."""
    blocks, surveyed = solution.information, solution.design.table.counts >= 0
    through_sites = surveyed * (gradient.sites / blocks.sites[:, None])[:, None, :]
    through_times = np.linalg.solve(blocks.profiled, gradient.times.T)
    return through_sites + centred_design(solution.surveys, blocks) @ through_times
