"""A table whose header is known and whose cells are still as the file has them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core import limits
from birdpop_core.data.columns import header_key
from birdpop_core.errors import InputError
from birdpop_core.io.files.formulas import restore_text
from birdpop_core.io.tables.parsing.cells import cell_text, quoted
from birdpop_core.io.tables.parsing.headers import loose_key, unique_keys
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.notices import listing, warn

#: The key of a column that marks the rows of the chosen species, among those of its kin.
OWN = "birdpop_own_rows"


@dataclass(frozen=True)
class RawTable:
    """Unparsed `cells`, whose columns are keys and whose index is the row number that a spreadsheet would show."""

    name: str
    cells: pd.DataFrame
    #: The header as the file spells it, for each key.
    headers: dict[str, str]
    table_format: TableFormat = field(default_factory=TableFormat)
    #: Whether the source declares each column's type, as Parquet, a layer and a data frame do.
    typed: bool = False
    #: Whether ``1.234`` is a decimal unless something says otherwise, as it is between commas.
    favours_point: bool = True
    #: Keys of the columns of ids, whose digits say nothing about how numbers are written.
    ids: frozenset[str] = frozenset()
    #: Whether these are only the selected rows of the source.
    is_excerpt: bool = False
    #: Whether the source of an excerpt may have rows of a species only where it was found.
    may_lack_rows: bool = False
    #: The warnings of its reading, to be given again to whoever takes a table that was read for many.
    said: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str, cells: pd.DataFrame, headers: Sequence[object], **traits: Any) -> Self:
        """The table of these cells under these headers, if it is within the limits."""
        limits.check_rows(len(cells), name)
        limits.check_columns(len(headers), name)
        texts = [restore_text(cell_text(header)) for header in headers]
        keys = unique_keys(texts)
        return cls(name, cells.set_axis(keys, axis="columns"), dict(zip(keys, texts, strict=True)), **traits)

    def __contains__(self, key: object) -> bool:
        return key in self.headers

    def find(self, names: Sequence[str]) -> str | None:
        """The key of the column that has the first of these names, in any case or spacing. Two such are refused."""
        for name in names:
            for normal in (header_key, loose_key):
                keys = [key for key, header in self.headers.items() if normal(header or key) == normal(name) != ""]
                if len(keys) > 1:
                    twins = listing(quoted(self.headers[key]) for key in keys[:3])
                    raise InputError(f"{self.name} has several columns for '{name}' ({twins}); keep or rename one.")
                if keys:
                    return keys[0]
            if header_key(name) in self:
                return header_key(name)
        return None

    def column_for(self, role: str, header: str) -> str:
        """The key of the column that the user named for a *role*, such as the site. It must be there."""
        if key := self.find([header]):
            return key
        raise InputError(
            f"{self.name} has no column {quoted(header)} (its columns are {self.header_list()}); correct "
            f"`{role}_column`."
        )

    def renamed(self, keys: dict[str, str]) -> Self:
        """The table with new keys for old. A column that had one of the new keys is numbered instead."""
        order = [*keys, *(key for key in self.headers if key not in keys)]
        new = dict(zip(order, unique_keys([keys.get(key, key) for key in order]), strict=True))
        headers = {new[key]: header for key, header in self.headers.items()}
        return replace(self, cells=self.cells.set_axis(list(headers), axis="columns"), headers=headers)

    def with_ids(self, keys: Sequence[str]) -> Self:
        """The table with these columns marked as ids."""
        return replace(self, ids=self.ids | frozenset(keys))

    def with_values(self, /, **columns: Any) -> Self:
        """The table with these columns in place of, or after, its own."""
        cells = self.cells.copy(deep=False)
        for key, values in columns.items():
            cells[key] = values
        return replace(self, cells=cells, headers={key: self.headers.get(key, key) for key in cells.columns})

    def dropped(self, *keys: str) -> Self:
        """The table without these columns."""
        headers = {key: header for key, header in self.headers.items() if key not in keys}
        return replace(self, cells=self.cells.drop(columns=list(keys)), headers=headers)

    def where(self, rows: NDArray[np.bool_]) -> Self:
        """The table with these rows only."""
        return self if rows.all() else replace(self, cells=self.cells[rows])

    def without(self, rows: NDArray[np.bool_], reason: str) -> Self:
        """The table without these rows, which are listed in a warning."""
        if not rows.any():
            return self
        warn(f"{self.name}: {self.row_list(rows)} left out ({reason}).")
        rest = self.where(~rows)
        categories = rest.cells.select_dtypes("category").items()
        return rest.with_values(**{key: column.cat.remove_unused_categories() for key, column in categories})

    def row_list(self, rows: NDArray[np.bool_]) -> str:
        """The subject and verb of a sentence about these rows: ``rows 3 and 8 were``."""
        numbers = self.cells.index[rows].unique()
        return f"row {numbers[0]} was" if len(numbers) == 1 else f"rows {listing(numbers, most=20)} were"

    def describe(self, key: str, rows: NDArray[np.bool_]) -> str:
        """The first of these rows' cells in a column, with its place: the start of a sentence."""
        first = int(rows.argmax())
        column = quoted(self.headers[key] or key)
        return f"{self.name}, row {self.cells.index[first]}, column {column}: {quoted(self.cells[key].iloc[first])}"

    def refuse_any(self, key: str, rows: NDArray[np.bool_], fault: str) -> None:
        """Refuse the table if any of these rows is set. *fault* goes on from the cell: ``is not a number; ...``."""
        if rows.any():
            raise InputError(f"{self.describe(key, rows)} {fault}.")

    def header_list(self) -> str:
        """The headers, for a message about one that is not there."""
        shown = (quoted(header or key) for key, header in self.headers.items() if key != OWN)
        return listing(shown, most=15) or "none"
