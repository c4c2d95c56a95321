"""The declarations in words: the options' help, and the reference page of the manual."""

from itertools import groupby

from birdpop_core.tools.frame.parameters import Choice, Flag, Parameter
from birdpop_core.tools.frame.registry import all_tools
from birdpop_core.tools.frame.tool import Tool

OUT_HELP = "The folder for the results. It is made if need be."
_INTRODUCTION = """\
# Tool reference

Generated from the tool declarations by `make docs`. An option `--buffer-m` is `BUFFER_M` in QGIS, and `buffer_m` in
`birdpop_core.run_tool`. Every tool also takes `--out FOLDER` and `--json`, and writes `summary.json`
([file formats](file-formats.md), [outputs](outputs.md)).
"""


def placeholder(parameter: Parameter) -> str:
    """What stands for an option's value in help."""
    word = "|".join(parameter.choices) if isinstance(parameter, Choice) else parameter.kind.upper()
    return f"{word},..." if parameter.multiple else word


def explanation(parameter: Parameter) -> str:
    """An option's help, with its default or the word that it is required."""
    if parameter.required:
        return f"{parameter.help} Required."
    default = parameter.default
    if default is None or isinstance(parameter, Flag):
        return parameter.help
    return f"{parameter.help} Default: {','.join(map(str, default)) if isinstance(default, tuple) else default}."


def reference_page() -> str:
    """The text of ``docs/reference.md``."""
    parts = [_INTRODUCTION]
    for group, tools in groupby(all_tools(), key=lambda tool: tool.group):
        parts += [f"## {group.heading}\n", *map(section, tools)]
    return "\n".join(parts)


def section(tool: Tool) -> str:
    """A tool's part of the reference."""
    lines = [f"### `{tool.name}`", "", tool.purpose, "", tool.help.strip(), ""]
    lines += [f"[Read more]({tool.page}).", "", "| Option | Meaning |", "|---|---|"]
    for parameter in sorted(tool.parameters, key=lambda parameter: parameter.advanced):
        usage = parameter.flag if isinstance(parameter, Flag) else f"{parameter.flag} {placeholder(parameter)}"
        lines.append(_row(usage, ("*Advanced.* " if parameter.advanced else "") + explanation(parameter)))
    lines += ["", "| Writes | Holds |", "|---|---|", *(_row(output.file, output.help) for output in tool.outputs), ""]
    return "\n".join(lines)


def _row(code: str, text: str) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in (f"`{code}`", text)) + " |"


if __name__ == "__main__":
    print(reference_page(), end="")
