"""Finds the tools: each module of ``birdpop_core.tools`` that holds a ``TOOL``, named as the tool is."""

import importlib
import pkgutil
from collections.abc import Collection

from birdpop_core import tools
from birdpop_core.errors import InputError
from birdpop_core.notices import suggestion
from birdpop_core.tools.frame.tool import Group, Tool


def _module_names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(tools.__path__) if not module.ispkg]


def _declared_in(module: str) -> Tool | None:
    tool = getattr(importlib.import_module(f"{tools.__name__}.{module}"), "TOOL", None)
    return tool if isinstance(tool, Tool) else None


def all_tools(*, without: Collection[str] = ()) -> list[Tool]:
    """The tools by group, the main ones first. One whose declaration needs the others names itself in `without`."""
    found = (_declared_in(module) for module in _module_names() if module.replace("_", "-") not in without)
    return sorted(filter(None, found), key=_place)


def _place(tool: Tool) -> tuple[int, int, str]:
    return list(Group).index(tool.group), (*tool.group.leading, tool.name).index(tool.name), tool.name


def find_tool(name: str) -> Tool:
    """The tool of this name. No other declaration is imported."""
    module = name.replace("-", "_")
    tool = _declared_in(module) if module in _module_names() else None
    if tool is None:
        near = suggestion(name, [tool.name for tool in all_tools()])
        raise InputError(f"There is no tool {name!r}.{near or ' `birdpop --help` lists them.'}")
    return tool
