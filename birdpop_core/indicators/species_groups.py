"""Which group each species belongs to."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import pandas as pd

from birdpop_core.data.annual_index import ALL
from birdpop_core.data.columns import header_key
from birdpop_core.data.related_species import whole_species
from birdpop_core.data.traits import species_key, trait_of_each_species
from birdpop_core.errors import InputError
from birdpop_core.notices import listing, suggestion, warn


@dataclass(frozen=True)
class Groups:
    """The group of each species that has one. Every species is also in ``all``."""

    of: Mapping[str, str]

    @classmethod
    def found(
        cls, species: Iterable[str], traits: pd.DataFrame | None, column: str | None, *others: pd.DataFrame | None
    ) -> Groups:
        """From a `column` of the `traits`, or without those of the first of the `others` that has it."""
        tables = [one.rename(columns=header_key) for one in (others if traits is None else [traits]) if one is not None]
        if column is None and traits is None:
            return cls({})
        key = _only_trait(tables[0]) if column is None else header_key(column)
        table = next((one for one in tables if key in one or traits is not None), None)
        if table is None:
            raise InputError(f"No table has the column {column!r} (`group_column`); give `traits` that do.")
        known, names = _with_whole_species(trait_of_each_species(table, key)), list(species)
        groups = {name: known[species_key(name)] for name in names if species_key(name) in known}
        if not groups:
            raise InputError(f"The table gives no {key} for {listing(names, 3)}; spell the species alike in both.")
        if ALL in groups.values():
            raise InputError(f"A group is named {ALL!r}, which is the name of all species together; rename it.")
        if without := [name for name in names if name not in groups]:
            warn(f"Species with no {key} count only in {ALL!r} ({len(without):,}): {listing(without)}.")
        return cls(groups)

    @property
    def names(self) -> list[str]:
        """``all``, and then the groups by the alphabet."""
        return [ALL, *sorted(set(self.of.values()), key=str.casefold)]

    def ordered(self, keys: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
        """Pairs of a group and a region, with ``all`` first in both."""
        return sorted(keys, key=lambda key: (key[0] != ALL, key[0].casefold(), key[0], key[1] != ALL, key[1]))

    def holding(self, species: str) -> list[str]:
        """``all``, and the species' own group if it has one."""
        return [ALL, self.of[species]] if species in self.of else [ALL]


def checked_group(group: str, known: Iterable[str], argument: str = "group") -> str:
    """One of the `known` groups."""
    names = list(dict.fromkeys(known))
    if group not in names:
        advice = suggestion(str(group), names) or f" Choose from {listing(names, 10)}."
        raise InputError(f"`{argument}` is {group!r}, but there is no such group.{advice}")
    return group


def _with_whole_species(known: dict[str, str]) -> dict[str, str]:
    """A species that the traits have only by its forms has their group, if they agree.

    >>> _with_whole_species({"(slate-colored junco) dark-eyed junco": "wood"})["dark-eyed junco"]
    'wood'
    """
    forms = defaultdict(set)
    for name, group in known.items():
        forms[whole_species(name)].add(group)
    return {name: groups.pop() for name, groups in forms.items() if len(groups) == 1} | known


def _only_trait(traits: pd.DataFrame) -> str:
    others = [str(name) for name in traits.columns if name not in ("species", "aou")]
    if "group" in others or len(others) == 1:
        return "group" if "group" in others else others[0]
    raise InputError(f"Name the traits' column of groups with `group_column`; they have {listing(traits.columns)}.")
