"""The numeric columns of a release's tables, and the numbers that identify routes and runs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core import limits
from birdpop_core.errors import InputError
from birdpop_core.io.bbs.release import File, read_bytes
from birdpop_core.io.files.decoding import WESTERN
from birdpop_core.io.tables.parsing.cells import is_filled
from birdpop_core.io.tables.parsing.headers import naming
from birdpop_core.io.tables.parsing.layout import no_rows
from birdpop_core.io.tables.parsing.loading import load
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.io.tables.read import parse_columns, with_columns

#: A published file that is not UTF-8 is Latin-1, as Windows extends it.
PUBLISHED = TableFormat(encoding=WESTERN, decimal="point")
ROUTE = ["countrynum", "statenum", "route"]
RUN = [*ROUTE, "rpid", "year"]

_RANGES = {
    "countrynum": (0, 999),
    "statenum": (0, 999),
    "route": (0, 9999),
    "rpid": (0, 999),
    "year": (limits.FIRST_YEAR, limits.LAST_YEAR),
    "aou": (0, 999_999),
}


def read_columns(
    file: File,
    *,
    keys: Sequence[str],
    required: Sequence[str] = (),
    optional: Sequence[str] = (),
    text: Sequence[str] = (),
    may_be_empty: bool = False,
) -> pd.DataFrame:
    """A table whose `keys` are whole numbers in every row, and whose other named columns are floats.

    Those in `text` stay text. A column of `optional` or `text` may be absent. The index is the row number.
    """
    numbers = [name for name in (*keys, *required, *optional) if name not in text]
    raw = with_columns(load(file, naming([key] for key in keys), PUBLISHED), [*numbers, *text], [*keys, *required])
    if raw.cells.empty and not may_be_empty:
        raise no_rows(str(file))
    if not is_filled(raw.cells.iloc[-1:, -1]).all():
        _refuse_if_cut_short(file)
    unused = [key for key in raw.headers if key not in (*numbers, *text)]
    table = parse_columns(raw.dropped(*unused), numbers=numbers, text=text)
    filled = {name: table[name].mask(table[name].isin(["NA", "NULL"])) for name in text if name in table}
    return table.assign(**filled, **{name: whole_numbers(table[name], str(file)) for name in keys})


def _refuse_if_cut_short(file: File) -> None:
    data = read_bytes(file)
    header, last = data[: data.find(b"\n")], data[data.rfind(b"\n") + 1 :]
    if last.strip(b" \0\x1a") and last.count(b",") < header.count(b","):
        raise InputError(f"{file} is cut short in the middle of a row. Download or copy it again.")


def whole_numbers(column: pd.Series, file_name: str) -> pd.Series:
    """An identifying column as integers. A missing, fractional or absurd value is refused."""
    lowest, highest = _RANGES[str(column.name)]
    values = column.to_numpy(dtype=float)
    good = (values >= lowest) & (values <= highest) & (values == np.floor(values))
    if not good.all():
        record = int(np.argmin(good))
        found = "no value" if np.isnan(values[record]) else f"{values[record]:g}"
        raise InputError(
            f"Row {column.index[record]} of {file_name} has {found} for {column.name}, which must be a "
            f"whole number from {lowest} to {highest}. Correct it, or download the file again."
        )
    return column.astype("int64")


def run_numbers(table: pd.DataFrame) -> NDArray[np.int64]:
    """One integer for each row's run, which sorts by country, state, route, protocol and year."""
    numbers = np.zeros(len(table), dtype=np.int64)
    for name in RUN:
        numbers = numbers * (_RANGES[name][1] + 1) + table[name].to_numpy()
    return numbers


def runs_from_numbers(numbers: NDArray[np.int64]) -> pd.DataFrame:
    """The inverse of `run_numbers`, indexed by the numbers."""
    parts = np.unravel_index(numbers, [_RANGES[name][1] + 1 for name in RUN])
    return pd.DataFrame(dict(zip(RUN, parts, strict=True)), index=numbers)
