"""The declaration of a tool."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from birdpop_core.errors import InputError
from birdpop_core.notices import listing, suggestion, warn
from birdpop_core.progress import Progress
from birdpop_core.tools.frame.options import Options
from birdpop_core.tools.frame.outputs import Output
from birdpop_core.tools.frame.parameters import Band, Field, Parameter

if TYPE_CHECKING:
    from birdpop_core.io.results.output_folder import OutputFolder

Own = TypeVar("Own", bound=Options, covariant=True)


class Group(Enum):
    """The question that a tool answers, the same as a short heading, and the tools that are listed first."""

    SIZE = ("How many birds are there?", "Population size", ("population", "population-totals"))
    TREND = (
        "Is the species rising or falling?",
        "Trends and indices",
        ("trajectories", "trajectory-trends", "acceleration", "trim", "ml-index"),
    )
    SURFACE = ("Where is it rising or falling?", "Trend maps", ("trend-surface",))
    DYNAMICS = ("Is it recruitment or loss?", "Recruitment and loss", ("dail-madsen", "vital-rates"))
    MANY = ("What about many species at once?", "Many species", ("batch", "indicator"))
    DATA = (
        "How do I get and prepare the data?",
        "Data",
        ("fetch-bbs", "import-bbs", "fetch-reference", "fetch-ebird"),
    )
    START = ("New here?", "First steps", ())

    def __init__(self, question: str, heading: str, leading: tuple[str, ...]) -> None:
        self.question = question
        self.heading = heading
        self.leading = leading


@dataclass(frozen=True)
class Job(Generic[Own]):
    """What a tool's function is given: its checked options, where to write, and what `Tool.share` made in a batch."""

    options: Own
    out: OutputFolder
    progress: Progress
    shared: Any = None


@dataclass(frozen=True)
class Outcome:
    """What a tool's function returns: the results for ``summary.json``, and the library's result object.

    `words` replace the declared units and labels where these would be wrong for this run.
    """

    summary: Mapping[str, Any]
    result: Any = None
    words: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Idle:
    """`options` that have no effect `when` a test of the checked options holds. The `reason` ends the sentence."""

    options: Sequence[str]
    when: Callable[[Any], bool]
    reason: str


def idle_without(needed: str, *options: str) -> Idle:
    """Options that act only together with another."""
    return Idle(options, lambda given: _is_off(getattr(given, needed)), f"without `{needed}`")


def _is_off(value: object) -> bool:
    return value is None or (isinstance(value, int | tuple) and not value)


@dataclass(frozen=True, kw_only=True)
class Tool(Generic[Own]):
    """One tool, for every front end.

    `purpose` is one line, `help` says in paragraphs what the method assumes, and `page` is its page of the manual.
    `headline` names the keys of the summary that are shown first, and tabulated by `batch`, which runs the tools that
    are `per_species`. One that `resumes` puts results in place as it goes, and not only at the end.
    `share` is given the checked options of one species and does the work that all species have in common;
    the others then find its picklable value in `Job.shared`. `idle` says which options do nothing in the company of
    others; that a field or a band does nothing without its input goes without saying.
    """

    name: str
    title: str
    group: Group
    purpose: str
    help: str
    page: str = "choosing.md"
    options: type[Own]
    outputs: tuple[Output, ...]
    run: Callable[[Job[Own]], Outcome]
    headline: tuple[str, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    idle: tuple[Idle, ...] = ()
    per_species: bool = False
    share: Callable[[Own], Any] | None = None
    resumes: bool = False

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The declared options, in the order in which they are shown."""
        return tuple(self.options.parameters.values())

    def checked(self, given: Mapping[str, Any]) -> Own:
        """Every option, checked and with its default filled in."""
        names = list(self.options.parameters)
        for name in given:
            if name not in names:
                raise InputError(f"{self.name} has no option {name!r}.{suggestion(name, names)}")
        return self.options(given)

    def warn_of_idle_options(self, options: Options) -> None:
        """Name the options that differ from their defaults, and yet will change nothing."""
        values = vars(options)
        given = {one.name: one for one in self.parameters if one.is_given(values[one.name])}
        parts = [
            idle_without(one.parent, name)
            for name, one in given.items()
            if isinstance(one, Field | Band) and one.parent != "counts"
        ]
        named: set[str] = set()
        for rule in (*self.idle, *parts):
            if (names := [name for name in rule.options if name in given.keys() - named]) and rule.when(options):
                warn(f"{listing(given[name].argument for name in names)} had no effect {rule.reason}.")
                named.update(names)
