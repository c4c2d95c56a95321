"""The notebook's variables, as inputs of the tools."""

import keyword
import os
import weakref
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import geopandas as gpd
import pandas as pd
import xarray as xr
from IPython.core.getipython import get_ipython

from birdpop_core.errors import InputError
from birdpop_core.tools.frame import Layer, Options, Parameter, Raster, Tool
from birdpop_core.tools.frame.parameters import Source

Own = TypeVar("Own", bound=Options)


def _type_for(parameter: Parameter) -> type:
    if isinstance(parameter, Raster):
        return xr.DataArray
    return gpd.GeoDataFrame if isinstance(parameter, Layer) and "point" not in parameter.geometry else pd.DataFrame


def suits(parameter: Parameter, value: object) -> bool:
    """Whether an object can stand in for the file of a table, layer or raster."""
    return isinstance(value, _type_for(parameter))


def check_input(parameter: Parameter, value: object) -> None:
    """Refuse an input that is neither a path nor an object that `suits`."""
    if not (value is None or isinstance(value, str | os.PathLike) or suits(parameter, value)):
        wanted = _type_for(parameter).__name__
        raise InputError(f"{parameter.name} must be a path or a {wanted}, not a {type(value).__name__}.")


def checked_options(tool: Tool[Own], options: Mapping[str, Any]) -> Own:
    """The tool's checked options, once every input has passed `check_input`."""
    checked = tool.checked(options)
    for parameter in tool.parameters:
        if isinstance(parameter, Source):
            check_input(parameter, options.get(parameter.name))
    return checked


def notebook_variables() -> dict[str, Any]:
    """The user's own variables, without IPython's ``_`` and ``_12``. Outside a notebook there are none."""
    shell = get_ipython()
    return {
        name: value
        for name, value in (dict(shell.user_ns) if shell else {}).items()
        if isinstance(name, str) and name.isidentifier() and not (name.startswith("_") or keyword.iskeyword(name))
    }


def name_of(value: object) -> str | None:
    """A variable that holds this very object."""
    return next((name for name, held in notebook_variables().items() if held is value), None)


def after_each_cell(method: Callable[[], None]) -> None:
    """Call a bound method whenever a cell has run, for as long as its object lives."""
    shell, reference = get_ipython(), weakref.WeakMethod(method)
    if shell is None:
        return

    def call(result: object) -> None:
        if (alive := reference()) is None:
            shell.events.unregister("post_run_cell", call)
        else:
            alive()

    shell.events.register("post_run_cell", call)
