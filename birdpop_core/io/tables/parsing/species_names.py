"""A column of species' names, and which of them a name that the user types means."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core.data.columns import header_key
from birdpop_core.data.related_species import candidates_of, form_of, whole_species
from birdpop_core.io.tables.parsing.cells import Codes, as_category, cell_text, distinct
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.tables.parsing.text_columns import labels
from birdpop_core.notices import warn

Rows = NDArray[np.bool_]

GENUS = "genus"
#: Columns that describe a survey, and so never name its species.
SURVEY_COLUMNS = ("year", "count", "date", "month", "time", "observer")
_EPITHET = re.compile(r"[a-z-]+\.?")
_BEYOND_CHANCE = 20


def species_key(name: object) -> str:
    """A species' name without case and punctuation, or its code without leading zeros.

    >>> species_key("Abert's  Towhee"), species_key("04020")
    ('abertstowhee', '4020')
    """
    text = cell_text(name)
    return header_key(text).replace("_", "").lstrip("0") or text


def species_labels(table: RawTable, key: str, *, in_full: bool = False) -> pd.Series:
    """A column of species. An epithet that several genera share, or any `in_full`, gets its genus from that column."""
    names = labels(table, key, na_is_missing=True)
    if GENUS not in table or key == GENUS:
        return names
    (codes, epithets), (genus_codes, genera) = distinct(names), distinct(labels(table, GENUS, na_is_missing=True))
    rows, ids = pd.factorize(codes % len(epithets) * np.int64(len(genera)) + genus_codes % len(genera))
    pairs = [(genera[one % len(genera)], epithets[one // len(genera)]) for one in ids]
    kinds = {(species_key(genus), species_key(name)) for genus, name in pairs if genus and name}
    sharing = Counter(name for _, name in kinds)
    lower_case = {species_key(name) for _, name in pairs if name and _EPITHET.fullmatch(name)}
    joined = {name for name in lower_case if in_full or sharing[name] > 1}
    full = [f"{genus} {name}" if genus and species_key(name) in joined else name for genus, name in pairs]
    return pd.Series(as_category(rows, full), index=names.index)


@dataclass(frozen=True)
class Names:
    """A column as its distinct `names`, and each row's place among them, which is -1 in a row without one."""

    key: str
    codes: Codes
    names: list[str]

    @classmethod
    def of(cls, table: RawTable, key: str, *, in_full: bool = False) -> "Names":
        codes, names = distinct(species_labels(table, key, in_full=in_full))
        return cls(key, codes, names[:-1])

    def rows_of(self, names: Iterable[str]) -> Rows:
        wanted = set(names)
        return np.array([*(name in wanted for name in self.names), False])[self.codes]

    def sizes(self, rows: Rows | None = None) -> dict[str, int]:
        """How many of these rows, or of all, have each name that any of them has."""
        sizes = np.bincount(self.codes[slice(None) if rows is None else rows] + 1)[1:]
        return {self.names[place]: int(sizes[place]) for place in np.flatnonzero(sizes)}

    def within(self, rows: Rows | None = None) -> list[str]:
        """One spelling of each name that these rows have, or any row."""
        return list({species_key(name): name for name in reversed(self.sizes(rows))}.values())[::-1]


def may_lack_rows(sizes: Iterable[int]) -> bool:
    """False where all species have the same number of rows, and too many for chance: a row for every survey.

    >>> may_lack_rows([300, 300]), may_lack_rows([300, 120]), may_lack_rows([2, 2])
    (False, True, True)
    """
    different = set(sizes)
    return len(different) != 1 or min(different) < _BEYOND_CHANCE


def called(alias: str, names: Sequence[str]) -> list[str]:
    """The names that an alias means: itself, or else the forms of a species that has no name of its own, or a form.

    >>> called("northern flicker", ["(Red-shafted Flicker) Northern Flicker", "Gilded Flicker"])
    ['(Red-shafted Flicker) Northern Flicker']
    """
    key = species_key(alias)
    found = ([name for name in names if species_key(reading(name)) == key] for reading in (str, whole_species, form_of))
    return next(filter(None, found), [])


def kin_of(chosen: Sequence[str], names: Sequence[str]) -> list[str]:
    """The names under which birds of the chosen may also stand: other forms, and "unid." codes."""
    wholes = set(map(whole_species, chosen))
    return [name for name in names if not wholes.isdisjoint([whole_species(name), *candidates_of(name)])]


def leave_out_unnamed(table: RawTable, species: Names) -> None:
    """List the rows that name no species. Where most names stand above such a row, they are heads of blocks."""
    unnamed = species.codes < 0
    if not unnamed.any():
        return
    if unnamed.all() or np.r_[unnamed[1:], False][~unnamed].mean() > 0.5:
        table.refuse_any(species.key, unnamed, "does not say which species it is; write the species in every row")
    warn(f"{table.name}: {table.row_list(unnamed)} left out (no species is named).")
