"""Spreadsheet workbooks: xlsx through openpyxl, which keeps error cells, and xls and ods through calamine."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd

from birdpop_core.errors import BirdpopError, InputError
from birdpop_core.io.files.archives import check_unpacked_size
from birdpop_core.io.files.sources import choose_part
from birdpop_core.io.tables.parsing import layout
from birdpop_core.io.tables.parsing.cells import cell_text
from birdpop_core.io.tables.parsing.headers import HEAD_ROWS, Score, find_header
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.notices import warn

#: Gives the rows of one sheet from the top, as often as it is called.
Sheet = Callable[[], Iterator[Sequence[Any]]]

_UNCALCULATED = re.compile(rb'<c r="([A-Z]+[0-9]+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>')


def read_workbook(data: bytes, name: str, sheet: str | None, score: Score, table_format: TableFormat) -> RawTable:
    """The table on the named sheet, or else on the one visible sheet that has most of the columns sought."""
    with _refusing_damage(name):
        sheets, hidden = _open(data, name)
        heads = {title: _head(rows) for title, rows in sheets.items() if title not in hidden or sheet}
        tops = {title: top for title, head in heads.items() if (top := find_header(head, score)) is not None}
        if not tops:
            raise layout.empty_table(name)
        title = choose_part(name, sheet, {title: score(heads[title][top]) for title, top in tops.items()}, "sheet")
        name = name if len(sheets) == 1 else f"{name} (sheet '{title}')"
        head, top = heads[title], tops[title]
        used = sorted({position for row in head[top:] for position, cell in enumerate(row) if cell})
        rows = (_cells_at(used, row) for row in islice(sheets[title](), top + 1, None))
        cells = layout.gather(rows, len(used), name)
    layout.warn_of_titles(name, head[:top])
    cells.index = pd.RangeIndex(top + 2, top + 2 + len(cells))
    return RawTable.of(name, cells, _cells_at(used, head[top]), table_format=table_format, favours_point=False)


def _head(sheet: Sheet) -> list[list[str]]:
    return [list(map(cell_text, row)) for row in islice(sheet(), HEAD_ROWS)]


def _cells_at(positions: list[int], row: Sequence[Any]) -> list[Any]:
    """Some cells of a row. TRUE is text, as a CSV would hold it, so that it never counts as the number 1."""
    cells = (row[position] if position < len(row) else "" for position in positions)
    return [str(cell).upper() if isinstance(cell, bool) else cell for cell in cells]


def _open(data: bytes, name: str) -> tuple[dict[str, Sheet], set[str]]:
    """Each sheet by its title, and the titles of those that are hidden."""
    if not data.startswith(b"PK"):
        return _open_other(data)
    check_unpacked_size(io.BytesIO(data), name)
    with zipfile.ZipFile(io.BytesIO(data)) as parts:
        if "xl/workbook.xml" not in parts.namelist():
            return _open_other(data)
        _warn_of_uncalculated(parts, name)
    return _open_xlsx(data)


def _open_xlsx(data: bytes) -> tuple[dict[str, Sheet], set[str]]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs declare too few rows
    sheets: dict[str, Sheet] = {sheet.title: partial(sheet.iter_rows, values_only=True) for sheet in book.worksheets}
    return sheets, {sheet.title for sheet in book.worksheets if sheet.sheet_state != "visible"}


def _open_other(data: bytes) -> tuple[dict[str, Sheet], set[str]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    grids = {title: book.get_sheet_by_name(title).to_python(skip_empty_area=False) for title in book.sheet_names}
    hidden = {sheet.name for sheet in book.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible}
    return {title: grid.__iter__ for title, grid in grids.items()}, hidden


def _warn_of_uncalculated(parts: zipfile.ZipFile, name: str) -> None:
    for part in parts.namelist():
        if part.startswith("xl/worksheets/") and (cell := _UNCALCULATED.search(parts.read(part))):
            warn(
                f"{name} holds formulas that were never calculated (such as in cell {cell[1].decode()}), which were "
                "read as empty; open it in a spreadsheet program and save it."
            )


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    """A damaged workbook can make its parser raise any error. Its warnings are about styles, which are not read."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except BirdpopError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} cannot be read as a workbook ({error}); save it again as xlsx or CSV, without a password."
        ) from error
