"""Single cells, and columns held as their distinct cells.

Real columns repeat a few values, so each distinct cell is parsed once and the result is spread by its code.
"""

import datetime
import re
import string
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core.notices import in_quotes

Codes = NDArray[np.signedinteger[Any]]

_MISSING = frozenset({"", "na", "n/a", "n.a.", "nan", "null", "#n/a", "<na>"})
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\u2060\ufeff\ud800-\udfff]")
_NARROW = {ord(sign) + 0xFEE0: sign for sign in string.ascii_letters + string.digits} | {0xA0: " "}


def distinct(column: pd.Series) -> tuple[Codes, list[Any]]:
    """The codes and cells for which ``cells[codes[i]]`` is row *i*. The last cell, of code -1, is None."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array.codes, [*column.array.categories.tolist(), None]
    try:
        codes, cells = pd.factorize(column)
    except (TypeError, NotImplementedError):
        codes, cells = pd.factorize(column.map(str))
    return codes, [*cells.tolist(), None]


def as_category(codes: Codes, cells: Sequence[object]) -> pd.Categorical:
    """The column ``cells[codes]``, in which equal cells share one category and None is missing."""
    numbering: dict[object, int] = {}
    merged = [-1 if cell is None else numbering.setdefault(cell, len(numbering)) for cell in cells]
    categories = pd.Index(list(numbering), dtype=object)
    return pd.Categorical.from_codes(np.array(merged, dtype=np.int32)[codes], categories, validate=False)


def as_text(column: pd.Series) -> pd.Series:
    """A column of text categories in pandas' ordinary type for text."""
    codes, cells = distinct(column)
    texts = pd.Series([*cells[:-1], ""]).array
    return pd.Series(texts.take(codes, allow_fill=True), index=column.index)


def cell_text(cell: object) -> str:
    """What a cell shows, without outer spaces and invisible characters, with accents composed and letters narrow.

    >>> cell_text(" Ho\\u0308he\\u00a0") == "H\\u00f6he", cell_text(7.0), cell_text(None)
    (True, '7', '')
    """
    if isinstance(cell, str):
        if cell.isascii() and cell.isprintable():
            return cell.strip()
        return unicodedata.normalize("NFC", _INVISIBLE.sub("", cell).translate(_NARROW)).strip()
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return cell.date().isoformat()
    return cell_text(cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else str(cell))


def is_missing(text: str) -> bool:
    """Whether text is one of the usual ways to write that there is no value."""
    return text.lower() in _MISSING


def is_filled(column: pd.Series) -> NDArray[np.bool_]:
    """Which rows of a column hold anything but spaces."""
    if column.dtype.kind in "biufmM":
        return np.asarray(column.notna())
    codes, cells = distinct(column)
    return np.array([bool(cell_text(cell)) for cell in cells])[codes]


def quoted(cell: object) -> str:
    """A cell as a message shows it."""
    return in_quotes(cell_text(cell))
