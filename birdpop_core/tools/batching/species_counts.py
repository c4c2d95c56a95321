"""The table of counts, read once and cut into the rows of each species.

The rows stay unparsed. Each species' tool parses its own, just as it would when run alone, so a bad cell fails one
species and is reported by its row in the file.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core.errors import InputError
from birdpop_core.io.bbs.names import suggestion
from birdpop_core.io.checksums import checksum
from birdpop_core.io.parsing.cells import distinct
from birdpop_core.io.parsing.columns import labels
from birdpop_core.io.parsing.count_columns import header_score
from birdpop_core.io.parsing.files import load
from birdpop_core.io.parsing.layout import no_rows, tidy
from birdpop_core.io.parsing.parquet import parquet_rows, row_groups
from birdpop_core.io.parsing.raw import RawTable
from birdpop_core.io.parsing.species_rows import SPECIES_HEADERS, one_species, species_key
from birdpop_core.io.parsing.table_format import TableFormat
from birdpop_core.tools.frame.parameters import path_of
from birdpop_core.tools.options import table_format_of

#: A Parquet file with more rows than this is read a species at a time, by its row groups.
MOST_ROWS_AT_ONCE = 5_000_000


@dataclass(frozen=True)
class SpeciesCounts:
    """Each species with its AOU code, if the table gives one; its `rows`; and the path and checksum of the file."""

    codes: dict[str, str | None]
    rows: Callable[[str], RawTable]
    origin: dict[str, str | None] | None

    def choose(self, wanted: Sequence[str]) -> list[str]:
        """The species that have these names or codes, in the table's order. No choice, or ``all``, gives them all."""
        if not wanted or "all" in map(str.lower, wanted):
            return list(self.codes)
        aliases = {name: {species_key(name), species_key(code or name)} for name, code in self.codes.items()}
        for word in wanted:
            if not any(species_key(word) in keys for keys in aliases.values()):
                raise InputError(f"The counts have no species '{word}'.{suggestion(word, self.codes)} Check --species.")
        return [name for name, keys in aliases.items() if keys.intersection(map(species_key, wanted))]


def split_counts(options: SimpleNamespace) -> SpeciesCounts:
    """Find the species of ``--counts``. Names that differ only in case or punctuation are one species."""
    path, table_format = path_of(options.counts), table_format_of(options)
    if path and parquet_rows(path) > MOST_ROWS_AT_ONCE:
        codes, rows = _by_row_groups(path, table_format)
    else:
        given = {role: getattr(options, f"{role}_column") for role in ("site", "year", "count")}
        codes, rows = _in_memory(load(options.counts, header_score(given), table_format))
    if not codes:
        raise no_rows(path.name if path else "The table")
    return SpeciesCounts(codes, rows, {"path": str(path), "sha256": checksum(path)} if path else None)


def _in_memory(table: RawTable) -> tuple[dict[str, str | None], Callable[[str], RawTable]]:
    found = list(_species_in(table))
    positions = {name: rows for name, _, rows in found}
    return {name: code for name, code, _ in found}, lambda name: _sliced(table, positions[name])


def _by_row_groups(path: Path, table_format: TableFormat) -> tuple[dict[str, str | None], Callable[[str], RawTable]]:
    first: dict[str, tuple[str, str | None]] = {}
    groups = defaultdict(list)
    for group, table in enumerate(row_groups(path, table_format, None, one_species(None).columns)):
        for name, code, _ in _species_in(table):
            first.setdefault(species_key(name), (name, code))
            groups[species_key(name)].append(group)

    def rows(name: str) -> RawTable:
        parts = [
            _sliced(table, positions)
            for table in row_groups(path, table_format, groups[species_key(name)], None)
            for other, _, positions in _species_in(table)
            if species_key(other) == species_key(name)
        ]
        return tidy(replace(parts[0], cells=pd.concat([part.cells for part in parts])))

    return dict(first.values()), rows


def _species_in(table: RawTable) -> Iterator[tuple[str, str | None, NDArray[np.intp]]]:
    """Each species' first spelling, its code and the positions of its rows."""
    code_column = table.find(["aou"])
    column = table.find(SPECIES_HEADERS) or code_column
    if column is None:
        raise InputError(f"{table.name} has no column 'species', which a batch needs; add one that names each row's.")
    numbers, names = distinct(labels(table, column, na_is_missing=True))
    table.refuse_any(column, numbers < 0, "names no species; write the species in every row")
    merged = pd.factorize(pd.Series([species_key(name) for name in names[:-1]]))[0][numbers]
    codes = labels(table, code_column, na_is_missing=True) if code_column else None
    for rows in sorted(pd.Series(merged).groupby(merged).indices.values(), key=lambda rows: rows[0]):
        code = None if codes is None else codes.iloc[rows[0]]
        yield names[numbers[rows[0]]], code if isinstance(code, str) else None, rows


def _sliced(table: RawTable, positions: NDArray[np.intp]) -> RawTable:
    cells = table.cells.iloc[positions]
    used = {key: cells[key].cat.remove_unused_categories() for key in cells.select_dtypes("category")}
    return replace(table, cells=cells.assign(**used))
