"""Surveys that a table of counts holds more than once."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from birdpop_core.errors import InputError
from birdpop_core.io.parsing.cells import distinct
from birdpop_core.io.parsing.columns import labels
from birdpop_core.io.parsing.raw import RawTable
from birdpop_core.notices import counted, listing

_SPECIES_KEYS = ("species", "aou")


def without_repeats(table: RawTable, *, by_species: bool, by_month: bool) -> RawTable:
    """Refuse two counts of one survey. A row without a count gives way to another row for that survey."""
    species = [key for key in _SPECIES_KEYS if by_species and key in table][:1]
    keys = [*species, *(["site"] if "site" in table else []), "year", *(["month"] if by_month else [])]
    surveys = np.zeros(len(table.cells), dtype=np.int64)
    for key in keys:
        codes, values = distinct(labels(table, key) if key in species else table.cells[key])
        surveys = surveys * len(values) + codes + 1
    if np.diff(np.sort(surveys)).all():
        return table
    order = np.argsort(table.cells["count"].isna().to_numpy(), kind="stable")
    later = np.empty(len(order), dtype=bool)
    later[order] = pd.Index(surveys[order]).duplicated()
    repeated = later & table.cells["count"].notna().to_numpy()
    if repeated.any():
        raise _repeat_error(table.where(surveys == surveys[repeated.argmax()]), keys, int(repeated.sum()))
    return table.where(~later)


def _repeat_error(twins: RawTable, keys: Sequence[str], repeats: int) -> InputError:
    survey = ", ".join(f"{key} {twins.cells[key].iloc[0]}" for key in keys)
    others = f", and {counted(repeats - 1, 'more repeat')}" if repeats > 1 else ""
    remedy = "keep one count for each, or combine them"
    if "month" in twins and "month" not in keys:
        remedy += " (trim reads counts by month with --monthly)"
    if "site" not in twins:
        remedy += " (if there are several sites, name their column with --site-column)"
    rows = listing(twins.cells.index, most=5)
    return InputError(f"{twins.name} has more than one count for {survey} (rows {rows}){others}; {remedy}.")
