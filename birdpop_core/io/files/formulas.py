"""Text that a spreadsheet would run as a formula: made safe in a CSV, and restored on reading.

Such text gets an apostrophe in front. So does text that already looks protected, which makes
`restore_text` the exact inverse of `protect_text`.
"""

import re

import pandas as pd

_FORMULA = r"'*(?:[\t\r\n]|\s*[=+\-@])"
_NEEDS_PROTECTION = re.compile(_FORMULA)
_IS_PROTECTED = re.compile("'" + _FORMULA)
_PLAIN_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")


def protect_text(text: str) -> str:
    """*text* with an apostrophe in front if it begins like a formula and is not a plain number.

    >>> protect_text("=1+1"), protect_text("-1"), protect_text("heath")
    ("'=1+1", '-1', 'heath')
    """
    if _NEEDS_PROTECTION.match(text) and not _PLAIN_NUMBER.fullmatch(text):
        return "'" + text
    return text


def restore_text(text: str) -> str:
    """The text that `protect_text` was given.

    >>> restore_text("'=1+1"), restore_text("'t Zand")
    ('=1+1', "'t Zand")
    """
    return text[1:] if text.startswith("'") and _IS_PROTECTED.match(text) else text


def protect(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy of *frame* whose headers and text cells are safe in a CSV. Numbers are untouched."""
    safe = frame.copy(deep=False)
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype.kind in "OSU" and _holds_formula(column):
            safe.isetitem(position, column.astype(object).map(_protect_cell).to_numpy())
    safe.columns = frame.columns.map(_protect_cell)
    return safe


def _holds_formula(column: pd.Series) -> bool:
    return any(isinstance(cell, str) and protect_text(cell) != cell for cell in column.unique())


def _protect_cell(cell: object) -> object:
    return protect_text(cell) if isinstance(cell, str) else cell
