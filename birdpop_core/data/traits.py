"""Species' names as keys, and the value of a trait for each."""

from collections.abc import Iterable
from fnmatch import fnmatchcase

import pandas as pd

from birdpop_core.errors import InputError
from birdpop_core.notices import listing, suggestion


def species_key(name: object) -> str:
    """A name without its letter case and spare spaces.

    >>> species_key(" Wood  Thrush")
    'wood thrush'
    """
    return " ".join(str(name).split()).casefold()


def species_matching(patterns: Iterable[str], species: Iterable[str], argument: str) -> list[str]:
    """The species that any of the `patterns` names, where * stands for any text. One that names none is refused.

    >>> species_matching(["unid.*", "veery"], ["Veery", "unid. gull", "Ovenbird"], "leave_out")
    ['Veery', 'unid. gull']
    """
    names, found = list(species), set()
    for pattern in patterns:
        literal = species_key(pattern).replace("[", "[[]").replace("?", "[?]")
        if not (own := {name for name in names if fnmatchcase(species_key(name), literal)}):
            raise InputError(f"`{argument}` holds {pattern!r}, which names no species.{suggestion(pattern, names)}")
        found |= own
    return [name for name in names if name in found]


def trait_of_each_species(traits: pd.DataFrame, trait: str) -> dict[str, str]:
    """A column of the `traits`, by `species_key` and, where the table has one, by AOU code. Empty cells have none."""
    absent = [name for name in ("species", trait) if name not in traits]
    if absent:
        raise InputError(f"The traits have no column {listing(absent)}; they have {listing(traits.columns)}.")
    known = traits[traits[trait].notna() & (traits[trait].astype(str).str.strip() != "")]
    found: dict[str, str] = {}
    for column in {"species", "aou"} & set(known.columns):
        named = known[known[column].notna()]
        for name, value in zip(named[column], named[trait].astype(str).str.strip(), strict=True):
            if (first := found.setdefault(species_key(name), value)) != value:
                raise InputError(f"The traits give {name} both {first!r} and {value!r} as {trait}; keep one.")
    return found
