"""The names under which the Breeding Bird Survey keeps some of a species' birds: its forms, and "unid." codes."""

import re

import pandas as pd

from birdpop_core.notices import warn
from birdpop_core.wording import year_ranges

_FORM = re.compile(r"\((?P<form>[^)]*)\) (?P<species>.+)")
_HYBRID_OF_FORMS = re.compile(r"hybrid (?P<species>[^(]+) \(.*\)")
_UNIDENTIFIED = re.compile(r"unid\.? +(.+/.+)", re.IGNORECASE)
_MANY_SHARE, _MANY_BIRDS = 0.2, 10


def whole_species(name: str) -> str:
    """The species to which a form belongs; any other name comes back as it is.

    >>> whole_species("(Myrtle Warbler) Yellow-rumped Warbler"), whole_species("Ovenbird")
    ('Yellow-rumped Warbler', 'Ovenbird')
    """
    match = _FORM.fullmatch(name) or _HYBRID_OF_FORMS.fullmatch(name)
    return match["species"] if match else name


def form_of(name: str) -> str:
    """A form's own name, or nothing."""
    match = _FORM.fullmatch(name)
    return match["form"] if match else ""


def candidates_of(name: str) -> list[str]:
    """The species that the birds of an "unid." code may be. Any other name has none.

    >>> candidates_of("unid. Clapper / King Rail"), candidates_of("unid. Northern Cardinal / Pyrrhuloxia")
    (['Clapper Rail', 'King Rail'], ['Northern Cardinal', 'Pyrrhuloxia'])
    """
    match = _UNIDENTIFIED.fullmatch(name)
    parts = [words for part in match[1].split("/") if (words := part.split())] if match else []
    return [" ".join(words + parts[-1][1:][-1:] * (len(words) == 1)) for words in parts]


def warn_of_unidentified(species: str, own: pd.Series, code: str, unidentified: pd.Series) -> None:
    """Name the years in which an "unid." `code` has a fifth of what may be the species' birds. Both are by year."""
    share = unidentified / unidentified.add(own, fill_value=0)
    years = share.index[share >= _MANY_SHARE]
    if unidentified[years].sum() >= _MANY_BIRDS:
        warn(
            f"In {year_ranges(years)}, many birds that may be {species} were recorded as '{code}' "
            f"({unidentified[years].sum():,.0f}, against {own.reindex(years).sum():,.0f} as {species}). They are not "
            "counted, so a trend across those years may be false. Leave the years out, or count those species as one "
            "with import-bbs `lump`."
        )
