"""The table of counts, read once and cut into the rows of each species.

The rows stay unparsed. Each species' tool parses its own, just as it would when run alone, so a bad cell fails one
species and is reported by its row in the file.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core.data.related_species import form_of, whole_species
from birdpop_core.errors import InputError
from birdpop_core.io.bbs.names import suggestion
from birdpop_core.io.files.checksums import fingerprint
from birdpop_core.io.tables.parsing.count_columns import header_score
from birdpop_core.io.tables.parsing.layout import no_rows, tidy
from birdpop_core.io.tables.parsing.loading import load
from birdpop_core.io.tables.parsing.parquet import parquet_rows, row_groups
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.tables.parsing.species_names import (
    Names,
    called,
    kin_of,
    leave_out_unnamed,
    may_lack_rows,
    species_key,
)
from birdpop_core.io.tables.parsing.species_rows import SpeciesChoice
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.notices import recorded
from birdpop_core.tools.frame.parameters import path_of
from birdpop_core.tools.options.inputs import ColumnOptions

#: A Parquet file with more rows than this is read a species at a time, by its row groups.
MOST_ROWS_AT_ONCE = 5_000_000

#: Each spelling in the table with its AOU code, if the table gives one; and the rows that have some of the spellings.
_Split = tuple[dict[str, str | None], Callable[[Sequence[str]], RawTable]]


@dataclass(frozen=True)
class SpeciesCounts:
    """The species of a table, and the path and checksum of its file."""

    spellings: dict[str, str | None]
    rows_named: Callable[[Sequence[str]], RawTable]
    origin: dict[str, str | None] | None

    @cached_property
    def codes(self) -> dict[str, str | None]:
        """Everything that can be run, with its code: each name, and each species that has only forms."""
        names: dict[str, tuple[str, str | None]] = {}
        own = set(map(species_key, self.spellings))
        for name, code in self.spellings.items():
            if species_key(whole_species(name)) not in own:
                names.setdefault(species_key(whole_species(name)), (whole_species(name), code))
            names.setdefault(species_key(name), (name, code))
        return dict(names.values())

    def rows(self, species: str) -> RawTable:
        """The rows that a run of this species alone would select."""
        names = list(self.spellings)
        return self.rows_named(kin_of(called(species, names), names))

    def choose(self, wanted: Sequence[str]) -> list[str]:
        """The species that have these names or codes, in the table's order.

        No choice, or ``all``, gives them all, with the forms of a species that has only forms as that species.
        """
        if not wanted or "all" in map(str.lower, wanted):
            return [name for name in self.codes if whole_species(name) in (name, *self.spellings)]
        keys = {
            name: {species_key(one) for one in (name, self.spellings.get(name), form_of(name)) if one}
            for name in self.codes
        }
        for word in wanted:
            if not any(species_key(word) in own for own in keys.values()):
                raise InputError(f"The counts have no species '{word}'.{suggestion(word, self.codes)} Check `species`.")
        return [name for name, own in keys.items() if own.intersection(map(species_key, wanted))]


def split_counts(options: ColumnOptions) -> SpeciesCounts:
    """Find the species of ``--counts``. Names that differ only in case or punctuation are one species."""
    path, table_format = path_of(options.counts), options.table_format
    choice = SpeciesChoice(column=options.species_column)
    if path and parquet_rows(path) > MOST_ROWS_AT_ONCE:
        spellings, rows = _by_row_groups(path, table_format, choice)
    else:
        given = {role: getattr(options, f"{role}_column") for role in ("site", "year", "count")}
        with recorded() as said:
            table = load(options.counts, header_score(given), table_format)
            names = _names_in(table, choice)
            if len(names.within()) != 1:
                leave_out_unnamed(table, names)
        spellings, rows = _in_memory(replace(table, said=tuple(said)), names)
    if not spellings:
        raise no_rows(path.name if path else "The table")
    return SpeciesCounts(spellings, rows, fingerprint(path) if path else None)


def _in_memory(table: RawTable, names: Names) -> _Split:
    positions = _positions(names)
    lacking = may_lack_rows(map(len, positions.values()))

    def rows(chosen: Sequence[str]) -> RawTable:
        if len(chosen) == len(positions):
            return table
        own = np.sort(np.concatenate([positions[name] for name in chosen]))
        return replace(_excerpt(table, own), may_lack_rows=lacking)

    return _codes(table, positions), rows


def _by_row_groups(path: Path, table_format: TableFormat, choice: SpeciesChoice) -> _Split:
    spellings: dict[str, str | None] = {}
    groups = defaultdict(set)
    sizes: Counter[str] = Counter()
    with recorded() as said:
        for group, table in enumerate(row_groups(path, table_format, None, choice.selection.columns)):
            leave_out_unnamed(table, names := _names_in(table, choice))
            sizes.update(names.sizes())
            for name, code in _codes(table, _positions(names)).items():
                spellings.setdefault(name, code)
                groups[name].add(group)

    def rows(chosen: Sequence[str]) -> RawTable:
        tables = row_groups(path, table_format, sorted(set().union(*(groups[name] for name in chosen))), None)
        parts = [_excerpt(table, np.flatnonzero(_names_in(table, choice).rows_of(chosen))) for table in tables]
        cells, is_excerpt = pd.concat([part.cells for part in parts]), len(chosen) < len(spellings)
        lacking = may_lack_rows(sizes.values())
        return tidy(replace(parts[0], cells=cells, is_excerpt=is_excerpt, may_lack_rows=lacking, said=tuple(said)))

    return spellings, rows


def _names_in(table: RawTable, choice: SpeciesChoice) -> Names:
    key = choice.main_column(table, or_likely=True)
    if key is None:
        raise InputError(
            f"{table.name} has no column 'species', which a batch needs; add one, or name it with `species_column`."
        )
    return Names.of(table, key)


def _positions(names: Names) -> dict[str, NDArray[np.intp]]:
    """The rows of each spelling, in the order in which the spellings first appear."""
    found: Iterable[tuple[int, NDArray[np.intp]]] = pd.Series(names.codes).groupby(names.codes).indices.items()
    return {names.names[code]: rows for code, rows in sorted(found, key=lambda pair: pair[1][0]) if code >= 0}


def _codes(table: RawTable, positions: dict[str, NDArray[np.intp]]) -> dict[str, str | None]:
    if not (key := table.find(["aou"])):
        return dict.fromkeys(positions)
    column = Names.of(table, key)
    return {name: [*column.names, None][column.codes[rows[0]]] for name, rows in positions.items()}


def _excerpt(table: RawTable, positions: NDArray[np.intp]) -> RawTable:
    cells = table.cells.iloc[positions]
    used = {key: cells[key].cat.remove_unused_categories() for key in cells.select_dtypes("category")}
    return replace(table, cells=cells.assign(**used), is_excerpt=True)
