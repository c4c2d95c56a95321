"""The options of all per-species tools as one set. Importing it loads the standard library alone."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from birdpop_core.notices import listing
from birdpop_core.tools.frame import Choice, Field, Flag, Layer, Number, OnlyFor, Parameter, Text, Tool
from birdpop_core.tools.frame.parameters import Source
from birdpop_core.wording import readable


def merged_parameters(tools: Sequence[Tool]) -> tuple[Parameter, ...]:
    """One parameter for each name that any tool has, accepting whatever any of them accepts.

    None is required or has a default: the chosen tool checks the value and supplies its own default.
    """
    uses: dict[str, dict[str, Parameter]] = {}
    for tool in tools:
        for parameter in tool.parameters:
            uses.setdefault(parameter.name, {})[tool.name] = parameter
    widest = {name: _widest(list(by_tool.values())) for name, by_tool in uses.items()}
    for name, one in widest.items():
        if isinstance(one, Field) and not isinstance(widest[one.parent], Source):
            widest[name] = Text(one.label, one.help, name=name)
    return tuple(
        replace(
            widest[name],
            help=_help(by_tool, everyone=len(by_tool) == len(tools)),
            default=None,
            required=False,
            unset=_unset(list(by_tool.values())),
            needed_unless="",
            only_for=OnlyFor("tool", tuple(by_tool)),
            advanced=all(parameter.advanced for parameter in by_tool.values()),
        )
        for name, by_tool in uses.items()
    )


def _widest(versions: list[Parameter]) -> Parameter:
    versions = [replace(one, patterns=True) if isinstance(one, Source) else one for one in versions]
    first = versions[0]
    if len({(version.kind, version.multiple) for version in versions}) > 1:
        return Text(first.label, first.help, name=first.name)
    if choices := [one for one in versions if isinstance(one, Choice)]:
        worded = {word: meaning for one in choices for word, meaning in one.worded.items()}
        return replace(choices[0], choices=tuple(worded), meanings=tuple(worded.values()))
    if layers := [one for one in versions if isinstance(one, Layer)]:
        return replace(layers[0], geometry=tuple(dict.fromkeys(kind for one in layers for kind in one.geometry)))
    if isinstance(first, Number):
        return replace(first, minimum=None, maximum=None)
    return first


def _unset(versions: list[Parameter]) -> str:
    """What applies if the option is left out, where all the tools agree on it."""

    def words(one: Parameter) -> str:
        if one.default is None or isinstance(one, Flag):
            return one.unset
        return one.worded[one.default] if isinstance(one, Choice) else readable(one.default)

    found = set(map(words, versions))
    return found.pop() if len(found) == 1 else "that of the tool"


def _help(by_tool: Mapping[str, Parameter], *, everyone: bool) -> str:
    users: dict[str, list[str]] = {}
    for tool, parameter in by_tool.items():
        users.setdefault(parameter.help, []).append(tool)
    if everyone and len(users) == 1:
        return f"For every tool: {next(iter(users))}"
    return " ".join(f"For {listing(tools)}: {text}" for text, tools in users.items())
