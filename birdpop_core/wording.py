"""Numbers as people read them, for the terminal, reports and notebooks."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from birdpop_core.notices import listing

_DASH = "\N{EN DASH}"


def readable(value: Any) -> str:
    """A value of a JSON summary in a few characters.

    >>> readable({"estimate": 15076975.2, "lower": 0.012345, "upper": 2e7}), readable(2019), readable(True)
    ('15,080,000 (0.01235 to 20,000,000)', '2019', 'yes')
    """
    if isinstance(value, Mapping):
        if "estimate" not in value:
            return "; ".join(f"{name.replace('_', ' ')} {readable(part)}" for name, part in value.items())
        if value.get("lower") is None:
            return readable(value["estimate"])
        return f"{readable(value['estimate'])} ({readable(value['lower'])} to {readable(value.get('upper'))})"
    if isinstance(value, list | tuple):
        return ", ".join(readable(part) for part in value) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}" if abs(value) >= 10_000 else str(value)
    if isinstance(value, float):
        return _four_figures(value)
    return "-" if value is None else str(value)


def span(first: int, last: int) -> str:
    """Years as prose.

    >>> span(2008, 2017), span(2017, 2017)
    ('2008 to 2017', '2017')
    """
    return str(first) if first == last else f"{first} to {last}"


def year_ranges(years: Iterable[int]) -> str:
    """Years as prose, with each unbroken run as a span.

    >>> year_ranges([1990, 1978, 1979, 1980])
    '1978 to 1980 and 1990'
    """
    known = set(map(int, years))
    firsts, lasts = (sorted(year for year in known if year + step not in known) for step in (-1, 1))
    return listing(map(span, firsts, lasts))


def map_title(subject: str, species: str | None, years: tuple[int, int] | None) -> str:
    """What a map shows, of which birds and when, as far as that is known.

    >>> map_title("trend", "Ovenbird", (2017, 2017)), map_title("trend", None, None)
    ('Ovenbird: trend, 2017', 'Trend')
    """
    what = f"{species}: {subject}" if species else subject[0].upper() + subject[1:]
    return what if years is None else f"{what}, {span(*years).replace(' to ', _DASH)}"


def _four_figures(value: float) -> str:
    if not math.isfinite(value):
        return "-"
    rounded = float(f"{value:.4g}")
    return f"{rounded:,.0f}" if 10_000 <= abs(rounded) < 1e15 else f"{rounded:.4g}"
