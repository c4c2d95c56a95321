"""Numbers as people write them: with a decimal point or comma, and with or without marks between thousands."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from birdpop_core.errors import InputError
from birdpop_core.io.tables.parsing.cells import cell_text, distinct, is_missing
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.notices import warn

_UNMISTAKABLE = re.compile(r"-?\d{1,20}(?:\.(?:\d\d?|\d{4,20}))?", re.ASCII)
_PLAIN = re.compile(r"[+-]?(?:\d+([.,])?\d*|([.,])\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_TO_ASCII = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | str.maketrans(
    "\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '"
)
_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_LONGEST = 400


class AmbiguousNumberError(InputError):
    """A cell such as ``1,234``, in a table that does not show which mark is its decimal one."""


class Number(NamedTuple):
    """One cell's value, and the decimal mark that it shows.

    A cell such as ``1,234`` is *ambiguous*: it has this *value* if its *mark* is the decimal one, else 1000 times it.
    """

    value: float
    mark: str | None = None
    ambiguous: bool = False


def parse_number(cell: object) -> Number | None:
    """The number in a cell, NaN if the cell is empty or NA, and None if it holds anything else.

    >>> parse_number("1.234,5"), parse_number("about 20")
    (Number(value=1234.5, mark=',', ambiguous=False), None)
    """
    if isinstance(cell, str) and _UNMISTAKABLE.fullmatch(cell):
        return Number(float(cell), "." if "." in cell else None)
    if isinstance(cell, int | float | Decimal | np.number) and not isinstance(cell, bool):
        return None if math.isinf(cell) else Number(float(cell))
    text = cell_text(cell)
    number = _parse(text if text.isascii() else text.translate(_TO_ASCII)) if len(text) < _LONGEST else None
    return None if number and math.isinf(number.value) else number


def _parse(text: str) -> Number | None:
    if match := _PLAIN.fullmatch(text):
        return Number(float(text.replace(",", ".")), match[1] or match[2], bool(_AMBIGUOUS.fullmatch(text)))
    if match := _GROUPED.fullmatch(text):
        return Number(float(text.replace(match[1], "").replace(",", ".")), match[2] or _OTHER_MARK.get(match[1]))
    return Number(math.nan) if is_missing(text) else None


def numbers(table: RawTable, key: str, *, small: bool = False, advice: str = "correct it") -> NDArray[np.float64]:
    """A column as numbers, NaN where it is empty or NA. Any other cell is refused, with this *advice*.

    Whether ``1,234`` is a decimal is settled by the column's other cells, then by the other columns, then by the
    table's format. In a *small* column, whose values never reach 1000, it always is.
    """
    column = table.cells[key]
    if column.dtype.kind in "iuf":
        values = column.to_numpy(dtype=np.float64, na_value=np.nan)
        table.refuse_any(key, np.isinf(values), f"is not a number; {advice}")
        return values
    codes, cells = distinct(column)
    parsed = list(map(parse_number, cells))
    if None in parsed:
        table.refuse_any(key, np.array([number is None for number in parsed])[codes], f"is not a number; {advice}")
    return settled(table, key, [number or Number(math.nan) for number in parsed], small=small)


def settled(table: RawTable, key: str, parsed: list[Number], *, small: bool = False) -> NDArray[np.float64]:
    """The values of a column whose distinct cells are *parsed*, once the ambiguous among them are settled."""
    codes = distinct(table.cells[key])[0]
    values = np.array([number.value for number in parsed])
    for mark in () if small else {number.mark for number in parsed if number.ambiguous}:
        doubtful = np.array([number.ambiguous and number.mark == mark for number in parsed])
        rows = doubtful[codes]
        if rows.any() and _decimal_mark(table, key, parsed, str(mark), rows) != mark:
            values[doubtful] = np.round(values[doubtful] * 1000)
    return values[codes]


def _decimal_mark(table: RawTable, key: str, parsed: list[Number], mark: str, rows: NDArray[np.bool_]) -> str:
    """The decimal mark for the ambiguous *rows* of a column, all of which hold *mark*."""
    given = table.table_format.decimal_mark
    shown = _marks(parsed) or _marks_of_table(table)
    if len(shown) == 1:
        decimal = shown.pop()
        if decimal != (given or mark):
            meaning = "a decimal" if decimal == mark else "thousands"
            warn(
                f"{table.describe(key, rows)} and its like were read as {meaning}, because other numbers in the file "
                f"have a decimal {_MARK_NAMES[decimal]}."
            )
        return decimal
    if given or (mark == "." and table.favours_point and "," not in _marks(parsed)):
        return given or "."
    raise AmbiguousNumberError(
        f"{table.describe(key, rows)} could be a decimal or thousands; say which mark is the decimal one with "
        "`decimal='point'` or `decimal='comma'`."
    )


def _marks(parsed: Iterable[Number | None]) -> set[str]:
    return {number.mark for number in parsed if number and number.mark and not number.ambiguous}


def _marks_of_table(table: RawTable) -> set[str]:
    """The decimal marks in the columns that hold nothing but numbers. Dates and times such as 3.06 show nothing."""
    marks: set[str] = set()
    for key, column in table.cells.items():
        if key not in table.ids | {"date", "time"} and column.dtype.kind == "O":
            parsed = list(map(parse_number, distinct(column)[1]))
            marks |= set() if None in parsed else _marks(parsed)
    return marks
