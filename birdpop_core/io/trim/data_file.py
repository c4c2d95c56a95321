"""TRIM data files: rows without a header of site, time, count, perhaps a weight, and covariates."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core import limits
from birdpop_core.data.counts import NOT_SURVEYED
from birdpop_core.errors import InputError
from birdpop_core.io.tables.parsing.cells import cell_text, is_missing, quoted
from birdpop_core.io.tables.parsing.headers import unique_keys
from birdpop_core.io.tables.parsing.number_cells import parse_number
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.io.trim.command_file import DataCommands
from birdpop_core.io.trim.text_lines import numbered_lines

_RESERVED = ["site", "year", "count", "weight", "species", "month"]
_WHOLE_NUMBER = re.compile(r"[0-9]{1,15}(?:[.,]00?)?|[0-9](?:\.[0-9]{1,14})?[eE]\+0[0-9]")


def covariate_names(commands: DataCommands) -> list[str]:
    """The covariates' columns: their labels as headers, or ``cov1``, ``cov2``...

    >>> covariate_names(DataCommands(ncovars=3, labels=("Soil type", "Year")))
    ['soil_type', 'year_2', 'cov3']
    """
    unlabelled = [f"cov{number + 1}" for number in range(len(commands.labels), commands.ncovars)]
    return unique_keys([*_RESERVED, *commands.labels, *unlabelled])[len(_RESERVED) :]


def read_data_file(path: Path, commands: DataCommands, table_format: TableFormat) -> pd.DataFrame:
    """The counts, with NaN for the MISSING code and for -1. Sites and categories are text."""
    classes = covariate_names(commands)
    cells = _cells(path, ["site", "year", "count", *["weight"] * commands.weight, *classes], table_format)
    years = _numbers(cells["year"], path, table_format)
    is_time = (years % 1 == 0) & (years >= 0) & (years <= limits.LAST_YEAR)
    _refuse_any(cells["year"], ~is_time, path, "is not a year or a time point")
    limits.check_year_span(years.min(), years.max(), path.name)
    counts = _numbers(cells["count"], path, table_format)
    counts[np.isin(counts, [commands.missing, NOT_SURVEYED])] = np.nan
    impossible = (counts < 0) | (counts > limits.MAX_COUNT)
    _refuse_any(cells["count"], impossible, path, "is neither a count nor the MISSING code")
    labels = {name: _labels(cells[name], path) for name in ["site", *classes]}
    table = cells.assign(year=years.astype(np.int64), count=counts, **labels)
    if commands.weight:
        table["weight"] = _numbers(cells["weight"], path, table_format)
    if (repeated := table[table.duplicated(["site", "year"])]).size:
        site, year = repeated[["site", "year"]].iloc[0]
        raise InputError(f"{path.name}, line {repeated.index[0]}: site {site} has a second row for {year}; keep one.")
    return table.reset_index(drop=True)


def read_covariance_file(path: Path, sites: list[str], times: list[int], table_format: TableFormat) -> pd.DataFrame:
    """One square matrix of times by times for each site in turn, as rows of site, year, year2, covariance."""
    cells = _cells(path, [f"covariance with time {time}" for time in times], table_format)
    if len(cells) != len(sites) * len(times):
        raise InputError(
            f"{path.name} has {len(cells):,} rows, but {len(sites):,} sites of {len(times)} times need "
            f"{len(sites) * len(times):,}; give one matrix for each site."
        )
    values = np.column_stack([_numbers(cells[name], path, table_format) for name in cells])
    index = pd.MultiIndex.from_product([sites, times, times], names=["site", "year", "year2"])
    return pd.DataFrame({"covariance": values.ravel()}, index).reset_index()


def _cells(path: Path, columns: list[str], table_format: TableFormat) -> pd.DataFrame:
    """The fields as text, indexed by line number. Blanks part them, or else the first line's semicolons or commas."""
    lines = numbered_lines(path, limits.MAX_TRIM_DATA_BYTES, table_format.encoding)
    lines = [(number, line.rstrip(";, ")) for number, line in lines if line.strip(';,"') and line[:4].lower() != "sep="]
    if not lines:
        raise InputError(f"{path.name} is empty; check the FILE command.")
    candidates = filter(None, (table_format.separator, ";", ","))
    marks = [mark for mark in candidates if lines[0][1].count(mark) == len(columns) - 1]
    rows = []
    for number, line in lines:
        row = [field.strip().strip('"') for field in (line.split(marks[0]) if marks else line.split())]
        if len(row) != len(columns) or "" in row:
            raise InputError(
                f"{path.name}, line {number}, has {sum(map(bool, row))} values where the command file implies "
                f"{len(columns)}; correct the line, or NCOVARS, WEIGHT or NTIMES."
            )
        rows.append(row)
    return pd.DataFrame(rows, [number for number, _ in lines], columns, dtype=str)


def _labels(cells: pd.Series, path: Path) -> pd.Series:
    """Sites or categories. TRIM's are numbers, so ``07`` and ``7.0`` are both 7."""
    codes, distinct = pd.factorize(cells)
    texts = list(map(cell_text, distinct))
    absent = np.array([is_missing(text) or text.startswith("#") for text in texts])
    _refuse_any(cells, absent[codes], path, "is a missing value, which only a count may be")
    plain = [f"{float(text.replace(',', '.')):.15g}" if _WHOLE_NUMBER.fullmatch(text) else text for text in texts]
    return pd.Series(np.array(plain, dtype=object)[codes], cells.index, dtype=cells.dtype)


def _numbers(cells: pd.Series, path: Path, table_format: TableFormat) -> NDArray[np.float64]:
    """TRIM's files have a decimal point. A comma is one too, unless it could mark thousands."""
    codes, texts = pd.factorize(cells)
    parsed = [parse_number(text) for text in texts]
    _refuse_any(cells, np.array([number is None for number in parsed])[codes], path, "is not a number")
    doubtful = np.array([bool(number and number.ambiguous and number.mark == ",") for number in parsed])[codes]
    values = np.array([number.value if number else math.nan for number in parsed])[codes]
    if table_format.decimal_mark is None:
        _refuse_any(cells, doubtful, path, "may be a decimal or thousands", "settle it with `decimal`")
    return np.where(doubtful, np.round(values * 1000), values) if table_format.decimal_mark == "." else values


def _refuse_any(cells: pd.Series, wrong: NDArray[np.bool_], path: Path, fault: str, advice: str = "correct it") -> None:
    if wrong.any():
        line = cells.index[wrong][0]
        raise InputError(f"{path.name}, line {line}: the {cells.name} {quoted(cells[line])} {fault}; {advice}.")
