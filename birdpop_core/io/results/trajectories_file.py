"""The file that holds a whole fit of trajectories, with its draws and its strata."""

from __future__ import annotations

import zipfile
from os import PathLike
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj.exceptions import CRSError

from birdpop_core.inference.summaries import Estimate
from birdpop_core.io.results.array_archive import ArchiveFormat, array_in
from birdpop_core.trends.trajectories.borrowing import Borrowing
from birdpop_core.trends.trajectories.diagnostics import Checks
from birdpop_core.trends.trajectories.result import TrajectoriesFit

# Draws hardly compress, and trying takes seconds.
FORMAT = ArchiveFormat("trajectories", "trajectories.npz", version=1, compression=zipfile.ZIP_STORED)
_PLAIN = ("species", "model", "pooling", "level")
_LAYERS = ("strata", "sites")
_ARRAYS = ("draws", "smooth_draws", "surveyed", "observed")
_BORROWING = ("own", "total", "lenders")
_CHECKED = ("zeros_predicted", "dispersion")


def write_trajectories(path: str | PathLike[str], fit: TrajectoriesFit) -> None:
    """Save a `fit` as the file at `path`, which `read_trajectories` reads."""
    header = {
        **{name: getattr(fit, name) for name in (*_PLAIN, "years", "warnings")},
        **{name: _as_fields(getattr(fit, name)) for name in _LAYERS},
        "neighbours": fit.neighbours.to_dict("list"),
        "parameters": {name: vars(value) for name, value in fit.parameters.items()},
        "checks": vars(fit.checks) | {name: vars(getattr(fit.checks, name)) for name in _CHECKED},
        "basis": dict(fit._basis),
    }
    arrays = {name: getattr(fit, f"_{name}") for name in _ARRAYS} | vars(fit._borrowing)
    FORMAT.write(path, header, {name: np.ascontiguousarray(one) for name, one in arrays.items() if one is not None})


def read_trajectories(source: str | PathLike[str]) -> TrajectoriesFit:
    """The fit in `source`: an output folder of ``trajectories``, or its file ``trajectories.npz``.

    Its indices, trends and maps can be had for any regions and periods, without fitting again.
    """
    with FORMAT.opened(source) as (header, archive):
        stored = [name for name in _ARRAYS if name != "smooth_draws" or header["model"] == "gamye"]
        arrays: dict[str, Any] = {f"_{name}": array_in(archive, name) if name in stored else None for name in _ARRAYS}
        return TrajectoriesFit(
            **{name: header[name] for name in _PLAIN},
            **{name: _as_layer(header[name]) for name in _LAYERS},
            years=tuple(header["years"]),
            warnings=tuple(header["warnings"]),
            neighbours=pd.DataFrame(header["neighbours"]),
            parameters={name: Estimate(**value) for name, value in header["parameters"].items()},
            checks=Checks(**header["checks"] | {name: Estimate(**header["checks"][name]) for name in _CHECKED}),
            _basis=header["basis"],
            _borrowing=Borrowing(*(array_in(archive, name) for name in _BORROWING)),
            **arrays,
        )


def _as_fields(layer: gpd.GeoDataFrame) -> dict[str, object]:
    columns = pd.DataFrame(layer).drop(columns="geometry").to_dict("list")
    return {"columns": columns, "wkb": layer.geometry.to_wkb(hex=True).tolist(), "crs": layer.crs.to_wkt()}


def _as_layer(fields: dict[str, object]) -> gpd.GeoDataFrame:
    try:
        return gpd.GeoDataFrame(fields["columns"], geometry=shapely.from_wkb(fields["wkb"]), crs=fields["crs"])
    except (shapely.errors.ShapelyError, CRSError) as error:
        raise ValueError(str(error)) from error
