"""Users' vector layers."""

from collections.abc import Sequence
from os import PathLike

import geopandas as gpd
import pandas as pd
import shapely

from ..errors import InputError
from .tables import TableFormat, header_key, read_table

Source = str | PathLike[str] | pd.DataFrame


def read_layer(
    source: Source, *, table_format: TableFormat | None = None
) -> gpd.GeoDataFrame:
    """A layer in its own CRS, with normalised headers."""
    if isinstance(source, gpd.GeoDataFrame):
        layer = source
    elif isinstance(source, pd.DataFrame) or str(source).endswith(".csv"):
        table = read_table(source, required=["longitude", "latitude"], text=["site"])
        points = gpd.points_from_xy(table["longitude"], table["latitude"])
        layer = gpd.GeoDataFrame(table, geometry=points, crs=4326)
    else:
        path, _, name = str(source).partition("|layername=")
        layer = gpd.read_file(path, layer=name or None)
    if layer.crs is None:
        raise InputError(f"{source} has no CRS; assign one and save it again.")
    return layer.rename(columns=header_key)


def _with_id(layer: gpd.GeoDataFrame, role: str, field: str | None) -> gpd.GeoDataFrame:
    names = [field] if field else [role, "rteno", "route", "strata_name", "name", "id"]
    found = [key for key in map(header_key, names) if key in layer]
    if not found:
        raise InputError(
            f"The layer has no field '{names[0]}'; it has {', '.join(layer.columns)}."
        )
    ids = layer[found[0]]
    if found[0] == "rteno":
        ids = ids.map(lambda number: f"{int(number) // 1000}-{int(number) % 1000}")
    return layer.assign(**{role: ids.astype(str)})


def read_routes(
    source: Source,
    *,
    route_field: str | None = None,
    table_format: TableFormat | None = None,
) -> gpd.GeoDataFrame:
    """One row a site, in EPSG:4326."""
    layer = _with_id(read_layer(source), "site", route_field).to_crs(4326)
    return (
        layer.dissolve("site", sort=False).reset_index()
        if layer["site"].duplicated().any()
        else layer
    )


def read_sites(
    source: Source,
    *,
    site_field: str | None = None,
    table_format: TableFormat | None = None,
) -> gpd.GeoDataFrame:
    """One point a site, in EPSG:4326."""
    layer = (
        _with_id(read_layer(source), "site", site_field)
        .to_crs(4326)
        .drop_duplicates("site")
    )
    starts = [
        shapely.Point(shapely.get_coordinates(shape)[0]) for shape in layer.geometry
    ]
    return layer.set_geometry(starts, crs=4326).reset_index(drop=True)


def read_regions(
    source: Source, *, region_field: str | None = None
) -> gpd.GeoDataFrame:
    """One row a region, in the layer's own CRS."""
    layer = _with_id(read_polygons(source), "region", region_field)
    return layer.dissolve("region", sort=False).reset_index()


def read_polygons(source: Source) -> gpd.GeoDataFrame:
    """Valid polygons in the layer's own CRS."""
    layer = read_layer(source)
    return layer.set_geometry(layer.make_valid())


def read_points(
    source: Source,
    *,
    site_field: str | None = None,
    numbers: Sequence[str] = (),
    table_format: TableFormat | None = None,
) -> gpd.GeoDataFrame:
    """Every row as a point in EPSG:4326."""
    layer = read_layer(source).to_crs(4326)
    if site_field is None and "site" not in layer:
        layer["site"] = range(1, len(layer) + 1)
    return _with_id(layer, "site", site_field)
