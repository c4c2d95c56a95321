"""The numeric columns of a release's tables, and the numbers that identify routes and runs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core import limits
from birdpop_core.errors import InputError
from birdpop_core.io.bbs.release import File, label
from birdpop_core.io.tables import read_table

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
) -> pd.DataFrame:
    """A table whose `keys` are whole numbers in every row, and whose other named columns are floats.

    Those in `text` stay text. A column of `optional` or `text` may be absent.
    """
    numbers = [*keys, *required, *optional]
    table = read_table(file, required=[*keys, *required], numbers=numbers, text=text)
    table = table[[name for name in (*numbers, *text) if name in table]]
    return table.assign(**{name: whole_numbers(table[name], label(file)) for name in keys})


def whole_numbers(column: pd.Series, file_name: str) -> pd.Series:
    """An identifying column as integers. A missing, fractional or absurd value is refused."""
    lowest, highest = _RANGES[str(column.name)]
    values = column.to_numpy(dtype=float)
    good = (values >= lowest) & (values <= highest) & (values == np.floor(values))
    if not good.all():
        record = int(np.argmin(good))
        found = "no value" if np.isnan(values[record]) else f"{values[record]:g}"
        raise InputError(
            f"Record {record + 1:,} of {file_name} has {found} for {column.name}, which must be a "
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
