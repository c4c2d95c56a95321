"""What a tool is declared with. Importing it loads the standard library alone."""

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
    Parameter,
    Raster,
    Table,
    Text,
)
from birdpop_core.tools.frame.tool import Group, Idle, Job, Outcome, Tool, idle_without

__all__ = [
    "Band",
    "Categories",
    "Category",
    "Choice",
    "Diverging",
    "Field",
    "File",
    "Flag",
    "Folder",
    "Graduated",
    "Group",
    "Idle",
    "Integer",
    "Job",
    "Layer",
    "Number",
    "Outcome",
    "Outline",
    "Output",
    "Parameter",
    "Raster",
    "Sequential",
    "Table",
    "Text",
    "Tool",
    "idle_without",
]
