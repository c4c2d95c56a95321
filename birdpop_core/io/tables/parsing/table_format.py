"""The user's answers to what a table leaves open."""

import codecs
from dataclasses import dataclass

from birdpop_core.errors import InputError

_DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "pipe": "|"}
_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class TableFormat:
    """What settles an ambiguous table. A file that shows its own format is read by that instead.

    `encoding` is a name such as ``cp1250``; `delimiter` is one character, or comma, semicolon, tab, space or pipe;
    `decimal` is point or comma; `date_order` is dmy, mdy or ymd.

    >>> TableFormat(decimal="comma").decimal_mark
    ','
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
        """The character that `delimiter` names."""
        return _DELIMITERS.get(self.delimiter.lower(), self.delimiter) if self.delimiter else None

    @property
    def decimal_mark(self) -> str | None:
        """The character that `decimal` names."""
        return _DECIMAL_MARKS[self.decimal] if self.decimal else None


def _is_text_encoding(name: str) -> bool:
    try:
        "a".encode(name)
        return "escape" not in codecs.lookup(name).name
    except (LookupError, ValueError):
        return False
