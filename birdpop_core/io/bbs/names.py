"""Matching the names that people type to the names in the survey's lists."""

import difflib
import unicodedata
from collections.abc import Iterable


def name_key(name: str) -> str:
    """A name without case, accents, spaces or punctuation.

    >>> name_key("Corneille d'Amérique") == name_key("corneille d amerique")
    True
    """
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name.casefold())))


def suggestion(word: str, names: Iterable[str]) -> str:
    """A question that offers the nearest names, with a leading space; empty when none is near.

    >>> suggestion("Wood Trush", ["Wood Thrush", "Ovenbird"])
    " Did you mean 'Wood Thrush'?"
    """
    by_key = {name_key(name): name for name in names if name}
    key = name_key(word)
    near = difflib.get_close_matches(key, by_key, n=3, cutoff=0.75)
    near = near or [other for other in by_key if len(key) > 2 and key in other][:5]
    offered = " or ".join(f"'{by_key[other]}'" for other in near)
    return f" Did you mean {offered}?" if near else ""
