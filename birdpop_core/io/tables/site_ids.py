"""The spellings of a site's id: leading zeros, separators, letter case, and the BBS's RTENO numbers."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import TypeVar

import pandas as pd

from birdpop_core.notices import listing, warn

Layer = TypeVar("Layer", bound=pd.DataFrame)

_LEADING_ZEROS = re.compile(r"(?<![0-9.])0+(?=[0-9])")
# The United States and Canada share one series of state numbers, so theirs adds nothing to an id.
_COUNTRY = re.compile(r"^(840|124)-(?=[0-9]+-[0-9]+$)")
_SEPARATORS = re.compile(r"(?<=[^\W_])[-\u2013_/:.\s]+(?=[^\W_])|(?<=[^\W\d_])(?=[0-9])|(?<=[0-9])(?=[^\W\d_])")
# A point is a separator, and no decimal mark, if the number before it is padded or if there are letters.
_PADDED_PART = re.compile(r"(?:(?<=^0[0-9])|(?<=[^\W\d_]))\.")
_RTENO = re.compile(r"0*([1-9][0-9]?)(?!000)([0-9]{3})")


def route_from_rteno(number: str) -> str:
    """The ``STATE-ROUTE`` id of an RTENO number, ``1000 * state + route``. Other text is kept.

    >>> route_from_rteno("49001"), route_from_rteno("2101"), route_from_rteno("heath")
    ('49-1', '2-101', 'heath')
    """
    match = _RTENO.fullmatch(number)
    return f"{match[1]}-{int(match[2])}" if match else number


def match_sites(layer: Layer, counts: pd.DataFrame) -> Layer:
    """Respell a layer's site ids as the counts spell them, where only the spelling differs.

    ``7`` matches ``007``; ``049_001``, ``840-49-1`` and ``49001`` match ``49-1``. Letter case is ignored too. An id is
    renamed only if no other id of either table could be spelled that way, so distinct sites are never merged. A warning
    says what was renamed.

    Parameters
    ----------
    layer
        A layer or a table with the column site, such as `read_sites` or `read_routes` gives.
    counts
        A table with the column site, such as `read_counts` gives.

    Returns
    -------
    geopandas.GeoDataFrame or pandas.DataFrame
        A copy of `layer` with the new ids; an id without a match stays as it was. If nothing is renamed, or either
        table has no column site, it is `layer` itself.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> layer = pd.DataFrame({"site": ["049_001", "007", "heath"]})
    >>> counts = pd.DataFrame({"site": ["49-1", "7"], "year": [2020, 2020], "count": [3, 0]})
    >>> bp.match_sites(layer, counts)["site"].tolist()
    ['49-1', '7', 'heath']
    """
    if "site" not in layer or "site" not in counts:
        return layer
    ours, theirs = (list(table["site"].dropna().unique()) for table in (layer, counts))
    known, placed = set(theirs), set(ours)
    renamed: dict[str, str] = {}
    for key in (_without_zeros, plain_id, _as_route, _parted_at_points):
        in_counts = _unambiguous(theirs, key)
        for spelling, site in _unambiguous(ours, key).items():
            twin = in_counts.get(spelling, site)
            # 2.01 is 2-1, but it is not 2.1.
            decimals = key is _parted_at_points and "." in str(site) and "." in str(twin)
            if site not in known and twin not in placed and not decimals:
                renamed[site] = twin
    if not renamed:
        return layer
    pairs = listing([f"{old} as {new}" for old, new in renamed.items()], most=10)
    warn(f"Site ids of the layer were read as the counts spell them: {pairs}.")
    return layer.assign(site=layer["site"].map(lambda site: renamed.get(site, site)))


def _without_zeros(site: str) -> str:
    return _LEADING_ZEROS.sub("", site.casefold().removesuffix(".0"))


@lru_cache(maxsize=2**15)
def plain_id(site: str) -> str:
    """An id without case and padding, and with a dash between its runs of letters and of digits.

    >>> plain_id("02_001"), plain_id("Site 07"), plain_id("site7")
    ('2-1', 'site-7', 'site-7')
    """
    return _SEPARATORS.sub("-", _without_zeros(_PADDED_PART.sub("-", site)))


def _as_route(site: str) -> str:
    return route_from_rteno(_COUNTRY.sub("", plain_id(site)))


def _parted_at_points(site: str) -> str:
    return plain_id(site.removesuffix(".0").replace(".", "-"))


def _unambiguous(sites: Iterable[str], key: Callable[[str], str]) -> dict[str, str]:
    """Each key that just one of the *sites* has, with that site."""
    groups = defaultdict(list)
    for site in sites:
        groups[key(str(site))].append(site)
    return {spelling: group[0] for spelling, group in groups.items() if len(group) == 1}
