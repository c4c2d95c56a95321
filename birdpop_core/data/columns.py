"""The columns of a table: the normal form of their names, and their numbers."""

import re
import unicodedata

import pandas as pd

from birdpop_core.errors import InputError
from birdpop_core.notices import listing

_SEPARATORS = re.compile(r"[\W_]+")


def header_key(name: object) -> str:
    """A header in lower_snake_case.

    >>> header_key(" Site ID "), header_key("TimeAdj.meanlog")
    ('site_id', 'timeadj_meanlog')
    """
    return _SEPARATORS.sub("_", unicodedata.normalize("NFKC", str(name)).lower()).strip("_")


def column_named(table: pd.DataFrame, name: str, what: str, option: str = "") -> str:
    """The column of this name, in any letter case or spacing. `what` the table is begins the refusal."""
    found = [column for column in table.columns if header_key(column) == header_key(name)]
    if not found:
        known = listing(column for column in table.columns if column != "geometry")
        raise InputError(f"{what} have no column {name!r}{option and f' ({option})'}; they have {known}.")
    return name if name in found else found[0]


def numbers_in(table: pd.DataFrame, column: str) -> pd.Series:
    """A column as floats, with NaN for what is missing. Text is refused."""
    if column not in table:
        raise InputError(f"There is no column {column!r}; choose from {listing(table.columns)}.")
    numbers = pd.to_numeric(table[column], errors="coerce").astype("float64")
    text = table[column][numbers.isna() & table[column].notna()]
    if len(text):
        raise InputError(f"The column {column!r} holds {text.iloc[0]!r}, which is not a number; correct or empty it.")
    return numbers
