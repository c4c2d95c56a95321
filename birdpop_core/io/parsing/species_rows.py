"""The rows of one species in a table that may hold many."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from birdpop_core.errors import InputError
from birdpop_core.io.parsing.cells import cell_text, distinct, quoted
from birdpop_core.io.parsing.columns import labels
from birdpop_core.io.parsing.headers import header_key, loose_key
from birdpop_core.io.parsing.parquet import Selection
from birdpop_core.io.parsing.raw import RawTable
from birdpop_core.notices import listing, warn

Species = str | int | Sequence[str | int] | None

SPECIES_HEADERS = ("species", "species_name", "common_name", "species_code")


def species_key(name: object) -> str:
    """A species' name without case and punctuation, or its code without leading zeros.

    >>> species_key("Abert's  Towhee"), species_key("04020")
    ('abertstowhee', '4020')
    """
    text = cell_text(name)
    return header_key(text).replace("_", "").lstrip("0") or text


def one_species(species: Species) -> Selection:
    """The selection of the rows that any alias of *species* names. Without one, the table must hold one species."""
    given = [] if species is None else [species] if isinstance(species, str | int | np.integer) else species
    columns = [loose_key(header) for header in (*SPECIES_HEADERS, "aou")]
    return Selection(columns, partial(_rows, aliases=[cell_text(alias) for alias in given]))


def _rows(table: RawTable, aliases: list[str]) -> NDArray[np.bool_]:
    keys = [key for key in (table.find(SPECIES_HEADERS), table.find(["aou"])) if key]
    wanted = set(map(species_key, aliases))
    chosen, named = np.zeros((2, len(table.cells)), dtype=bool)
    held: list[list[str]] = []
    for key in keys:
        codes, names = distinct(labels(table, key, na_is_missing=True))
        chosen |= np.array([name is not None and species_key(name) in wanted for name in names])[codes]
        named |= codes >= 0
        held += [list({species_key(name): name for name in names[:-1]}.values())] if names[:-1] else []
    if not held or len(held[0]) == 1:
        if held and aliases and not chosen.any():
            _doubt_only_species(table.name, [names[0] for names in held], aliases)
        return np.ones(len(table.cells), dtype=bool)
    if not aliases:
        some = listing((" ".join(name.split()) for name in held[0]), most=5)
        raise InputError(f"{table.name} holds several species ({some}); choose one with --species.")
    if not chosen.any():
        raise _not_held(table.name, aliases[0], held[0])
    table.refuse_any(keys[0], ~named, f"does not say which of the {len(held[0])} species it is; write it in every row")
    return chosen


def _doubt_only_species(file: str, names: list[str], aliases: list[str]) -> None:
    """Refuse a table's only species if it is plainly another. A code cannot be compared with a name."""
    if set(map(_kind, names)) & set(map(_kind, aliases)):
        raise InputError(
            f"{file} holds only the species {quoted(names[0])}, not {quoted(aliases[0])}; correct --species, or "
            "spell the species alike in both."
        )
    warn(f"{file} holds only the species {quoted(names[0])}, which was taken to be {quoted(aliases[0])}.")


def _kind(name: str) -> str:
    if name.isdigit():
        return "number"
    return "letters" if re.fullmatch("[A-Z]{4}", name) else "name" if re.search(r"\s|^[A-Z][a-z]", name) else "other"


def _not_held(file: str, species: str, names: list[str]) -> InputError:
    from difflib import get_close_matches

    close = get_close_matches(species, names)
    offer = f"the nearest are {listing(close)}" if close else f"it holds {listing(names, most=10)}"
    return InputError(f"{file} has no counts of the species {quoted(species)} ({offer}); correct --species.")
