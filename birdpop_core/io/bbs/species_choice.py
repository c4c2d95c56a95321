"""From the species that a user names to the codes whose records are counted."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from birdpop_core.data.related_species import candidates_of, form_of, whole_species
from birdpop_core.errors import InputError
from birdpop_core.io.bbs.names import name_key, suggestion
from birdpop_core.notices import warn

# Codes that a release may still hold counts under, after its list has dropped them.
SUCCESSORS = {4882: 4880, 4890: 4880}


@dataclass(frozen=True)
class Taxon:
    """One species of the output: its name and code there, and the codes that are summed for it."""

    name: str
    aou: int
    codes: tuple[int, ...]


def choose_species(wanted: Iterable[str | int], listed: pd.DataFrame) -> list[Taxon]:
    """Find each English, French or scientific name or AOU code in the species list.

    The survey records some species only by form, as in "(Oregon Junco) Dark-eyed Junco".
    The name of such a species gives the sum of its forms; a form's name or code gives that form.
    """
    index = _index(listed)
    chosen: dict[Taxon, None] = {}
    for word in wanted:
        found = index.get(_key(str(word)), [])
        if len(found) > 1:
            choices = " and ".join(f"{taxon.name} ({taxon.aou})" for taxon in found)
            raise InputError(f"'{word}' names both {choices}. Give the AOU code of one.")
        if not found:
            names = [*listed["species"].map(whole_species), *listed["french_name"]]
            raise InputError(
                f"The species list has no '{word}'."
                f"{suggestion(str(word), [*names, *listed['scientific_name']])} "
                "Give an English, French or scientific name, an AOU code, or 'all'."
            )
        chosen[found[0]] = None
    return list(chosen)


def lumped(taxa: list[Taxon], listed: pd.DataFrame) -> list[Taxon]:
    """Each species together with the "unid." codes that name it, and the other species that those name.

    The lump has the names of its species, and the number of its first "unid." code.
    """
    index, names = _index(listed), dict(zip(listed["aou"], listed["species"], strict=True))
    lumps: list[set[int]] = []
    for code, name in names.items():
        members = [taxon for part in candidates_of(name) for taxon in index.get(_key(part), [])]
        if members:
            lump = {code, *(one for taxon in members for one in taxon.codes)}
            lump = lump.union(*(other for other in lumps if other & lump))
            lumps = [*(other for other in lumps if not other & lump), lump]
    found: dict[Taxon, None] = {}
    for taxon in taxa:
        codes = [code for lump in lumps if lump.intersection(taxon.codes) for code in names if code in lump]
        unidentified = [code for code in codes if candidates_of(names[code])]
        species = dict.fromkeys(whole_species(names[code]) for code in codes if code not in unidentified)
        found[Taxon(" / ".join(species), unidentified[0], tuple(codes)) if codes else taxon] = None
    if list(found) == taxa:
        warn('`lump` changed nothing, since no "unid." code of the species list names the chosen species.')
    return list(found)


def _key(word: str) -> str:
    key = name_key(word)
    return key.lstrip("0") if key.isdigit() else key


def _index(listed: pd.DataFrame) -> dict[str, list[Taxon]]:
    """Every name and code that may be typed, with what it could mean."""
    index: dict[str, list[Taxon]] = {}
    for row in listed.to_dict("records"):
        taxon = Taxon(row["species"], row["aou"], (row["aou"],))
        aliases = [row["french_name"], row["scientific_name"], form_of(taxon.name)]
        for key in {_key(name) for name in [taxon.name, str(taxon.aou), *aliases]} - {""}:
            index.setdefault(key, []).append(taxon)
    return index | _sums_of_forms(listed)


def _sums_of_forms(listed: pd.DataFrame) -> dict[str, list[Taxon]]:
    """Species that have no row of their own. Each takes the code of its unidentified form."""
    sums = {}
    parents = listed["species"].map(whole_species)
    only_forms = ~parents.isin(listed["species"])
    for name, forms in listed[only_forms].groupby(parents[only_forms]):
        unidentified = forms[forms["species"].str.startswith("(unid")]
        head = (unidentified if len(unidentified) else forms).iloc[0]
        taxon = Taxon(str(name), int(head["aou"]), tuple(forms["aou"].tolist()))
        binomial = " ".join(head["scientific_name"].split()[:2])
        for alias in filter(None, (taxon.name, head["french_name"].split("(")[0], binomial)):
            sums[_key(alias)] = [taxon]
    return sums
