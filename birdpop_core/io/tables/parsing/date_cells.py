"""Dates, months and times of day as people write them."""

import datetime
import re
import unicodedata
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from birdpop_core import limits
from birdpop_core.errors import InputError
from birdpop_core.io.tables.parsing.cells import Codes, cell_text, distinct, is_missing, quoted
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.tables.parsing.table_format import DATE_ORDERS
from birdpop_core.notices import counted, warn

Dates = NDArray[np.datetime64]

# English, German, French, Spanish, Portuguese, Italian, Dutch and Scandinavian, without accents.
_MONTH_NAMES = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maio maggio mei maj",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus augusti",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre desember",
)
_CLOCK = re.compile(r"(\d{1,2})[:h](\d\d)(?::(\d\d(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?", re.ASCII | re.IGNORECASE)
_TIME_OF_DAY = re.compile(r"[T ]\d{1,2}:\d\d.*", re.ASCII | re.DOTALL)
_COMPACT = re.compile(r"(?:19|20)\d{6}", re.ASCII)
_SERIAL = re.compile(r"([1-7]\d{4})(?:[.,]\d+)?", re.ASCII)
_SERIAL_ZERO = datetime.date(1899, 12, 30)


def month_of(text: str) -> int | None:
    """The number of the month that has this name or abbreviation.

    >>> month_of("Sept."), month_of("juil"), month_of("jui")
    (9, 7, None)
    """
    word = unicodedata.normalize("NFKD", text.lower().rstrip(".")).encode("ascii", errors="ignore").decode()
    months = [month for month, names in enumerate(_MONTH_NAMES, start=1) if f" {word}" in f" {names}"]
    return months[0] if len(word) >= 3 and word.isalpha() and len(months) == 1 else None


def hour_of(text: str) -> float | None:
    """A time on the clock in hours since midnight.

    >>> hour_of("05:30"), hour_of("1:15 PM"), hour_of("dawn")
    (5.5, 13.25, None)
    """
    match = _CLOCK.fullmatch(text)
    if not match or int(match[1]) > 24 or int(match[2]) > 59:
        return None
    hour = int(match[1]) % 12 + 12 * (match[4].lower() == "p") if match[4] else int(match[1])
    return hour + int(match[2]) / 60 + float(match[3] or 0) / 3600


def dates(table: RawTable, key: str, years: NDArray[np.float64] | None = None) -> Dates:
    """A column as days. A cell that is no date is missing, with a warning.

    The order of ``03/06/19`` is settled by the column's other cells, then by the *years* of its rows, then by the
    table's format. With points (``03.06.2019``) the day comes first unless one of those says otherwise.
    """
    column = table.cells[key]
    if column.dtype.kind == "M":
        return np.asarray(column.dt.tz_localize(None)).astype("datetime64[D]")
    codes, cells = distinct(column)
    texts = list(map(cell_text, cells))
    readings = _as_days(list(map(_readings, texts))).T
    is_date = ~np.isnat(readings).all(axis=0)
    unread = (~is_date & ~np.array(list(map(is_missing, texts))))[codes]
    if unread.any():
        warn(
            f"{table.describe(key, unread)} is not a date; it and its like were read as missing "
            f"({counted(unread.sum(), 'row')}). Write dates as 2019-06-03."
        )
    fitting = {
        order: days for order, days in zip(DATE_ORDERS, readings, strict=True) if not np.isnat(days[is_date]).any()
    }
    if not fitting:
        first, second = (texts[int((np.isnat(days) & is_date).argmax())] for days in readings[:2])
        raise InputError(
            f"{table.name}: the dates {quoted(first)} and {quoted(second)} have day, month and year in different "
            "orders, which `date_order` cannot settle; write all dates as 2019-06-03."
        )
    return _choose(table, key, fitting, codes, texts, years)[codes]


def years_of(days: Dates) -> NDArray[np.float64]:
    """The year of each day, NaN where it is missing."""
    return np.where(np.isnat(days), np.nan, days.astype("datetime64[Y]").view(np.int64) + 1970)


def _choose(
    table: RawTable,
    key: str,
    fitting: dict[str, Dates],
    codes: Codes,
    texts: list[str],
    years: NDArray[np.float64] | None,
) -> Dates:
    """The one reading, of those that fit every cell, that the rest of the table or the user's option leaves."""
    if years is not None and _differing(fitting).any():
        agreeing = {order: int((years_of(days)[codes] == years).sum()) for order, days in fitting.items()}
        fitting = {order: days for order, days in fitting.items() if agreeing[order] == max(agreeing.values())}
    doubtful = _differing(fitting)
    if table.table_format.date_order in fitting:
        return fitting[str(table.table_format.date_order)]
    is_dotted = all(text.count(".") >= 2 for text, doubt in zip(texts, doubtful, strict=True) if doubt)
    if not (is_dotted and "dmy" in fitting):
        choices = " or ".join(f"`date_order='{order}'`" for order in fitting)
        table.refuse_any(key, doubtful[codes], f"could be more than one date; give the order with {choices}")
    return next(iter(fitting.values()))


def _as_days(readings: list[list[datetime.date | None]]) -> Dates:
    ordinals = np.array([[day.toordinal() if day else 0 for day in days] for days in readings])
    dated = np.datetime64("0000-12-31") + ordinals.astype("timedelta64[D]")
    return np.where(ordinals > 0, dated, np.datetime64("NaT", "D"))


def _differing(fitting: dict[str, Dates]) -> NDArray[np.bool_]:
    days = np.array(list(fitting.values())).view(np.int64)
    return np.asarray((days != days[0]).any(axis=0))


def _readings(text: str) -> list[datetime.date | None]:
    """The day that text means in each of the `DATE_ORDERS`. Text that shows its order means the same in all."""
    with suppress(ValueError):
        if len(text) == 10 and text[4] == text[7] == "-" and text.startswith(("19", "20")):
            return [datetime.date.fromisoformat(text)] * 3
    text = _TIME_OF_DAY.sub("", text if text.isascii() else unicodedata.normalize("NFKC", text))
    if _COMPACT.fullmatch(text):
        return [_day(text[6:], text[4:6], text[:4])] * 3
    if serial := _SERIAL.fullmatch(text):
        return [_SERIAL_ZERO + datetime.timedelta(int(serial[1]))] * 3
    parts = re.findall("[0-9]+", text)
    months = [str(month) for word in re.findall(r"[^\W\d_]{3,}", text) if (month := month_of(word))]
    if len(parts) == 2 and months:  # the last name, since "mar." is also a weekday
        day, year = reversed(parts) if len(parts[0]) == 4 else parts
        return [_day(day, months[-1], year)] * 3
    if len(parts) != 3 or months or ":" in text:
        return [None] * 3
    first, second, third = parts
    if len(first) == 4:
        return [_day(third, second, first)] * 3
    return [
        _day(first, second, third),
        _day(second, first, third),
        _day(third, second, first) if len(third) < 3 else None,
    ]


def _day(day: str, month: str, year: str) -> datetime.date | None:
    """That date, if there is one. A year of two digits is the latest such year that is not beyond the next."""
    if len(year) not in (2, 4) or max(len(day), len(month)) > 2:
        return None
    latest = datetime.date.today().year + 1 if len(year) == 2 else 0
    full_year = latest - (latest - int(year)) % 100 if latest else int(year)
    with suppress(ValueError):
        if limits.FIRST_YEAR <= full_year <= limits.LAST_YEAR:
            return datetime.date(full_year, int(month), int(day))
    return None
