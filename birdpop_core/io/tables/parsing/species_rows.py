"""The rows of one species in a table that may hold many."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from birdpop_core.data.related_species import whole_species
from birdpop_core.errors import InputError
from birdpop_core.io.tables.parsing.cells import cell_text, quoted
from birdpop_core.io.tables.parsing.headers import loose_key
from birdpop_core.io.tables.parsing.parquet import Selection
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.tables.parsing.site_column import SITE_HEADERS
from birdpop_core.io.tables.parsing.species_names import (
    GENUS,
    SURVEY_COLUMNS,
    Names,
    Rows,
    called,
    kin_of,
    leave_out_unnamed,
    may_lack_rows,
    species_key,
)
from birdpop_core.notices import listing, warn

Species = str | int | Sequence[str | int] | None

SPECIES_HEADERS = ("species", "species_name", "common_name", "species_code")
#: A table with several names under one of these may still be read whole, as the series of many species are.
_LIKELY_HEADERS = (
    "english_name",
    "english_common_name",
    "scientific_name",
    "latin_name",
    "binomial",
    "taxon",
    "euring",
)
_ALL_HEADERS = tuple(map(loose_key, (*SPECIES_HEADERS, "aou", *_LIKELY_HEADERS)))
_MISSPELT = 0.8
_NEVER_SPECIES = tuple(map(loose_key, (*SITE_HEADERS, *SURVEY_COLUMNS)))


@dataclass(frozen=True)
class SpeciesChoice:
    """The `aliases` of one species, and the `column` that holds it if the user named one.

    A species that is not `required` only labels the result, unless the table turns out to name its species.
    """

    aliases: tuple[str, ...] = ()
    column: str | None = None
    required: bool = True

    @classmethod
    def of(cls, species: Species, column: str | None = None, required: bool = True) -> "SpeciesChoice":
        given = [] if species is None else [species] if isinstance(species, str | int | np.integer) else species
        return cls(tuple(filter(None, map(cell_text, given))), column, required)

    @property
    def selection(self) -> Selection:
        """The rows of the species, with those of its kin, which `own_rows` tells apart."""
        columns = [loose_key(self.column), "aou"] if self.column else _ALL_HEADERS
        return Selection([*columns, GENUS], self._with_kin, self._may_lack_rows)

    def main_column(self, table: RawTable, *, or_likely: bool = False) -> str | None:
        """The key of the column by which the table's species are told apart."""
        if self.column:
            return table.column_for("species", self.column)
        return table.find([*SPECIES_HEADERS, "aou", *_LIKELY_HEADERS * or_likely])

    def own_rows(self, table: RawTable) -> Rows:
        """The rows that any alias names. Without an alias, the table must hold one species."""
        key = self.main_column(table, or_likely=True)
        main = Names.of(table, key) if key else None
        held, everything = main.within() if main else [], np.ones(len(table.cells), dtype=bool)
        if not self.aliases:
            if main and len(held) > 1:
                self._doubt_several(table, main.key, held)
            return everything
        chosen = np.logical_or.reduce([self._named(table, alias) for alias in self.aliases])
        if not chosen.any() and len(everything):
            self._doubt_absence(table, held)
            return everything
        if main is None:
            return chosen
        if len(held) == 1 and chosen[main.codes >= 0].all():
            return everything
        self._require_one(table, main, chosen)
        leave_out_unnamed(table, main)
        return chosen

    def _with_kin(self, table: RawTable) -> Rows:
        chosen = self.own_rows(table)
        if chosen.all() or not (key := self.main_column(table)):
            return chosen
        main = Names.of(table, key)
        return chosen | main.rows_of(kin_of(main.within(chosen), main.names))

    def _may_lack_rows(self, table: RawTable) -> bool:
        key = self.main_column(table, or_likely=True)
        return key is None or may_lack_rows(Names.of(table, key).sizes().values())

    def _columns(self, table: RawTable) -> list[str]:
        """The keys of the columns whose headers say that they name species, the main one first."""
        wanted = ["aou"] if self.column else _ALL_HEADERS
        others = [key for header in wanted for key in table.headers if loose_key(table.headers[key]) == header]
        return list(dict.fromkeys(filter(None, [self.main_column(table), *others])))

    def _other_texts(self, table: RawTable) -> Iterator[Names]:
        """The other columns that could hold names."""
        for key, header in () if self.column else table.headers.items():
            if loose_key(header) not in (*_ALL_HEADERS, *_NEVER_SPECIES) and table.cells[key].dtype.kind == "O":
                column = Names.of(table, key)
                if any(re.search(r"[^\W\d_]{2}", name) for name in column.names):
                    yield column

    def _named(self, table: RawTable, alias: str) -> Rows:
        """The rows of the first column that has the alias. A number is sought only under a header for species."""
        readings = (False, True) if GENUS in table else (False,)
        for column in (Names.of(table, key, in_full=in_full) for in_full in readings for key in self._columns(table)):
            if (rows := column.rows_of(called(alias, column.names))).any():
                return rows
        for column in () if alias.isdigit() else self._other_texts(table):
            if (rows := column.rows_of(called(alias, column.names))).any():
                warn(f"{table.name}: the species was found in the column {quoted(table.headers[column.key])}.")
                return rows
        return np.zeros(len(table.cells), dtype=bool)

    def _require_one(self, table: RawTable, main: Names, chosen: Rows) -> None:
        """One code may have had two names, but the name of a genus or a family is that of several species."""
        wholes = list(dict.fromkeys(map(whole_species, main.within(chosen))))
        if len(wholes) > 1 and len(self.aliases) == 1 and not self.aliases[0].isdigit():
            raise InputError(
                f"In {table.name}, {quoted(self.aliases[0])} names several species ({listing(wholes, most=5)}); "
                "choose one with `species`."
            )

    def _doubt_several(self, table: RawTable, key: str, held: list[str]) -> None:
        some = listing((" ".join(name.split()) for name in held), most=5)
        if self.main_column(table):
            raise InputError(f"{table.name} holds several species ({some}); choose one with `species`.")
        warn(
            f"The column {quoted(table.headers[key])} of {table.name} names several species ({some}), and all were "
            "used; choose one with `species`."
        )

    def _doubt_absence(self, table: RawTable, held: list[str]) -> None:
        """No row has the species. That passes only where the table may be of that species under another name."""
        alias, texts = self.aliases[0], list(self._other_texts(table))
        columns = [Names.of(table, key) for key in self._columns(table)]
        if len(held) == 1:
            _doubt_only_species(table.name, [names[0] for one in columns if (names := one.within())], self.aliases)
            return
        wholes = [whole_species(name) for one in (*columns, *texts) for name in one.names]
        known = {species_key(name): name for name in reversed(wholes)}
        close = get_close_matches(alias, known.values(), cutoff=0.6 if held or self.required else _MISSPELT)
        offer = f"the nearest are {listing(close)}" if close else f"it holds {listing(held, most=10)}"
        if held or close:
            raise InputError(f"{table.name} has no counts of the species {quoted(alias)} ({offer}); correct `species`.")
        if self.required:
            raise InputError(
                f"No column of {table.name} holds the species {quoted(alias)} (its columns are {table.header_list()}); "
                "name the column with `species_column`, or leave out `species` if all rows are of one species."
            )
        if varied := [quoted(table.headers[one.key]) for one in texts if len(one.within()) > 1]:
            warn(
                f"No column of {table.name} holds the species {quoted(alias)}, so all its rows were taken to be of it. "
                f"If {listing(varied, most=3).replace(' and ', ' or ')} names species, give it as `species_column`."
            )


def _doubt_only_species(file: str, names: list[str], aliases: Sequence[str]) -> None:
    """Refuse a table's only species if it is plainly another. A code cannot be compared with a name."""
    if set(map(_kind, names)) & set(map(_kind, aliases)):
        raise InputError(
            f"{file} holds only the species {quoted(names[0])}, not {quoted(aliases[0])}; correct `species`, or "
            "spell the species alike in both."
        )
    warn(f"{file} holds only the species {quoted(names[0])}, which was taken to be {quoted(aliases[0])}.")


def _kind(name: str) -> str:
    if name.isdigit():
        return "number"
    return "letters" if re.fullmatch("[A-Z]{4}", name) else "name" if re.search(r"\s|^[A-Z][a-z]", name) else "other"
