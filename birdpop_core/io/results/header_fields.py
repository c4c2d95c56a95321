"""Layers and checks as the plain values of an archive's header."""

from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
from pyproj.exceptions import CRSError

from birdpop_core.inference.summaries import Estimate
from birdpop_core.trends.trajectories.diagnostics import Checks


def layer_fields(layer: gpd.GeoDataFrame) -> dict[str, object]:
    """What `layer_from` takes."""
    columns = pd.DataFrame(layer).drop(columns="geometry").to_dict("list")
    return {"columns": columns, "wkb": layer.geometry.to_wkb(hex=True).tolist(), "crs": layer.crs.to_wkt()}


def layer_from(fields: dict[str, object]) -> gpd.GeoDataFrame:
    """Damaged fields raise `ValueError`."""
    try:
        return gpd.GeoDataFrame(fields["columns"], geometry=shapely.from_wkb(fields["wkb"]), crs=fields["crs"])
    except (shapely.errors.ShapelyError, CRSError) as error:
        raise ValueError(str(error)) from error


def checks_from(fields: dict[str, Any]) -> Checks:
    """The inverse of `dataclasses.asdict`."""
    estimates: dict[str, Any] = {name: Estimate(**fields[name]) for name in ("zeros_predicted", "dispersion")}
    return Checks(**fields | estimates)
