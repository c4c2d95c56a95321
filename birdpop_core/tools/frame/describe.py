"""The declarations as JSON, for a front end that runs in another process."""

from dataclasses import asdict
from typing import Any

from birdpop_core import __version__
from birdpop_core.tools.frame.outputs import Output
from birdpop_core.tools.frame.registry import all_tools
from birdpop_core.tools.frame.tool import Tool


def describe_tools() -> dict[str, Any]:
    """What ``birdpop --describe`` prints."""
    return {"format": 1, "version": __version__, "tools": [_tool(tool) for tool in all_tools()]}


def _tool(tool: Tool) -> dict[str, Any]:
    return {
        "name": tool.name,
        "title": tool.title,
        "group": tool.group.heading,
        "group_id": tool.group.name.lower(),
        "question": tool.group.question,
        "page": tool.page,
        "resumes": tool.resumes,
        "purpose": tool.purpose,
        "help": tool.help,
        "headline": tool.headline,
        "parameters": [{"kind": one.kind, "flag": one.flag, **asdict(one)} for one in tool.parameters],
        "outputs": [_output(output) for output in tool.outputs],
    }


def _output(output: Output) -> dict[str, Any]:
    style = output.style and {"kind": type(output.style).__name__.lower(), **asdict(output.style)}
    return {**asdict(output), "name": output.name, "kind": output.kind, "style": style}
