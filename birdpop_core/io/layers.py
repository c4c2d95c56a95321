"""The readers of users' vector layers, and of tables with a longitude and a latitude."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from birdpop_core.errors import InputError
from birdpop_core.io import coordinates, shapes
from birdpop_core.io.coordinates import WGS84
from birdpop_core.io.parsing.cells import as_text, distinct, is_filled, quoted
from birdpop_core.io.parsing.columns import labels
from birdpop_core.io.parsing.files import from_frame, load
from birdpop_core.io.parsing.headers import naming
from birdpop_core.io.parsing.number_cells import parse_number
from birdpop_core.io.parsing.raw import RawTable
from birdpop_core.io.parsing.site_column import SITE_HEADERS, site_ids
from birdpop_core.io.parsing.table_format import TableFormat
from birdpop_core.io.sources import Source, locate
from birdpop_core.io.tables import parse_columns, with_columns
from birdpop_core.io.vector_files import is_table, read_features
from birdpop_core.notices import counted, listing, warn

_REGION_HEADERS = ("region", "region_name", "strata_name", "stratum")
_GENERAL_HEADERS = ("id", "name")


@dataclass(frozen=True)
class _Features:
    """A layer's attributes and its shapes, row for row."""

    table: RawTable
    geometry: gpd.GeoSeries
    #: Whether the shapes were made from a table's columns of longitude and latitude.
    from_columns: bool = False

    @property
    def array(self) -> shapes.Shapes:
        return np.asarray(self.geometry.array)

    def with_shapes(self, new: shapes.Shapes) -> Self:
        return replace(self, geometry=gpd.GeoSeries(new, index=self.geometry.index, crs=self.geometry.crs))

    def where(self, rows: NDArray[np.bool_]) -> Self:
        return replace(self, table=self.table.where(rows), geometry=self.geometry[rows])

    def without(self, rows: NDArray[np.bool_], fault: str) -> Self:
        """The features but for these, which are listed as having this *fault*. If none is left, that is refused."""
        if rows.all():
            raise InputError(f"Every feature of {self.table.name} has {fault}; give another layer, or mend this one.")
        if rows.any():
            warn(f"{self.table.name}: {counted(rows.sum(), 'feature')} with {fault}, left out: {self.names(rows)}.")
        return self.where(~rows)

    def names(self, rows: NDArray[np.bool_]) -> str:
        """These features by their ids, or by their rows where they have none."""
        cells = self.table.cells[rows]
        ids = next((cells[key] for key in self.table.ids), [None] * len(cells))
        return listing(
            name if isinstance(name, str) else f"row {row}" for row, name in zip(cells.index, ids, strict=True)
        )


def read_sites(
    source: Source, *, site_field: str | None = None, table_format: TableFormat | None = None
) -> gpd.GeoDataFrame:
    """One point for each `site`, in EPSG:4326, with the layer's other fields.

    *source* is a vector file (``file.gpkg|layername=sites`` picks a layer), a GeoDataFrame, or a table with
    longitude and latitude. A line gives its start, and features that share an id give the first one's place.
    Features without an id or a geometry are left out, with a warning.

    >>> read_sites(pd.DataFrame({"RTENO": [49001], "Lon": [-89.3], "Lat": [46.9]}))[["site", "geometry"]]
       site            geometry
    0  49-1  POINT (-89.3 46.9)
    """
    features = _load(source, ("point", "line", "polygon"), "sites", table_format, [site_field or "site"])
    features = _cleaned(_with_ids(features, "site", site_field, "--site-field"))
    _warn_of_second_places(features)
    features = features.where(~features.table.cells["site"].duplicated().to_numpy())
    return _frame(_in_degrees(features.with_shapes(shapes.anchors(features.array))))


def read_routes(
    source: Source, *, route_field: str | None = None, table_format: TableFormat | None = None
) -> gpd.GeoDataFrame:
    """One path for each `site`, in EPSG:4326, from a source such as `read_sites` takes.

    Features that share an id are one route. A route that has no line is its points.
    """
    features = _load(source, ("line", "point"), "routes", table_format, [route_field or "site"])
    features = _cleaned(_with_ids(features, "site", route_field, "--route-field"))
    features = features.without(shapely.get_dimensions(features.array) == shapes.POLYGON, "a polygon for its path")
    return _frame(_in_degrees(_one_an_id(features, "site")))


def read_regions(source: Source, *, region_field: str | None = None) -> gpd.GeoDataFrame:
    """One valid polygon for each `region`, in the layer's own CRS. Features that share a name are one region."""
    features = _load(source, ("polygon",), "regions")
    if len(features.geometry) == 1 and not region_field and not _text_fields(features.table):
        name = "region" if isinstance(source, pd.DataFrame) else Path(features.table.name).stem
        features = replace(features, table=features.table.with_values(region=[name]))
    features = _with_ids(features, "region", region_field, "--region-field")
    return _frame(_one_an_id(_polygons(features), "region"))


def read_polygons(source: Source) -> gpd.GeoDataFrame:
    """The valid polygons of a layer, such as a mask or the land, in its own CRS."""
    return _frame(_polygons(_load(source, ("polygon",), "polygons")))


def read_points(
    source: Source,
    *,
    site_field: str | None = None,
    numbers: Sequence[str] = (),
    table_format: TableFormat | None = None,
) -> gpd.GeoDataFrame:
    """A point in EPSG:4326 for every row that has a place, from a source such as `read_sites` takes.

    The columns in *numbers* must be there, and are floats. A row's `site` is its id, or else its number.
    """
    features = _load(source, ("point", "line", "polygon"), "points", table_format, [site_field or "site", *numbers])
    table = with_columns(features.table, numbers, numbers)
    key = _named_field(table, site_field, "--site-field") if site_field else table.find(SITE_HEADERS + _GENERAL_HEADERS)
    ids = as_text(site_ids(table, key)) if key else pd.Series(None, index=table.cells.index, dtype=object)
    counting = pd.Series(np.arange(1, len(ids) + 1), index=ids.index).astype(str)
    table = table.with_values(site=ids.fillna("row " + counting) if key else counting).with_ids(["site"])
    features = _cleaned(replace(features, table=table))
    return _frame(_in_degrees(features.with_shapes(shapes.anchors(features.array))), numbers)


def _load(
    source: Source, kinds: Sequence[str], role: str, table_format: TableFormat | None = None, sought: Sequence[str] = ()
) -> _Features:
    name, layer = "The layer", source
    if not isinstance(source, pd.DataFrame):
        path, part = locate(source)
        name, layer = path.name, (source if is_table(path) else read_features(path, part, kinds, role))
    if isinstance(layer, gpd.GeoDataFrame) and layer.active_geometry_name:
        table = from_frame(layer.drop(columns=layer.active_geometry_name), name, table_format or TableFormat())
        features = _Features(table, layer.geometry.set_axis(table.cells.index))
    elif "point" in kinds:
        headers = [coordinates.LONGITUDE_HEADERS, coordinates.LATITUDE_HEADERS, *([header] for header in sought)]
        features = _Features(*coordinates.located(load(layer, naming(headers), table_format)), from_columns=True)
    else:
        raise InputError(f"{name} is a table without polygons; give a GeoPackage, Shapefile, GeoJSON or KML file.")
    if features.geometry.empty:
        raise InputError(f"{features.table.name} has no features; save or export it again.")
    return features


def _with_ids(features: _Features, role: str, field: str | None, option: str) -> _Features:
    """The features that have an id, with the ids as text under the key *role*. Their own field stays too."""
    table = features.table
    usual = SITE_HEADERS if role == "site" else _REGION_HEADERS
    key = _named_field(table, field, option) if field else table.find(usual) or _likeliest_field(table, option)
    ids = site_ids(table, key) if role == "site" else labels(table, key)
    if key != role and role in table:
        table = table.renamed({role: f"{role}_2"})
    features = replace(features, table=table.with_values(**{role: ids.array}).with_ids([role]))
    return features.without(ids.isna().to_numpy(), f"nothing in the field {quoted(table.headers.get(key, key))}")


def _named_field(table: RawTable, field: str, option: str) -> str:
    key = table.find([field])
    if not key:
        raise InputError(f"{table.name} has no field {quoted(field)} (it has {table.header_list()}); correct {option}.")
    return key


def _likeliest_field(table: RawTable, option: str) -> str:
    """The field of ids in a layer that has none of the usual names: one called id or name, or the only candidate."""
    filled = [
        key for key in table.headers if key not in ("longitude", "latitude") and is_filled(table.cells[key]).any()
    ]
    texts = _text_fields(table)
    general = _GENERAL_HEADERS[::-1] if option == "--region-field" else _GENERAL_HEADERS
    candidates = [key for key in general if key in filled][:1] or (texts if len(filled) > 1 else filled)
    if len(candidates) != 1:
        raise InputError(
            f"It is not clear which field of {table.name} holds the ids (it has {table.header_list()}); name it with "
            f"{option}."
        )
    if len(filled) > 1:
        warn(f"{table.name}: ids come from the field {quoted(table.headers[candidates[0]])}; {option} names another.")
    return candidates[0]


def _text_fields(table: RawTable) -> list[str]:
    cells = {key: distinct(column)[1] for key, column in table.cells.items() if column.dtype.kind == "O"}
    return [key for key in cells if any(parse_number(cell) is None for cell in cells[key])]


def _cleaned(features: _Features) -> _Features:
    """The features that have a place, as valid flat shapes in a known CRS."""
    features = features.without(~shapes.are_usable(features.array), "no coordinates")
    flat = features.with_shapes(shapely.force_2d(features.array)).geometry
    features = replace(features, geometry=coordinates.in_their_crs(flat, features.table.name))
    broken = (shapely.get_dimensions(features.array) == shapes.POLYGON) & ~shapely.is_valid(features.array)
    if broken.any():
        warn(f"{features.table.name}: {counted(broken.sum(), 'invalid polygon')} repaired: {features.names(broken)}.")
    return features.with_shapes(shapes.repaired(features.array))


def _polygons(features: _Features) -> _Features:
    features = _cleaned(features)
    return features.without(shapely.get_dimensions(features.array) != shapes.POLYGON, "no polygon")


def _one_an_id(features: _Features, key: str) -> _Features:
    """The first feature of each id, with the shapes of all that share it."""
    ids, joined = features.table.cells[key], features.array.copy()
    for positions in ids.groupby(ids.array, observed=True).indices.values():
        if len(positions) > 1:
            joined[positions[0]] = shapes.merged(joined[positions])
    return features.with_shapes(joined).where(~ids.duplicated().to_numpy())


def _warn_of_second_places(features: _Features) -> None:
    places = pd.DataFrame({"site": features.table.cells["site"].array, "place": shapely.to_wkb(features.array)})
    points = places[shapely.get_dimensions(features.array) == shapes.POINT].drop_duplicates()
    several = points["site"][points["site"].duplicated()].unique()
    if len(several):
        warn(f"{features.table.name}: of several points for a site, the first was used: {listing(several, most=20)}.")


def _in_degrees(features: _Features) -> _Features:
    features = replace(features, geometry=features.geometry.to_crs(WGS84))
    return features.without(~shapes.are_usable(features.array), "coordinates that are impossible in its CRS")


def _frame(features: _Features, numbers: Sequence[str] = ()) -> gpd.GeoDataFrame:
    """The layer with its id first. A table's longitude and latitude become those of the points that were read."""
    ids = list(features.table.ids)
    fields = parse_columns(features.table, numbers=numbers, text=ids).drop(columns="geometry", errors="ignore")
    fields = fields[ids + [key for key in fields.columns if key not in ids]]
    if features.from_columns and (features.geometry.geom_type == "Point").all():
        fields = fields.assign(longitude=features.geometry.x, latitude=features.geometry.y)
    return gpd.GeoDataFrame(fields, geometry=features.geometry.array).reset_index(drop=True)
