"""Splitting counts into strata, and combining the strata's totals through their covariances."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from birdpop_core.arrays import Integers
from birdpop_core.errors import DataError, InputError
from birdpop_core.notices import listing, warn
from birdpop_core.trends.trim.count_array import CountTable, categories_of
from birdpop_core.trends.trim.design import design_for
from birdpop_core.trends.trim.estimation import solve
from birdpop_core.trends.trim.settings import Settings, starts_within
from birdpop_core.trends.trim.support import supported_changepoints
from birdpop_core.trends.trim.totals import Series, TimeTotals, expected_counts, time_totals

_YEAR_EFFECTS = Settings(model=3, external=True)


def split(rows: pd.DataFrame, column: str) -> dict[str, pd.DataFrame]:
    """The rows of each stratum, from its first survey to its last. A site lies in just one stratum."""
    codes, names = categories_of(rows[column])
    by_site = pd.Series(codes, rows.index).groupby(rows["site"])
    lowest = by_site.transform("min")
    if (wrong := rows["site"][lowest != by_site.transform("max")]).size:
        raise InputError(
            f"Each site needs one {column}, but there is none or more than one for "
            f"{listing(wrong.unique(), most=10)}; correct those rows."
        )
    strata = {}
    for code, name in enumerate(names):
        own = rows[lowest == code]
        years = own["year"][own["count"].notna()]
        strata[name] = own[own["year"].between(years.min(), years.max())]
    return strata


def settings_within(settings: Settings, first: int, last: int) -> Settings:
    """The settings for a stratum that was surveyed only from *first* to *last*."""
    if not settings.changepoints:
        return settings
    if within := starts_within(settings.changepoints, first, last):
        return replace(settings, changepoints=within)
    return replace(settings, model=1, changepoints=(), stepwise=False)


def check_overlap(tables: Mapping[str, CountTable], span: tuple[int, int]) -> None:
    """Refuse strata that `combined` could not link, and tell of years of *span* that none of them has."""
    above_zero = {}
    for name, table in tables.items():
        birds = (table.counts != 0).any(axis=(0, 2)).astype(float)
        above_zero[name] = table.years, Series(birds, np.diag(birds))
    pattern = _as_sites(above_zero)
    first, last = pattern.years[[0, -1]]
    if (first, last) != span:
        warn(f"No stratum was surveyed outside {first} to {last}, so the other years were left out.")
    if np.isnan(pattern.counts).any():
        try:
            supported_changepoints(pattern, _YEAR_EFFECTS)
        except DataError:
            spans = [f"{name}: {table.years[0]} to {table.years[-1]}" for name, table in tables.items()]
            raise DataError(
                f"The strata cannot be combined, because their years with birds do not overlap or leave a gap "
                f"({listing(spans, most=10)}); merge strata, or choose other years."
            ) from None


def combined(strata: Mapping[str, TimeTotals]) -> TimeTotals:
    """The sum of independent strata.

    Where a stratum lacks early or late years, they are imputed from the others: the strata become the sites of
    model 3, with their covariances as given (section 5.2.3).
    """
    imputed, fitted = (
        _as_sites({name: (part.years, getattr(part, kind)) for name, part in strata.items()})
        for kind in ("imputed", "fitted")
    )
    years, observed = imputed.years, np.zeros(len(imputed.years))
    for name, part in strata.items():
        observed[part.years - years[0]] += part.observed
        if len(part.years) < len(years):
            warn(f"{name} has only {part.years[0]} to {part.years[-1]}; its other years are imputed from the rest.")
    return TimeTotals(years, _sum(imputed), _sum(fitted), observed)


def _as_sites(strata: Mapping[str, tuple[Integers, Series]]) -> CountTable:
    every_year = np.concatenate([years for years, _ in strata.values()])
    years = np.arange(every_year.min(), every_year.max() + 1)
    counts = np.full((len(strata), len(years), 1), np.nan)
    covariance = np.zeros((len(strata), len(years), len(years)))
    for row, (own_years, series) in enumerate(strata.values()):
        within = slice(own_years[0] - years[0], own_years[-1] - years[0] + 1)
        counts[row, within, 0], covariance[row, within, within] = series.values, series.covariance
    return CountTable(np.array(list(strata), dtype=object), years, (), counts, np.ones_like(counts), (), covariance)


def _sum(table: CountTable) -> Series:
    if not np.isnan(table.counts).any():
        return Series(table.counts.sum(axis=(0, 2)), np.sum(np.asarray(table.covariance), axis=0))
    solution = solve(design_for(table, 3), _YEAR_EFFECTS)
    return time_totals(solution, expected_counts(solution)).imputed
