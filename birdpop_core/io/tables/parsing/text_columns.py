"""Columns of names, and columns whose type has to be told from their cells."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core.io.files.formulas import restore_text
from birdpop_core.io.tables.parsing.cells import as_category, as_text, cell_text, distinct, is_missing, quoted
from birdpop_core.io.tables.parsing.number_cells import AmbiguousNumberError, Number, parse_number, settled
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.tables.site_ids import plain_id
from birdpop_core.notices import listing, warn

_CODE = re.compile(r"0\d+|\d{16,}", re.ASCII)
_NO_VALUE = re.compile(r"[-\u2013\u2014.?]+|#[A-Z/0]+[!?]")
_NUMBER_FORMATS = (
    (re.compile(r"[0-9]+[.,]0"), re.compile(r"[.,]0")),
    *((re.compile(rf"0|[1-9][0-9]{{0,2}}({mark}[0-9]{{3}})*"), re.compile(mark)) for mark in (",", "[ \u202f]")),
)
_PADDING = re.compile(r"\s+|(?<![0-9.,])0+(?=[0-9])")
_MOST_CATEGORIES = 100


def labels(table: RawTable, key: str, *, na_is_missing: bool = False) -> pd.Series:
    """A column as categories of clean text. An empty cell is missing.

    Digits stay as they are written, except in a column that is all like ``7.0`` or all like ``49,001``, as programs
    format whole numbers.
    """
    codes, cells = distinct(table.cells[key])
    texts = [cell_text(cell) if table.typed else restore_text(cell_text(cell)) for cell in cells]
    for whole_number, marks in _NUMBER_FORMATS:
        if all(whole_number.fullmatch(text) or is_missing(text) for text in texts):
            texts = [text if is_missing(text) else marks.sub("", text) for text in texts]
    kept = [None if not text or (na_is_missing and is_missing(text)) else text for text in texts]
    return pd.Series(as_category(codes, kept), index=table.cells.index)


def translated(table: RawTable, key: str, meaning: Callable[[str], float | None]) -> RawTable:
    """The table with a number for each cell of a column that has a *meaning*, such as 6 for ``June``."""
    if table.cells[key].dtype.kind in "iuf":
        return table
    codes, cells = distinct(table.cells[key])
    values = [cell if (value := meaning(cell_text(cell))) is None else value for cell in cells]
    return table.with_values(**{key: as_category(codes, values)})


def inferred(table: RawTable, key: str, *, small: bool = False, measured: bool = False) -> pd.Series:
    """A column as numbers if all of its cells are, and else as text. Codes such as ``007`` are text.

    A column of a typed source keeps its type unless it is known to be *measured*. Only in a measured column is an
    ambiguous number refused: any other may never be used, so it stays text, with a warning.
    """
    column = table.cells[key]
    if table.typed and not (measured and column.dtype.kind == "O"):
        is_text = isinstance(column.dtype, pd.CategoricalDtype) and not column.cat.ordered
        return as_text(labels(table, key)) if is_text and column.cat.categories.dtype.kind == "O" else column
    values = _all_numbers(table, key, small, measured)
    if values is not None:
        is_whole = bool((np.abs(values) < 2**53).all() and (values == np.round(values)).all())
        return pd.Series(values.astype(np.int64) if is_whole else values, index=column.index)
    return categories(table, key, labels(table, key, na_is_missing=True))


def categories(table: RawTable, key: str, names: pd.Series) -> pd.Series:
    """The *names* as text. If they are few, as classes are, those that look alike are pointed out."""
    if len(names.cat.categories) <= _MOST_CATEGORIES:
        warn_of_lookalikes(table, key, names)
    return as_text(names)


def _all_numbers(table: RawTable, key: str, small: bool, measured: bool) -> NDArray[np.float64] | None:
    """The column's values, or None if it is text. A few words among numbers are pointed out."""
    codes, cells = distinct(table.cells[key])
    parsed = [_covariate_number(cell, measured) for cell in cells]
    if None in parsed and np.array([number is None for number in parsed])[codes].any():
        readable = [parse_number(cell) for cell in cells]
        words = np.array([number is None for number in readable])[codes]
        values = np.array([number is not None and not math.isnan(number.value) for number in readable])
        if words.any() and values[codes].sum() > words.sum() * (0 if measured else 4):
            warn(f"{table.describe(key, words)} is not a number, so the whole column was read as text.")
        return None
    try:
        return settled(table, key, [number or Number(math.nan) for number in parsed], small=small)
    except AmbiguousNumberError as error:
        if measured:
            raise
        warn(f"{error} The column was read as text.")
        return None


def warn_of_lookalikes(table: RawTable, key: str, names: pd.Series) -> None:
    """Warn of *names* that differ only in case, separators, padding or a last full stop. They stay distinct."""
    groups = defaultdict(list)
    for name in names.cat.categories.tolist():
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        groups[plain_id(_PADDING.sub("", plain))].append(name)
    alike = [" / ".join(map(quoted, group)) for group in groups.values() if len(group) > 1]
    if alike:
        warn(
            f"{table.name}, column {quoted(table.headers[key] or key)}: {listing(alike, most=5)} were read as "
            "different; if they are the same, spell them alike."
        )


def _covariate_number(cell: object, measured: bool) -> Number | None:
    if isinstance(cell, str):
        text = cell.strip()
        if _NO_VALUE.fullmatch(text):
            return Number(math.nan)
        if not measured and _CODE.fullmatch(text):
            return None
    return parse_number(cell)
