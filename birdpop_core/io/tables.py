"""Users' tables."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from ..errors import InputError
from .formulas import restore_text


@dataclass(frozen=True)
class TableFormat:
    """What settles a table that is ambiguous."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    date_order: str | None = None


def header_key(name: object) -> str:
    """A header in lower_snake_case."""
    return re.sub(r"[\W_]+", "_", str(name).lower()).strip("_")


def read_table(
    source: str | PathLike[str] | pd.DataFrame,
    *,
    required: Sequence[str] = (),
    numbers: Sequence[str] = (),
    text: Sequence[str] = (),
    table_format: TableFormat | None = None,
) -> pd.DataFrame:
    """A table with normalised headers."""
    name = "the table" if isinstance(source, pd.DataFrame) else Path(source).name
    table = (
        source.copy() if isinstance(source, pd.DataFrame) else _read(Path(source), text)
    )
    table = table.dropna(how="all")
    table.columns = pd.Index([header_key(header) for header in table.columns])
    for column in map(header_key, required):
        if column not in table:
            raise InputError(
                f"{name} has no column '{column}'; it has {', '.join(table.columns)}."
            )
    for column in map(header_key, numbers):
        if column in table:
            values = pd.to_numeric(table[column], errors="coerce")
            bad = table[column][values.isna() & table[column].notna()]
            if len(bad):
                raise InputError(
                    f"{name}: '{bad.iloc[0]}' in '{column}' is not a number."
                )
            table[column] = values.astype(float)
    for column in map(header_key, text):
        if column in table:
            table[column] = table[column].map(
                lambda v: restore_text(str(v)), na_action="ignore"
            )
    return table


def _read(path: Path, text: Sequence[str]) -> pd.DataFrame:
    if not path.is_file():
        raise InputError(f"{path} does not exist; check the path.")
    if path.suffix == ".parquet":
        return pd.read_parquet(path)
    data = path.read_bytes()
    try:
        content = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        content = data.decode("cp1252")
    lines = content.splitlines()[:20]
    delimiter = max(",;\t", key="".join(lines).count)
    top = next(
        (i for i, line in enumerate(lines) if line.strip(delimiter).count(delimiter)), 0
    )
    keys = set(map(header_key, text))
    types = {h: str for h in lines[top].split(delimiter) if header_key(h) in keys}
    decimal = "," if delimiter == ";" else "."
    return pd.read_csv(
        io.StringIO(content), sep=delimiter, skiprows=top, dtype=types, decimal=decimal
    )
