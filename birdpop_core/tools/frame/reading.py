"""What a tool's report says was read, and with which warnings."""

from collections.abc import Iterable
from pathlib import Path

from birdpop_core.figures.report import Reading
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.tools.frame.flags import with_flags
from birdpop_core.tools.frame.options import Options
from birdpop_core.tools.frame.run import input_paths
from birdpop_core.tools.frame.tool import Tool


def reading_of(tool: Tool, options: Options, warnings: Iterable[str], species: str | None = None) -> Reading:
    """In a batch, a species' counts come as rows that still know their file."""
    values = vars(options)
    named = {name: one.name for name, one in values.items() if isinstance(one, RawTable) and Path(one.name).suffix}
    return Reading(input_paths(tool, values | named), list(map(with_flags, warnings)), species)
