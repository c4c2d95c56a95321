"""The user's answers to what a table leaves open."""

import codecs
from dataclasses import dataclass

from birdpop_core.errors import InputError

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class TableFormat:
    """How to read a table whose format is ambiguous. The readers take it as `table_format`.

    A file that shows its own format is read by that instead. For example, ``1,200`` may be a decimal or a thousand and
    two hundred, but a ``1,5`` in the same column settles it.

    Attributes
    ----------
    encoding
        The encoding of a text file that is not Unicode, such as ``cp1250``. With None it is guessed, with a warning.
    delimiter
        What separates the cells: one ASCII character, or the word ``comma``, ``semicolon``, ``tab``, ``space`` or
        ``pipe``. With None it is found from the first rows.
    decimal
        The decimal mark, ``point`` or ``comma``. With None it is found from the table's numbers, and those that remain
        ambiguous are refused.
    date_order
        The order of day, month and year in dates: ``dmy``, ``mdy`` or ``ymd``. With None it is found from the table's
        dates, and those that remain ambiguous are refused. Dates with points, such as 3.6.2020, are then read day
        first.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> table = pd.DataFrame({"area": ["1,200"]})
    >>> bp.read_table(table, numbers=["area"], table_format=bp.TableFormat(decimal="comma"))["area"].tolist()
    [1.2]
    >>> bp.read_table(table, numbers=["area"], table_format=bp.TableFormat(decimal="point"))["area"].tolist()
    [1200.0]
    """

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        if self.encoding and not _is_text_encoding(self.encoding):
            raise InputError(f"`encoding` {self.encoding!r} is unknown; give a name such as utf-8, cp1252 or cp1251.")
        separator = self.separator
        if separator and (len(separator) > 1 or separator in '"\r\n\0' or not separator.isascii()):
            raise InputError(
                f"`delimiter` {self.delimiter!r} cannot separate cells; give one ASCII character, or comma, "
                "semicolon, tab, space or pipe."
            )
        if self.decimal and self.decimal not in _DECIMAL_MARKS:
            raise InputError(f"`decimal` {self.decimal!r} is unknown; give point or comma.")
        if self.date_order and self.date_order not in DATE_ORDERS:
            raise InputError(f"`date_order` {self.date_order!r} is unknown; give dmy, mdy or ymd.")

    @property
    def separator(self) -> str | None:
        """The character that `delimiter` names, or None if none was given."""
        return _DELIMITERS.get(self.delimiter.lower(), self.delimiter) if self.delimiter else None

    @property
    def decimal_mark(self) -> str | None:
        """The character that `decimal` names, or None if none was given."""
        return _DECIMAL_MARKS[self.decimal] if self.decimal else None


def _is_text_encoding(name: str) -> bool:
    try:
        "a".encode(name)
        return "escape" not in codecs.lookup(name).name
    except (LookupError, ValueError):
        return False
