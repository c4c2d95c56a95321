"""From species' indices to one indicator: each is bounded, and the means of their yearly changes are chained."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from birdpop_core.arrays import Floats, Integers
from birdpop_core.indicators.species_series import SpeciesSeries

BASE, _FLOOR, _TRUSTED, _MOST_ERROR, _MOST_CHANGE = 100, 1, 10, 3, np.log(10)


def at_base_100(series: SpeciesSeries) -> Floats:
    """The estimates, 100 in the species' base year: one that is 100 already, or has no error, or else the first."""
    estimate = series.estimate
    for found in (estimate == BASE, (series.sd == 0) & (estimate > 0), estimate > 0):
        if found.any():
            return np.asarray(estimate * BASE / estimate[found.argmax()])
    return estimate


def why_left_out(series: SpeciesSeries) -> str:
    """The reason, or nothing for a series that can be used."""
    if len(series.years) < 2 or not (series.estimate > 0).any():
        return "no birds, or an index in under two years"
    errors = series.sd[(at_base_100(series) >= _TRUSTED) & (series.sd > 0)]
    return (
        f"a mean error of {_MOST_ERROR} times the index or more" if errors.size and errors.mean() >= _MOST_ERROR else ""
    )


def is_bounded(series: SpeciesSeries) -> bool:
    """Whether the estimates themselves meet the floor, or the limit on one year's change."""
    index = at_base_100(series)
    return bool((index < _FLOOR).any() or (np.abs(np.diff(np.log(index))) > _MOST_CHANGE).any())


def bounded_draws(series: SpeciesSeries, draws: int, random: np.random.Generator) -> Floats:
    """The log change since the first year, by year and draw. No index is under 1, nor changes tenfold in a year."""
    index = at_base_100(series)
    logs = series.log_draws(draws, random) + np.float32(np.log(index.max() / series.estimate.max()))
    logs[index < _FLOOR] = 0
    logs = logs.clip(min=0)
    return np.asarray(
        np.diff(logs, axis=0, prepend=logs[:1]).clip(-_MOST_CHANGE, _MOST_CHANGE).cumsum(axis=0), np.float32
    )


@dataclass(frozen=True, eq=False)
class Chain:
    """The `logs` of an indicator over its `base` year's, by year and draw.

    `changes` has each species' mean log change from each year to the next, NaN where it lacks either. `passed` are the
    years that some species have and the indicator does not.
    """

    years: Integers
    base: int
    logs: Floats
    changes: pd.DataFrame
    passed: Integers


class Links:
    """The running sums of one group in one region. Species with the same years share one sum."""

    def __init__(self) -> None:
        self._sums: dict[tuple[int, ...], Floats] = {}
        self._means: dict[str, pd.Series] = {}

    def add(self, species: str, years: Integers, logs: Floats) -> None:
        key = tuple(years.tolist())
        self._sums[key] = self._sums.get(key, 0) + logs
        self._means[species] = pd.Series(logs.mean(axis=1, dtype=float), years)

    def chained(self, base: int | None) -> Chain | None:
        """The unbroken run of years that holds the `base` year, or else the longest, from its first year."""
        means = pd.DataFrame(self._means).sort_index()
        # A year that most species skip would cut their changes out of the chain, and leave it to the few.
        usual = means[2 * means.notna().sum(axis=1) >= (means.ffill().notna() & means.bfill().notna()).sum(axis=1)]
        runs = usual.diff().isna().all(axis=1).cumsum()
        held = base in runs.index and (runs == runs[base]).sum() > 1
        kept = usual[runs == (runs[base] if held else runs.mode().max())] if len(usual) else usual
        if len(kept) < 2:
            return None
        years, changes = kept.index.to_numpy(), kept.diff().iloc[1:].dropna(axis=1, how="all")
        steps = np.zeros((len(years), next(iter(self._sums.values())).shape[1]))
        for own, sums in self._sums.items():
            at = pd.Index(own).get_indexer(years)
            both = np.flatnonzero((at[1:] >= 0) & (at[:-1] >= 0))
            steps[both + 1] += sums[at[both + 1]] - sums[at[both]]
        steps[1:] /= changes.notna().sum(axis=1).to_numpy()[:, None]
        logs, base = steps.cumsum(axis=0), int(base if held and base is not None else years[0])
        return Chain(years, base, logs - logs[years == base], changes, np.setdiff1d(means.index, years))
