"""Headers: their normal form, and which row of a sheet holds them."""

import re
import statistics
from collections.abc import Callable, Iterable, Sequence

from birdpop_core.data.columns import header_key

#: Given the cells of a row, how many of the columns being sought they name.
Score = Callable[[Sequence[str]], int]

#: The header is sought among this many rows at the top.
HEAD_ROWS = 200

_BRACKETS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")


def loose_key(name: object) -> str:
    """A header without its case, spacing, punctuation and any remark in brackets.

    >>> loose_key("Count (pairs)"), loose_key("Site_ID") == loose_key("SiteId")
    ('count', True)
    """
    return header_key(_BRACKETS.sub("", str(name))).replace("_", "")


def unique_keys(headers: Sequence[object]) -> list[str]:
    """A key for each header. A blank one is named after its place, and a repeated one is numbered.

    >>> unique_keys(["Sky", "", "sky"])
    ['sky', 'column_2', 'sky_2']
    """
    keys: dict[str, None] = {}
    for position, header in enumerate(headers, start=1):
        key = stem = header_key(header) or f"column_{position}"
        number = 1
        while key in keys:
            number += 1
            key = f"{stem}_{number}"
        keys[key] = None
    return list(keys)


def naming(columns: Iterable[Sequence[str]]) -> Score:
    """The score that counts how many of the *columns*, each a list of accepted names, a row names.

    >>> naming([["site", "route"], ["year"]])(["Route", "Site", "Year", "n"])
    2
    """
    accepted = {frozenset(map(loose_key, names)) for names in columns}

    def score(cells: Sequence[str]) -> int:
        present = {loose_key(cell) for cell in cells if not _is_label(cell)}
        return sum(not names.isdisjoint(present) for names in accepted)

    return score


def find_header(rows: Sequence[Sequence[str]], score: Score) -> int | None:
    """The position of the header among the top *rows*, or None if they are all empty.

    It is the row that names most of the columns sought. Failing that, it is the first about as full as most.

    >>> find_header([["Skylark", ""], [], ["Year", "n"], ["1984", "11"]], naming([["year"]]))
    2
    """
    filled = {position: cells for position, row in enumerate(rows) if (cells := [c for c in row if c.strip()])}
    if not filled:
        return None
    scores = {position: score(cells) for position, cells in filled.items()}
    best = max(scores, key=scores.__getitem__)
    if scores[best] >= 2:
        return best
    usual = statistics.median_high(map(len, filled.values()))
    enough = max(usual - 1, min(usual, 2))
    full = [position for position, cells in filled.items() if len(cells) >= enough and not _is_label(cells[0])]
    return next((position for position in full[:3] if scores[position]), [*full, *filled][0])


def _is_label(cell: str) -> bool:
    """Whether a cell introduces a value beside it, as ``Species:`` does above a table."""
    return cell.rstrip().endswith(":")
