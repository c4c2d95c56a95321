"""From any source to a raw table. The kind of file is told from its first bytes, not from its name."""

import gzip
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

import pandas as pd

from birdpop_core import limits
from birdpop_core.errors import InputError
from birdpop_core.io.files.archives import Member, open_archive
from birdpop_core.io.files.sources import LAYER_SUFFIXES, TABLE_SUFFIXES, Source, choose_part, locate
from birdpop_core.io.files.streams import Opener, file_opener, first_bytes
from birdpop_core.io.tables.parsing.delimited import read_delimited
from birdpop_core.io.tables.parsing.headers import Score
from birdpop_core.io.tables.parsing.layout import tidy
from birdpop_core.io.tables.parsing.parquet import Selection, read_parquet
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.io.tables.parsing.workbooks import read_workbook
from birdpop_core.notices import warn

_ZIP, _GZIP, _PARQUET, _XLS = b"PK\x03\x04", b"\x1f\x8b", b"PAR1", b"\xd0\xcf\x11\xe0"
_WORKBOOK_PARTS = {"[Content_Types].xml", "mimetype"}


def load(
    source: Source | Member | RawTable,
    score: Score,
    table_format: TableFormat | None,
    selection: Selection | None = None,
) -> RawTable:
    """The table in *source* whose header has the best *score*, or the rows of it in *selection*.

    A raw table has been loaded already, and only repeats its warnings.
    """
    table_format = table_format or TableFormat()
    if isinstance(source, RawTable):
        for sentence in source.said:
            warn(sentence)
        return _selected(source, selection)
    if isinstance(source, pd.DataFrame):
        table = from_frame(source, "The table", table_format)
    elif isinstance(source, Member):
        table = _from_bytes(source.open, source.name, None, score, table_format)
    else:
        path, part = locate(source)
        try:
            opener = file_opener(path)
            if path.is_file() and first_bytes(opener, 4) == _PARQUET:
                table = tidy(read_parquet(opener, path.name, table_format, selection))
                return table if table.is_excerpt else _selected(table, selection)
            table = _from_path(path, part, score, table_format)
        except OSError as error:
            raise InputError(
                f"{path} cannot be read ({error.strerror or error}); give a file that you may read and that no other "
                "program has locked."
            ) from error
    return _selected(tidy(table), selection)


def _selected(table: RawTable, selection: Selection | None) -> RawTable:
    if selection and not (rows := selection.rows(table)).all():
        lacking = table.may_lack_rows or selection.may_lack_rows(table)
        return replace(table.where(rows), is_excerpt=True, may_lack_rows=lacking)
    return table


def from_frame(frame: pd.DataFrame, name: str, table_format: TableFormat) -> RawTable:
    """The raw table of a data frame, whose rows count from 1. An index that has a name becomes a column."""
    named = [level for level in frame.index.names if level is not None and level not in frame.columns]
    cells = pd.DataFrame(frame.reset_index(named) if named else frame).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return RawTable.of(name, cells, list(cells.columns), table_format=table_format, typed=True)


def _from_path(path: Path, part: str | None, score: Score, table_format: TableFormat) -> RawTable:
    if path.suffix.lower() in LAYER_SUFFIXES | {".dbf"}:
        from birdpop_core.io.files.vector_files import read_attributes

        return from_frame(read_attributes(path, part, score), path.name, table_format)
    opener = file_opener(path)
    if first_bytes(opener, 4) == _ZIP:
        with open_archive(path) as members:
            if _WORKBOOK_PARTS.isdisjoint(member.name for member in members):
                member = _table_member(members, path.name, part)
                return _from_bytes(member.open, f"{member.name} in {path.name}", None, score, table_format)
    return _from_bytes(opener, path.name, part, score, table_format)


def _from_bytes(opener: Opener, name: str, sheet: str | None, score: Score, table_format: TableFormat) -> RawTable:
    start = first_bytes(opener, 4)
    if start.startswith(_GZIP):
        return read_delimited(_gunzipped(opener, name), name, score, table_format)
    if start == _PARQUET:
        return read_parquet(opener, name, table_format, None)
    if start in (_ZIP, _XLS):
        with opener() as stream:
            return read_workbook(stream.read(), name, sheet, score, table_format)
    return read_delimited(opener, name, score, table_format)


def _table_member(members: list[Member], name: str, part: str | None) -> Member:
    tables = {str(member.path): member for member in members if member.path.suffix.lower() in TABLE_SUFFIXES}
    if not tables:
        raise InputError(f"{name} holds no table; give a CSV, xlsx or Parquet file.")
    return tables[choose_part(name, part, {path: int(not path.lower().endswith(".txt")) for path in tables}, "table")]


def _gunzipped(opener: Opener, name: str) -> Opener:
    """An opener of the unpacked bytes, once they are known to be sound and within the limit."""

    @contextmanager
    def unpacked() -> Iterator[IO[bytes]]:
        with opener() as stream, gzip.open(stream) as content:
            yield content  # type: ignore[misc]

    try:
        with unpacked() as stream:
            stream.seek(limits.MAX_UNPACKED_BYTES)
            if stream.read(1):
                raise InputError(
                    f"{name} unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES / 2**30:g} GiB; split it."
                )
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{name} cannot be unpacked ({error}); compress it again.") from error
    return unpacked
