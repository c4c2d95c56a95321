"""Sums of many species' draws, and the rates of those sums."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.draws import DynamicsDraws
from birdpop_core.dynamics.vital_rates.departures import departures_of
from birdpop_core.inference.summaries import summarise

QUANTITIES = ("abundance", "recruits", "losses", "g", "r", "l", "g_t1")
STATISTICS = ("", "_lower", "_upper", "_mean", "_sd")
"""Endings of the columns that describe a quantity's draws; the first is the median."""

_SITES_AT_ONCE = 64


@dataclass(frozen=True)
class Birds:
    """N by year and draw, and R for each year after the first. L follows: ``N[t-1] - N[t] + R[t]``.

    ``departures`` stacks the parts of `Departures` by year. It is None if any species came without its counts.
    """

    years: range
    abundance: NDArray[np.int64]
    recruits: NDArray[np.int64]
    departures: Floats | None = None

    def __add__(self, other: Birds) -> Birds:
        """The sum, draw by draw, over the years and draws that both have."""
        years = range(max(self.years.start, other.years.start), min(self.years.stop, other.years.stop))
        draws = min(self.abundance.shape[1], other.abundance.shape[1])
        (abundance, recruits), (more, more_recruits) = self._part(years, draws), other._part(years, draws)
        departures = None
        if self.departures is not None and other.departures is not None:
            ours, theirs = (
                self.departures[:, years.start - self.years.start :],
                other.departures[:, years.start - other.years.start :],
            )
            departures = ours[:, : len(years)] + theirs[:, : len(years)]
        return Birds(years, abundance + more, recruits + more_recruits, departures)

    def _part(self, years: range, draws: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        first = years.start - self.years.start
        return self.abundance[first:][: len(years), :draws], self.recruits[first:][: len(years[1:]), :draws]


def birds_by_site(fit: DynamicsDraws, order: NDArray[np.integer]) -> Iterator[tuple[str, Birds]]:
    """Each site's birds, with the draws in the given order."""
    years, departures = range(fit.years[0], fit.years[-1] + 1), departures_of(fit)
    for start in range(0, len(fit.sites), _SITES_AT_ONCE):
        part = slice(start, start + _SITES_AT_ONCE)
        abundance, recruits = (each[order].transpose(1, 2, 0) for each in (fit.abundance(part), fit.recruits[:, part]))
        for row, (site, *arrays) in enumerate(zip(fit.sites[part], abundance, recruits, strict=True), start):
            present, recruited = (np.array(each, dtype=np.int64, order="C") for each in arrays)
            yield site, Birds(years, present, recruited, None if departures is None else departures[:, row].copy())


def birds_in_all(fit: DynamicsDraws, order: NDArray[np.integer]) -> Birds:
    """The birds of all sites together, with the draws in the given order."""
    (abundance, recruits, _), departures = fit._sums(), departures_of(fit)
    summed = None if departures is None else departures.sum(axis=1)
    return Birds(range(fit.years[0], fit.years[-1] + 1), abundance[order].T, recruits[order].T, summed)


def describe(birds: Birds, level: float) -> Floats:
    """A row a year, with the `STATISTICS` of each of the `QUANTITIES` in turn.

    ``g``, ``r`` and ``l`` are ``N[t] - N[t-1]``, R and L over ``N[t-1]``; ``g_t1`` is
    ``(N[t] - N[1]) / N[1]``. All but abundance are missing in the first year. A rate leaves out
    the draws in which it would divide by 0, and is missing where those are more than half.

    An sd is never less than a difference of one bird in one draw would give. Draws that all
    agree would otherwise claim to be exact, and take infinite weight in the slopes.
    """
    abundance = birds.abundance.astype(np.float64)
    none = np.full_like(abundance[:1], np.nan)
    before, recruits = np.vstack([none, abundance[:-1]]), np.vstack([none, birds.recruits])
    first = np.vstack([none, np.broadcast_to(abundance[0], birds.recruits.shape)])
    losses, one = before - abundance + recruits, np.ones_like(abundance)
    amounts = np.array([abundance, recruits, losses, abundance - before, recruits, losses, abundance - first])
    divisors = np.array([one, one, one, before, before, before, first])
    draws = amounts / np.where(divisors > 0, divisors, np.nan)
    usable = np.count_nonzero(~np.isnan(draws), axis=-1)
    kept = 2 * usable >= draws.shape[-1]
    draws, usable = draws[kept], usable[kept]
    least_sd = 1 / (divisors[kept].mean(axis=-1) * np.sqrt(usable))
    described = np.full((*kept.shape, len(STATISTICS)), np.nan)
    sd = np.maximum(np.nanstd(draws, axis=-1, ddof=1), least_sd)
    described[kept] = np.column_stack([*summarise(draws, level, skip_missing=True), np.nanmean(draws, axis=-1), sd])
    return described.transpose(1, 0, 2).reshape(len(abundance), -1)
