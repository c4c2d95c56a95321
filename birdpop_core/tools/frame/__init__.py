# ruff: noqa: F401
"""What a tool is declared with. Importing it loads the standard library alone."""

from birdpop_core.tools.frame.options import Input, Options
from birdpop_core.tools.frame.outputs import Categories, Category, Diverging, Graduated, Outline, Output, Sequential
from birdpop_core.tools.frame.parameters import (
    Band,
    Choice,
    Field,
    File,
    Flag,
    Folder,
    Integer,
    Layer,
    Number,
    OnlyFor,
    Option,
    Parameter,
    Raster,
    Table,
    Text,
)
from birdpop_core.tools.frame.tool import Group, Idle, Job, Outcome, Tool, idle_without
