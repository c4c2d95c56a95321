"""Warnings as sentences: one channel from the science to every front end."""

import difflib
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from birdpop_core.errors import BirdpopError


class BirdpopWarning(UserWarning):
    """A warning that something was left out or assumed, or that a result deserves doubt.

    Python's ``warnings`` module can silence these, record them or turn them into errors. A run of a tool also keeps its
    warnings in ``summary.json``.

    Examples
    --------
    >>> import warnings
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> table = pd.DataFrame({"site": ["heath", "marsh"], "year": [2020, 2020], "count": [3, None]})
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", bp.BirdpopWarning)
    ...     counts = bp.read_counts(table)
    >>> [str(one.message) for one in caught if one.category is bp.BirdpopWarning]
    ['The table: 1 site without any survey, left out: marsh.']
    """


def _as_python_warning(sentence: str) -> None:
    """Warn at the first frame outside this package, so that the warning points at the user's line."""
    import inspect

    package, frame, depth = str(Path(__file__).parent), inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(sentence, BirdpopWarning, stacklevel=depth)


_listener: ContextVar[Callable[[str], None]] = ContextVar("listener", default=_as_python_warning)


def warn(sentence: str) -> None:
    """Tell the user something. Outside `recorded` it is a `BirdpopWarning`."""
    _listener.get()(sentence)


@contextmanager
def recorded(*, quiet: bool = False, echo: Callable[[str], None] | None = None) -> Iterator[list[str]]:
    """Gather the distinct warnings of this thread. They also go on to the outer listener, unless `quiet`.

    >>> with recorded(quiet=True) as sentences:
    ...     warn("Site 7 was left out.")
    >>> sentences
    ['Site 7 was left out.']
    """
    sentences: list[str] = []
    outer = _listener.get()

    def listen(sentence: str) -> None:
        if sentence in sentences:
            return
        sentences.append(sentence)
        if echo:
            echo(sentence)
        if not quiet:
            outer(sentence)

    token = _listener.set(listen)
    try:
        yield sentences
    finally:
        _listener.reset(token)


def listing(items: Iterable[object], most: int | None = None) -> str:
    """Items as prose. All are named unless `most` is given, which suits a list that is also in a table.

    >>> listing([1990, 1991, 1993]), listing("abcd", most=2)
    ('1990, 1991 and 1993', 'a, b and 2 more')
    """
    words = [str(item) for item in items]
    if most is not None and len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(number: float, noun: str, plural: str | None = None) -> str:
    """A number with its noun.

    >>> counted(1, "route"), counted(1200, "route")
    ('1 route', '1,200 routes')
    """
    return f"{number:,.0f} {noun if number == 1 else plural or noun + 's'}"


@contextmanager
def prefixed(place: str, advice: str = "") -> Iterator[None]:
    """Put *place*, unless it is empty, before every warning and refusal, and any *advice* after a refusal."""
    prefix = f"{place}: " if place else ""
    try:
        with recorded(quiet=True) as sentences:
            yield
    except BirdpopError as error:
        raise type(error)(f"{prefix}{error} {advice}".rstrip()) from None
    finally:
        for sentence in sentences:
            warn(prefix + sentence)


def in_quotes(text: str) -> str:
    """A user's text as a message shows it: in quotes, on one line, and cut if it is long."""
    line = " ".join(text.split())
    return f"'{line if len(line) <= 60 else line[:57] + '...'}'"


def suggestion(word: str, known: list[str]) -> str:
    """A sentence offering the nearest known word, with a space before it; empty if none is near."""
    return "".join(f" Did you mean {near!r}?" for near in difflib.get_close_matches(word, known, n=1))
