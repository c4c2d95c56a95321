"""The readers of users' vector layers, and of tables with a longitude and a latitude."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from birdpop_core.errors import InputError
from birdpop_core.io.files.sources import Source, locate
from birdpop_core.io.files.vector_files import is_table, read_features
from birdpop_core.io.tables.parsing.headers import naming
from birdpop_core.io.tables.parsing.loading import from_frame, load
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.io.tables.read import parse_columns, with_columns
from birdpop_core.io.vector import coordinates, shapes
from birdpop_core.io.vector.coordinates import WGS84
from birdpop_core.io.vector.features import Features
from birdpop_core.io.vector.id_fields import text_fields, with_ids, with_optional_ids
from birdpop_core.notices import counted, listing, warn
from birdpop_core.spatial.strays import are_strays, strays_in_words


def read_sites(
    source: Source, *, site_field: str | None = None, table_format: TableFormat | None = None
) -> gpd.GeoDataFrame:
    """Read the place of each survey site, as one point.

    A line gives its start, a polygon gives a point inside it, and features that share an id give the first one's place.
    Features without an id or a geometry are left out, with a warning. A site far from all others is kept, with a
    warning.

    Parameters
    ----------
    source
        A GeoDataFrame or the path of a vector file, with a CRS; ``file.gpkg|layername=sites`` picks a layer. A table
        with the columns longitude and latitude, in degrees, also serves.
    site_field
        The field that holds the site ids. By default a usual one is sought, such as site, site_id, route or RTENO, and
        then id, name or the only field of text. In a field named RTENO, a number such as 49001 becomes ``49-1``.
    table_format
        The encoding, delimiter, decimal mark or order of dates, for a table that leaves them open. With None they are
        worked out from the table, and numbers or dates that remain ambiguous are refused.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each site: site (text), the layer's other fields, and a point in longitude and latitude (EPSG:4326).

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> bp.read_sites(pd.DataFrame({"RTENO": [49001], "Lon": [-89.3], "Lat": [46.9]}))[["site", "geometry"]]
       site            geometry
    0  49-1  POINT (-89.3 46.9)
    """
    features = _load(source, ("point", "line", "polygon"), "sites", table_format, [site_field or "site"])
    features = _cleaned(with_ids(features, "site", site_field, "`site_field`"))
    _warn_of_second_places(features)
    features = features.where(~features.table.cells["site"].duplicated().to_numpy())
    sites = _frame(_in_degrees(features.with_shapes(shapes.anchors(features.array))))
    degrees = shapely.get_coordinates(sites.geometry.to_numpy())
    if (strays := are_strays(degrees)).any():
        named = listing(strays_in_words(list(sites["site"][strays]), degrees[strays]))
        warn(f"{features.table.name}: far from all other sites, so check the coordinates and their signs: {named}.")
    return sites


def read_routes(
    source: Source, *, route_field: str | None = None, table_format: TableFormat | None = None
) -> gpd.GeoDataFrame:
    """Read the path of each survey route.

    Features that share an id are one route. A route that has no line keeps its points in place of a path. Polygons, and
    features without an id or a geometry, are left out with a warning.

    Parameters
    ----------
    source
        A GeoDataFrame or the path of a vector file, with a CRS; ``file.gpkg|layername=routes`` picks a layer. A table
        with the columns longitude and latitude, in degrees, gives points.
    route_field
        The field that holds the routes' ids. By default it is found as `read_sites` finds that of the sites.
    table_format
        The encoding, delimiter, decimal mark or order of dates, for a table that leaves them open. With None they are
        worked out from the table, and numbers or dates that remain ambiguous are refused.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each route: site (its id, as text), the other fields of its first feature, and its path in longitude
        and latitude (EPSG:4326).

    Examples
    --------
    >>> import birdpop_core as bp
    >>> routes = bp.read_routes("sample_layers/routes.gpkg")  # simulated
    >>> len(routes), routes["site"].iloc[0], routes.geometry.iloc[0].geom_type
    (150, 'R001', 'LineString')
    """
    features = _load(source, ("line", "point"), "routes", table_format, [route_field or "site"])
    features = _cleaned(with_ids(features, "site", route_field, "`route_field`"))
    features = features.without(shapely.get_dimensions(features.array) == shapes.POLYGON, "a polygon for its path")
    return _frame(_in_degrees(_one_an_id(features, "site")))


def read_regions(source: Source, *, region_field: str | None = None) -> gpd.GeoDataFrame:
    """Read named regions, such as states or strata, for which totals and trends are wanted.

    Features that share a name are one region. Invalid polygons are repaired, and features without a name or a polygon
    are left out, each with a warning.

    Parameters
    ----------
    source
        A GeoDataFrame or the path of a vector file of polygons, with a CRS; ``file.gpkg|layername=states`` picks a
        layer.
    region_field
        The field that holds the names. By default it is region, region_name, strata_name or stratum, and then name, id
        or the only field of text. A single polygon without a field of text is named after its file.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each region: region (its name, as text), the other fields of its first feature, and a valid polygon or
        multipolygon in the layer's own CRS.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> regions = bp.read_regions("sample_layers/regions.gpkg")  # simulated
    >>> len(regions), regions["region"].tolist()[:2]
    (6, ['Northwest', 'North'])
    """
    return read_named_polygons(source, region_field, "regions", "`region_field`")


def read_named_polygons(source: Source, field: str | None, role: str, option: str) -> gpd.GeoDataFrame:
    """`read_regions` for polygons in any `role`, whose `field` of names a refusal asks for as this `option`."""
    features = _load(source, ("polygon",), role)
    if len(features.geometry) == 1 and not field and not text_fields(features.table):
        name = "region" if isinstance(source, pd.DataFrame) else Path(features.table.name).stem
        features = replace(features, table=features.table.with_values(region=[name]))
    features = with_ids(features, "region", field, option)
    return _frame(_one_an_id(_polygons(features), "region"))


def read_polygons(source: Source) -> gpd.GeoDataFrame:
    """Read polygons that need no names, such as the mask of a map or the outline of the land.

    Invalid polygons are repaired, and features that are not polygons are left out, each with a warning.

    Parameters
    ----------
    source
        A GeoDataFrame or the path of a vector file of polygons, with a CRS; ``file.gpkg|layername=states`` picks a
        layer.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each feature, with its fields and a valid polygon or multipolygon in the layer's own CRS.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> mask = bp.read_polygons("sample_layers/regions.gpkg")  # simulated
    >>> len(mask), mask.crs.to_epsg()
    (6, 32616)
    """
    return _frame(_polygons(_load(source, ("polygon",), "polygons")))


def read_points(
    source: Source,
    *,
    site_field: str | None = None,
    numbers: Sequence[str] = (),
    table_format: TableFormat | None = None,
) -> gpd.GeoDataFrame:
    """Read values at points, such as those that `fit_surface` smooths.

    Unlike in `read_sites`, rows need no id, and rows that share one are all kept. A line gives its start, and a polygon
    gives a point inside it. Rows without a place are left out, with a warning.

    Parameters
    ----------
    source
        A GeoDataFrame or the path of a vector file, with a CRS; ``file.gpkg|layername=sites`` picks a layer. A table
        with the columns longitude and latitude, in degrees, also serves.
    site_field
        The field that holds the ids. By default a usual one is sought, such as site, route, id or name. Without any,
        the rows are numbered from 1.
    numbers
        The columns that must be there and hold numbers. They become floats, with NaN where a cell is empty or NA.
    table_format
        The encoding, delimiter, decimal mark or order of dates, for a table that leaves them open. With None they are
        worked out from the table, and numbers or dates that remain ambiguous are refused.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each row that has a place: site (text), the other fields, and a point in longitude and latitude
        (EPSG:4326).

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> table = pd.DataFrame({"Lon": [-89.3, -88.1], "Lat": [46.9, 45.2], "Trend": ["-0.02", "NA"]})
    >>> bp.read_points(table, numbers=["trend"])[["site", "trend", "geometry"]]
      site  trend            geometry
    0    1  -0.02  POINT (-89.3 46.9)
    1    2    NaN  POINT (-88.1 45.2)
    """
    features = _load(source, ("point", "line", "polygon"), "points", table_format, [site_field or "site", *numbers])
    features = replace(features, table=with_columns(features.table, numbers, numbers))
    features = _cleaned(with_optional_ids(features, site_field))
    return _frame(_in_degrees(features.with_shapes(shapes.anchors(features.array))), numbers)


def _load(
    source: Source, kinds: Sequence[str], role: str, table_format: TableFormat | None = None, sought: Sequence[str] = ()
) -> Features:
    name, layer = "The layer", source
    if not isinstance(source, pd.DataFrame):
        path, part = locate(source)
        name, layer = path.name, (source if is_table(path) else read_features(path, part, kinds, role))
    if isinstance(layer, gpd.GeoDataFrame) and layer.active_geometry_name:
        table = from_frame(layer.drop(columns=layer.active_geometry_name), name, table_format or TableFormat())
        features = Features(table, layer.geometry.set_axis(table.cells.index))
    elif "point" in kinds:
        headers = [coordinates.LONGITUDE_HEADERS, coordinates.LATITUDE_HEADERS, *([header] for header in sought)]
        features = Features(*coordinates.located(load(layer, naming(headers), table_format)), from_columns=True)
    else:
        raise InputError(f"{name} is a table without polygons; give a GeoPackage, Shapefile, GeoJSON or KML file.")
    if features.geometry.empty:
        raise InputError(f"{features.table.name} has no features; save or export it again.")
    return features


def _cleaned(features: Features) -> Features:
    """The features that have a place, as valid flat shapes in a known CRS."""
    features = features.without(~shapes.are_usable(features.array), "no coordinates")
    flat = features.with_shapes(shapely.force_2d(features.array)).geometry
    features = replace(features, geometry=coordinates.in_their_crs(flat, features.table.name))
    broken = (shapely.get_dimensions(features.array) == shapes.POLYGON) & ~shapely.is_valid(features.array)
    if broken.any():
        warn(f"{features.table.name}: {counted(broken.sum(), 'invalid polygon')} repaired: {features.names(broken)}.")
    return features.with_shapes(shapes.repaired(features.array))


def _polygons(features: Features) -> Features:
    features = _cleaned(features)
    return features.without(shapely.get_dimensions(features.array) != shapes.POLYGON, "no polygon")


def _one_an_id(features: Features, key: str) -> Features:
    """The first feature of each id, with the shapes of all that share it."""
    ids, joined = features.table.cells[key], features.array.copy()
    for positions in ids.groupby(ids.array, observed=True).indices.values():
        if len(positions) > 1:
            joined[positions[0]] = shapes.merged(joined[positions])
    return features.with_shapes(joined).where(~ids.duplicated().to_numpy())


def _warn_of_second_places(features: Features) -> None:
    places = pd.DataFrame({"site": features.table.cells["site"].array, "place": shapely.to_wkb(features.array)})
    points = places[shapely.get_dimensions(features.array) == shapes.POINT].drop_duplicates()
    several = points["site"][points["site"].duplicated()].unique()
    if len(several):
        warn(f"{features.table.name}: of several points for a site, the first was used: {listing(several, most=20)}.")


def _in_degrees(features: Features) -> Features:
    features = replace(features, geometry=features.geometry.to_crs(WGS84))
    return features.without(~shapes.are_usable(features.array), "coordinates that are impossible in its CRS")


def _frame(features: Features, numbers: Sequence[str] = ()) -> gpd.GeoDataFrame:
    """The layer with its id first. A table's longitude and latitude become those of the points that were read."""
    ids = list(features.table.ids)
    fields = parse_columns(features.table, numbers=numbers, text=ids).drop(columns="geometry", errors="ignore")
    fields = fields[ids + [key for key in fields.columns if key not in ids]]
    if features.from_columns and (features.geometry.geom_type == "Point").all():
        fields = fields.assign(longitude=features.geometry.x, latitude=features.geometry.y)
    return gpd.GeoDataFrame(fields, geometry=features.geometry.array).reset_index(drop=True)
