"""What a box offers as one types: nearby files, and an input's columns or bands.

These are only offers. An input that cannot be read offers nothing, and the run says what is wrong with it.
"""

import os
import warnings
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd
import pyogrio
import rasterio
import xarray as xr

from birdpop_core.io.files.sources import LAYER_SUFFIXES, TABLE_SUFFIXES, locate
from birdpop_core.io.tables.read import read_headers
from birdpop_core.notices import recorded
from birdpop_core.tools.frame import File, Folder, Layer, Parameter, Raster

_MOST_ENTRIES = 200
_MOST_SUBFOLDERS = 20
_LARGEST_TABLE_BYTES = 2_000_000


def paths_near(typed: str, parameter: Parameter) -> list[str]:
    """Paths that suit the parameter, in the folder of what was typed and in its subfolders."""
    folder = Path(typed) if os.path.isdir(typed) else Path(typed).parent  # noqa: PTH112 - Path.is_dir may raise
    entries = _entries(folder)
    subfolders = [entry for entry in entries if os.path.isdir(entry)]  # noqa: PTH112
    entries += [entry for subfolder in subfolders[:_MOST_SUBFOLDERS] for entry in _entries(subfolder)]
    return [str(entry) for entry in entries if str(entry).isprintable() and _suits(entry, parameter)][:_MOST_ENTRIES]


def _entries(folder: Path) -> list[Path]:
    with suppress(OSError, ValueError), os.scandir(folder) as found:
        return sorted(folder / entry.name for entry in islice(found, _MOST_ENTRIES) if not entry.name.startswith("."))
    return []


def _suits(path: Path, parameter: Parameter) -> bool:
    suffix = path.suffix.lower()
    if isinstance(parameter, Folder):
        return os.path.isdir(path) or (parameter.or_zip and suffix == ".zip")  # noqa: PTH112
    if isinstance(parameter, File):
        return suffix.lstrip(".") in [extension.lstrip(".") for extension in parameter.extensions]
    if isinstance(parameter, Raster):
        return suffix in (".tif", ".tiff", ".vrt")
    if isinstance(parameter, Layer):
        return suffix in LAYER_SUFFIXES or ("point" in parameter.geometry and suffix in TABLE_SUFFIXES)
    return suffix in TABLE_SUFFIXES


def names_in(source: Any) -> list[str]:
    """The columns of a table or layer, or the bands of a raster."""
    if isinstance(source, pd.DataFrame):
        return [str(column) for column in source.columns if column != "geometry"]
    if isinstance(source, xr.DataArray):
        return [str(band) for band in source["band"].to_numpy().ravel()] if "band" in source.coords else []
    with suppress(Exception), recorded(quiet=True), warnings.catch_warnings(action="ignore"):
        return _names_in_file(source)
    return []


def _names_in_file(source: str) -> list[str]:
    path, part = locate(source)
    if path.suffix.lower() in LAYER_SUFFIXES:
        return [str(field) for field in pyogrio.read_info(path, layer=part)["fields"]]
    if path.suffix.lower() in TABLE_SUFFIXES:
        return read_headers(source) if path.stat().st_size <= _LARGEST_TABLE_BYTES else []
    with rasterio.open(path) as raster:
        return [name or str(number) for number, name in enumerate(raster.descriptions, start=1)]
