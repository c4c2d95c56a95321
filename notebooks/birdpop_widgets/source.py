"""The Python that repeats a run."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from birdpop_core.errors import BirdpopError
from birdpop_core.tools.frame import Parameter, Tool
from birdpop_widgets.markup import html
from birdpop_widgets.variables import name_of


@dataclass(frozen=True)
class Variable:
    """An input that stands in the code by its name."""

    name: str


def literal(value: Any) -> str:
    """Python source for a value. Text stays text, whatever it holds.

    >>> print(literal(('say "no"', 400.0, 0.5, True, Variable("counts"))))
    ["say \\"no\\"", 400, 0.5, True, counts]
    """
    if isinstance(value, Variable):
        return value.name
    if isinstance(value, str | os.PathLike):
        text = os.fspath(value)
        return json.dumps(text, ensure_ascii=False) if text.isprintable() else repr(text)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(literal, value))}]"
    return repr(value).removesuffix(".0")


def argument(name: str, value: Any) -> str:
    """`literal`, or for an object the variable that holds it. One that no variable holds gets a name to fill in."""
    if value is None or isinstance(value, Variable | str | os.PathLike | int | float | list | tuple):
        return literal(value)
    return name_of(value) or f"your_{name}"


def run_tool_call(tool: Tool, options: Mapping[str, Any], out: str) -> str:
    """The call of `run_tool` with these options, but for those at their defaults."""
    lines = [literal(tool.name)]
    for parameter in tool.parameters:
        if (value := _unless_default(parameter, options.get(parameter.name))) is not None:
            lines.append(f"{parameter.name}={argument(parameter.name, value)}")
    lines.append(f"out={literal(out)}")
    return "run = bp.run_tool(\n" + "".join(f"    {line},\n" for line in lines) + ")"


def _unless_default(parameter: Parameter, given: Any) -> Any:
    try:
        value = parameter.checked(given)
    except BirdpopError:
        return given  # The code is then refused just as the form is.
    if not isinstance(value, str | int | float | tuple):
        return value
    return None if not parameter.required and value == parameter.checked(None) else value


def code_block(code: str, caption: str) -> str:
    """Code under a caption. One click selects all of it."""
    return html('<div class="birdpop-code"><b>{{ caption }}</b><pre>{{ code }}</pre></div>', caption=caption, code=code)
