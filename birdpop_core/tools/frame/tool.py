"""The declaration of a tool."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from birdpop_core.errors import InputError
from birdpop_core.progress import Progress
from birdpop_core.tools.frame.outputs import Output
from birdpop_core.tools.frame.parameters import Parameter

if TYPE_CHECKING:
    from birdpop_core.io.output import OutputFolder


class Group(Enum):
    """The question that a tool answers, and the same as a short heading."""

    START = ("New here?", "First steps")
    SIZE = ("How many birds are there?", "Population size")
    TREND = ("Is the species rising or falling?", "Trends and indices")
    SURFACE = ("Where is it rising or falling?", "Trend maps")
    DYNAMICS = ("Is it recruitment or loss?", "Recruitment and loss")
    DATA = ("How do I get and prepare the data?", "Data")
    MANY = ("Can I run every species at once?", "Many species")

    def __init__(self, question: str, heading: str) -> None:
        self.question = question
        self.heading = heading


@dataclass(frozen=True)
class Job:
    """What a tool's function is given: its checked options, where to write, and what `Tool.share` made in a batch."""

    options: SimpleNamespace
    out: OutputFolder
    progress: Progress
    shared: Any = None


@dataclass(frozen=True)
class Outcome:
    """What a tool's function returns: the results for ``summary.json``, and the library's result object."""

    summary: Mapping[str, Any]
    result: Any = None


@dataclass(frozen=True, kw_only=True)
class Tool:
    """One tool, for every front end.

    `purpose` is one line, and `help` says in paragraphs what the method assumes. `headline` names the keys of the
    summary that are shown first, and tabulated by `batch`, which runs the tools that are `per_species`.
    `share` is given the checked options of one species and does the work that all species have in common;
    the others then find its picklable value in `Job.shared`.
    """

    name: str
    title: str
    group: Group
    purpose: str
    help: str
    parameters: tuple[Parameter, ...]
    outputs: tuple[Output, ...]
    run: Callable[[Job], Outcome]
    headline: tuple[str, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    per_species: bool = False
    share: Callable[[SimpleNamespace], Any] | None = None

    def __post_init__(self) -> None:
        # Tools are assembled from shared sets of parameters, which may overlap. The first of a name holds.
        first: dict[str, Parameter] = {}
        for parameter in self.parameters:
            first.setdefault(parameter.name, parameter)
        object.__setattr__(self, "parameters", tuple(first.values()))

    def checked(self, given: Mapping[str, Any]) -> SimpleNamespace:
        """Every option, checked and with its default filled in."""
        names = [parameter.name for parameter in self.parameters]
        for name in given:
            if name not in names:
                raise InputError(f"{self.name} has no option {name!r}.{suggestion(name, names)}")
        return SimpleNamespace(**{one.name: one.checked(given.get(one.name)) for one in self.parameters})


def suggestion(word: str, known: list[str]) -> str:
    """A sentence offering the nearest known word, with a space before it; empty if none is near."""
    return "".join(f" Did you mean {near!r}?" for near in difflib.get_close_matches(word, known, n=1))
