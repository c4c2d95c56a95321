"""Surveys that a table of counts holds more than once: as a row written twice, or as several visits."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core.errors import InputError
from birdpop_core.io.tables.parsing.cells import distinct, quoted
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.tables.parsing.species_names import SURVEY_COLUMNS
from birdpop_core.io.tables.parsing.text_columns import labels
from birdpop_core.notices import counted, listing, warn

VISITS = ("max", "sum", "mean")
Ids = NDArray[np.int64]

_SPECIES_KEYS = ("species", "aou")
_TWO_WINTERS = pd.Timedelta(days=200)


def survey_keys(table: RawTable, *, by_species: bool, by_month: bool) -> list[str]:
    """The columns that tell one survey from another."""
    species = [key for key in _SPECIES_KEYS if by_species and key in table][:1]
    return [*species, *(["site"] if "site" in table else []), "year", *(["month"] if by_month else [])]


def ids_of(table: RawTable, keys: Sequence[str]) -> Ids:
    """A number for each row, which rows share if they agree in these columns."""
    ids = np.zeros(len(table.cells), dtype=np.int64)
    for key in keys:
        codes, values = distinct(labels(table, key) if key in _SPECIES_KEYS else table.cells[key])
        ids = (pd.factorize(ids)[0] if ids.max(initial=0) >= 2**31 else ids) * len(values) + codes + 1
    return ids


def one_count_a_survey(table: RawTable, keys: Sequence[str], visits: str | None, *, refuse: bool = True) -> RawTable:
    """Combine a survey's `visits`. Without them, drop a row that is written twice and `refuse` any other repeat.

    A row without a count gives way to another row for that survey.
    """
    surveys = ids_of(table, keys)
    if np.diff(np.sort(surveys)).all():
        return table
    blank = table.cells["count"].isna().to_numpy()
    order = np.argsort(blank, kind="stable")
    later = np.empty(len(order), dtype=bool)
    later[order] = pd.Index(surveys[order]).duplicated()
    table, surveys = table.where(~(later & blank)), surveys[~(later & blank)]
    if visits:
        return _visits_combined(table, surveys, visits)
    twice = pd.Index(ids_of(table, list(table.headers))).duplicated()
    repeated = pd.Index(surveys).duplicated() & ~twice
    if not repeated.any():
        return table.without(twice, "written twice; if they are visits of their own, give `visits`")
    if refuse:
        raise _repeat_error(table.where(surveys == surveys[repeated.argmax()]), keys, int(repeated.sum()))
    return table


def combined(table: RawTable, ids: Ids, how: str) -> RawTable:
    """One row for each id, with the `how` of its counts: the row of the highest count for max, else the earliest."""
    counts = pd.Series(table.cells["count"].to_numpy())
    days = table.cells["date"].to_numpy() if "date" in table else np.zeros(len(ids))
    order = np.lexsort([days, -counts.fillna(-1)] if how == "max" else [days])
    first = np.empty(len(ids), dtype=bool)
    first[order] = ~pd.Index(ids[order]).duplicated()
    values = counts.groupby(ids).transform(how).where(counts.groupby(ids).transform("count") > 0)
    return replace(table, cells=table.cells.assign(count=values.to_numpy())[first])


def _visits_combined(table: RawTable, surveys: Ids, how: str) -> RawTable:
    sizes = np.unique(surveys[table.cells["count"].notna().to_numpy()], return_counts=True)[1]
    if (sizes > 1).any():
        row = "the visit with most birds" if how == "max" else "the first visit"
        uneven = how != "mean" and sizes.min() < sizes.max()
        caution = f" Surveys have {sizes.min()} to {sizes.max()} visits, and more visits give a higher {how}."
        warn(
            f"{table.name}: the count of {counted((sizes > 1).sum(), 'survey')} is the {how} of several visits; any "
            f"other column is that of {row}.{caution if uneven else ''}"
        )
    return combined(table, surveys, how)


def _repeat_error(twins: RawTable, keys: Sequence[str], repeats: int) -> InputError:
    survey = ", ".join(f"{key} {twins.cells[key].iloc[0]}" for key in keys)
    others = f", and {counted(repeats - 1, 'more repeat')}" if repeats > 1 else ""
    remedy = "keep one count for each, or combine the visits with `visits` max, sum or mean"
    if "month" in twins and "month" not in keys:
        remedy += " (trim reads counts by month with `monthly`)"
    if "site" not in twins:
        remedy += " (if there are several sites, name their column with `site_column`)"
    if "date" in twins and twins.cells["date"].max() - twins.cells["date"].min() > _TWO_WINTERS:
        remedy += " (if they belong to two winters, give `season_start`)"
    texts = [key for key in twins.headers if key not in SURVEY_COLUMNS and _differs_in_words(twins.cells[key])]
    if "species" not in twins and texts:
        remedy += f" (if {quoted(twins.headers[texts[0]])} names species, choose one with `species`)"
    rows = listing(twins.cells.index, most=5)
    return InputError(f"{twins.name} has more than one count for {survey} (rows {rows}){others}; {remedy}.")


def _differs_in_words(column: pd.Series) -> bool:
    return len({cell for cell in column if isinstance(cell, str) and any(map(str.isalpha, cell))}) > 1
