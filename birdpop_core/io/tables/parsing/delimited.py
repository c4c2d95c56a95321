"""Delimited text: CSV with any separator."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from birdpop_core import limits
from birdpop_core.errors import InputError
from birdpop_core.io.files.decoding import as_utf8
from birdpop_core.io.files.streams import Opener, arrow_stream, first_bytes
from birdpop_core.io.tables.parsing import layout
from birdpop_core.io.tables.parsing.cells import distinct, quoted
from birdpop_core.io.tables.parsing.headers import HEAD_ROWS, Score, find_header
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.notices import listing, warn

_SEPARATORS = "\t;,|"
_DECLARATION = re.compile(r'"?sep=([\t !#-~])"?[,;\t]*[\r\n]', re.IGNORECASE)
_SPACE_BEFORE_QUOTE = re.compile('\0 +"')
_HEAD_BYTES = 2**19
_BLOCK_BYTES = 2**23


@dataclass(frozen=True)
class _Reading:
    """The top rows of a file as one separator splits them, and the position of the header among them."""

    separator: str
    rows: list[list[str]]
    top: int

    @property
    def header(self) -> list[str]:
        return self.rows[self.top]

    @property
    def regular_rows(self) -> int:
        """How many rows have the header's width, if that is more than one cell."""
        return sum(len(row) == len(self.header) > 1 for row in self.rows[self.top :])


def read_delimited(opener: Opener, name: str, score: Score, table_format: TableFormat) -> RawTable:
    """The table in a text file. Its encoding, separator and header row are found from the file."""
    opener = as_utf8(opener, name, table_format.encoding)
    head = first_bytes(opener, _HEAD_BYTES).decode("utf-8-sig", errors="ignore")
    reading = _best_reading(head, name, score, table_format.separator)
    limits.check_columns(len(reading.header), name)
    if not (reading.top == 1 and _DECLARATION.match(head)):
        layout.warn_of_titles(name, reading.rows[: reading.top])
    cells = _regular_cells(opener, reading, name)
    if cells is None:
        cells = layout.gather(_ragged_rows(opener, reading, name), len(reading.header), name)
    cells.index = pd.RangeIndex(reading.top + 2, reading.top + 2 + len(cells))
    favours_point = reading.separator in ", "
    table = RawTable.of(name, cells, reading.header, table_format=table_format, favours_point=favours_point)
    _refuse_open_quotes(table, reading.separator)
    return table


def _best_reading(head: str, name: str, score: Score, given: str | None) -> _Reading:
    declared = _DECLARATION.match(head)
    candidates = declared[1] if declared else dict.fromkeys((given or "") + _SEPARATORS)
    separators = [separator for separator in candidates if separator in head] or [","]
    readings = [reading for separator in separators if (reading := _reading(head, separator, score))]
    if not readings:
        raise layout.empty_table(name)
    best = max(readings, key=lambda reading: (max(score(reading.header), 1), reading.regular_rows))
    spaced = _reading(head, " ", score) if len(best.header) == 1 or best.regular_rows < 2 else None
    return spaced if spaced and score(spaced.header) > score(best.header) and spaced.regular_rows > 1 else best


def _reading(head: str, separator: str, score: Score) -> _Reading | None:
    rows: list[list[str]] = []
    with suppress(csv.Error):  # an overlong cell is refused when the whole file is read
        rows.extend(islice(_split(io.StringIO(head, newline=""), separator), HEAD_ROWS))
    top = find_header(rows, score)
    return None if top is None else _Reading(separator, rows, top)


def _split(text: io.TextIOBase, separator: str) -> Iterator[list[str]]:
    lines = (line.strip(" \r\n") + "\n" for line in text) if separator == " " else text
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _regular_cells(opener: Opener, reading: _Reading, name: str) -> pd.DataFrame | None:
    """The cells below the header by Arrow's fast parser, or None if the rows need the forgiving one."""
    above = "".join(cell for row in reading.rows[: reading.top + 1] for cell in row)
    if reading.separator == " " or "\n" in above or "\r" in above:
        return None
    try:
        parsed = _parse(opener, reading, name).unify_dictionaries()
    except pa.ArrowInvalid:
        return None
    columns = {}
    for position, column in enumerate(parsed.columns):
        whole = column.combine_chunks()
        cells = whole.dictionary.to_pylist()
        if _SPACE_BEFORE_QUOTE.search("\0".join(["", *cells])):
            return None
        codes = np.asarray(whole.indices)
        columns[position] = pd.Categorical.from_codes(codes, pd.Index(cells, dtype=object), validate=False)
    return pd.DataFrame(columns, copy=False)


def _parse(opener: Opener, reading: _Reading, name: str) -> pa.Table:
    names = [str(position) for position in range(len(reading.header))]
    types = dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))
    rows = arrow_csv.ReadOptions(
        column_names=names, skip_rows=reading.top + 1, use_threads=False, block_size=_BLOCK_BYTES
    )
    splitting = arrow_csv.ParseOptions(delimiter=reading.separator, newlines_in_values=True, ignore_empty_lines=False)
    parsed = arrow_csv.read_csv(arrow_stream(opener), rows, splitting, arrow_csv.ConvertOptions(column_types=types))
    limits.check_rows(parsed.num_rows, name)
    return parsed


def _ragged_rows(opener: Opener, reading: _Reading, name: str) -> Iterator[list[str]]:
    """The rows below the header. One that is too long is refused, and those that are too short are listed."""
    width, number, short = len(reading.header), reading.top + 1, []
    with opener() as stream:
        rows = _split(io.TextIOWrapper(stream, encoding="utf-8-sig", newline=""), reading.separator)
        try:
            for number, row in enumerate(islice(rows, reading.top + 1, None), start=reading.top + 2):
                if len(row) > width and "".join(row[width:]).strip():
                    raise _too_long(name, number, row, reading)
                if len(row) < width and "".join(row[1:]).strip():
                    short.append(number)
                yield row
        except csv.Error as error:
            raise InputError(f"{name}, row {number + 1}: a quotation mark is never closed; remove it.") from error
    if short:
        warn(
            f"{name} has rows with fewer cells than its header (row {listing(short, most=10)}); their last cells "
            "were read as empty."
        )


def _too_long(name: str, number: int, row: list[str], reading: _Reading) -> InputError:
    return InputError(
        f"{name}, row {number}: {quoted(reading.separator.join(row))} has {len(row)} cells but the header has "
        f"{len(reading.header)}; put quotation marks round a cell that holds {reading.separator!r} (such as a decimal "
        "comma), or name the separator with `delimiter`."
    )


def _refuse_open_quotes(table: RawTable, separator: str) -> None:
    """A stray quotation mark swallows the rows after it, which shows as a cell that holds lines as wide as a row."""
    separators = max(len(table.headers) - 1, 1)

    def holds_rows(cell: str | None) -> bool:
        lines = cell.splitlines()[1:] if cell else []
        return any(line.count(separator) >= separators for line in lines)

    for key, column in table.cells.items():
        codes, cells = distinct(column)
        text = "".join(cells[:-1])
        if "\n" in text or "\r" in text:
            swallowing = np.array(list(map(holds_rows, cells)))[codes]
            table.refuse_any(key, swallowing, "starts with a quotation mark that is never closed; remove it")
