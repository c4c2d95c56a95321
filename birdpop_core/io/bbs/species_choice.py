"""From the species that a user names to the codes whose records are counted."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from birdpop_core.errors import InputError
from birdpop_core.io.bbs.names import name_key, suggestion

# Codes that a release may still hold counts under, after its list has dropped them.
SUCCESSORS = {4882: 4880, 4890: 4880}

_FORM = re.compile(r"\((?P<form>[^)]*)\) (?P<species>.+)")
_HYBRID_OF_FORMS = re.compile(r"hybrid (?P<species>[^(]+) \(.*\)")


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


def whole_species(name: str) -> str:
    """The species to which a form belongs; any other name comes back as it is.

    >>> whole_species("(Myrtle Warbler) Yellow-rumped Warbler"), whole_species("Ovenbird")
    ('Yellow-rumped Warbler', 'Ovenbird')
    """
    match = _FORM.fullmatch(name) or _HYBRID_OF_FORMS.fullmatch(name)
    return match["species"] if match else name


def _key(word: str) -> str:
    key = name_key(word)
    return key.lstrip("0") if key.isdigit() else key


def _index(listed: pd.DataFrame) -> dict[str, list[Taxon]]:
    """Every name and code that may be typed, with what it could mean."""
    index: dict[str, list[Taxon]] = {}
    for row in listed.to_dict("records"):
        taxon = Taxon(row["species"], row["aou"], (row["aou"],))
        form = _FORM.fullmatch(taxon.name)
        aliases = [row["french_name"], row["scientific_name"], form["form"] if form else ""]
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
