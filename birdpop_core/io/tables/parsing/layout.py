"""The table within a sheet: what is left without titles, notes, totals, and empty rows and columns."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice, zip_longest

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core import limits
from birdpop_core.data.columns import header_key
from birdpop_core.errors import InputError
from birdpop_core.io.tables.parsing.cells import as_category, cell_text, distinct, is_filled, quoted
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.notices import warn

_TOTALS = {"total", "totals", "grand_total", "sum", "totaal", "totale", "totalt", "summe", "gesamt", "summa", "suma"}
_UNIT = re.compile(
    r"[-\u2013\u2014%#]+|\([^()0-9]*\)|\[[^\[\]0-9]*\]|[ck]?m[2\u00b2]?|ha|k?g|h|min|\u00b0[CFEN]?|deg(rees)?|yyyy|pairs"
)
_CELLS_AT_ONCE = 500_000
_FOOT_ROWS = 20


def is_total(text: str) -> bool:
    """Whether a label is one that spreadsheets give a row of sums."""
    return header_key(text) in _TOTALS


def empty_table(name: str) -> InputError:
    """The refusal of a file that holds no cell."""
    return InputError(f"{name} is empty; save or export it again.")


def no_rows(name: str) -> InputError:
    """The refusal of a table that holds only its header."""
    return InputError(f"{name} has a header but no rows; save or export it again.")


def warn_of_titles(name: str, rows: Sequence[Sequence[str]]) -> None:
    """Say that the *rows* above the header were not read, if they hold anything."""
    titles = [cell for row in rows for cell in row if cell.strip()]
    if titles:
        warn(f"{name}: the header is in row {len(rows) + 1}, and the title above ({quoted(titles[0])}) was left out.")


def gather(rows: Iterable[Sequence[object]], width: int, name: str) -> pd.DataFrame:
    """Rows as *width* columns of categories. Cells past the width are ignored, and short rows end in empty cells."""
    numberings: list[dict[object, int]] = [{} for _ in range(width)]
    codes: list[list[NDArray[np.int32]]] = [[np.empty(0, np.int32)] for _ in range(width)]
    remaining, length = iter(rows), 0
    while block := list(islice(remaining, 1 + _CELLS_AT_ONCE // width)):
        length += len(block)
        limits.check_rows(length, name)
        columns = zip_longest([""] * width, *block, fillvalue="")
        for column, numbering, parts in zip(columns, numberings, codes, strict=False):
            parts.append(np.array([numbering.setdefault(cell, len(numbering)) for cell in column[1:]], np.int32))
    return pd.DataFrame({i: as_category(np.concatenate(codes[i]), list(numberings[i])) for i in range(width)})


def tidy(table: RawTable) -> RawTable:
    """The table without empty rows, unnamed empty columns, repeated headers, units, and notes or totals at its foot."""
    empty = [key for key, header in table.headers.items() if not header and not is_filled(table.cells[key]).any()]
    table = table.dropped(*empty)
    table = table.where(_has_content(table.cells))
    if table.typed or table.cells.empty:
        return table
    table = table.without(_repeats_header(table), "a repeat of the header")
    table = table.without(_is_units(table), "units below the header")
    return table.without(_is_footer(table), "a note or total below the table")


def _has_content(cells: pd.DataFrame) -> NDArray[np.bool_]:
    found = np.zeros(len(cells), dtype=bool)
    for _, column in cells.items():
        found |= is_filled(column)
        if found.all():
            break
    return found


def _repeats_header(table: RawTable) -> NDArray[np.bool_]:
    same = np.full(len(table.cells), len(table.headers) > 1)
    for key, header in table.headers.items():
        if not same.any():
            break
        codes, cells = distinct(table.cells[key])
        same &= np.array([cell_text(cell) == header for cell in cells])[codes]
    return same


def _is_units(table: RawTable) -> NDArray[np.bool_]:
    """The first row, if it holds nothing but units and dashes and is not the only one."""
    units = np.zeros(len(table.cells), dtype=bool)
    if len(units) > 1 and len(table.headers) > 1:
        units[0] = all(_UNIT.fullmatch(text) for text in _texts(table, 0))
    return units


def _texts(table: RawTable, position: int) -> list[str]:
    return [text for cell in table.cells.iloc[position] if (text := cell_text(cell))]


def _is_footer(table: RawTable) -> NDArray[np.bool_]:
    """The last rows, as far up as each is a total or a lone remark. The first row never is."""
    footer = np.zeros(len(table.cells), dtype=bool)
    for position in range(len(footer) - 1, max(0, len(footer) - _FOOT_ROWS), -1):
        texts = _texts(table, position)
        if not (_is_remark(texts, len(table.headers)) or (is_total(texts[0]) and not _is_repeated(table, texts[0]))):
            break
        footer[position] = True
    return footer


def _is_remark(texts: list[str], width: int) -> bool:
    """Whether a row is a lone sentence or ornament. In two columns, a lone name may be a row of data."""
    if len(texts) != 1 or width == 1:
        return False
    return (" " in texts[0] or not texts[0][0].isalnum()) if width > 2 else not any(map(str.isalnum, texts[0]))


def _is_repeated(table: RawTable, label: str) -> bool:
    """Whether a label stands in several rows, which makes it the name of a series."""
    return int((table.cells == label).to_numpy().sum()) > 1
