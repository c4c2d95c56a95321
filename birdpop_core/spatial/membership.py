"""Which region each site belongs to."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from birdpop_core.data.annual_index import ALL
from birdpop_core.defaults import DEFAULT_SNAP_KM
from birdpop_core.errors import InputError
from birdpop_core.spatial.globe import DEGREES, WGS84, Shapes, clipped, crs_of, in_degrees, moved, valid_polygons

_LEAST_KM_A_DEGREE = 110.0


def named_regions(regions: gpd.GeoDataFrame | gpd.GeoSeries) -> gpd.GeoDataFrame:
    """`region` and geometry alone, numbered from 0. Without such a column, the index names the regions."""
    crs_of(regions, "regions")
    shapes = regions.geometry
    if not len(shapes) or not shapes.geom_type.isin(["Polygon", "MultiPolygon"]).all():
        raise InputError("Every region must be a polygon; `read_regions` mends a layer and leaves out what is not.")
    names = regions["region"] if "region" in getattr(regions, "columns", ()) else regions.index
    return gpd.GeoDataFrame({"region": names.astype(str).to_numpy()}, geometry=shapes.to_numpy(), crs=regions.crs)


def distinct_regions(layer: gpd.GeoDataFrame | gpd.GeoSeries, what: str = "regions") -> gpd.GeoSeries:
    """One valid shape for each name that `named_regions` finds, by that name."""
    crs_of(layer, what)
    named = named_regions(layer)
    named = named.set_geometry(valid_polygons(named.geometry.to_numpy()), crs=named.crs)
    if named["region"].duplicated().any():
        return named.dissolve("region", sort=False).geometry
    return named.set_index("region").geometry


def regions_beside_all(layer: gpd.GeoDataFrame | gpd.GeoSeries) -> gpd.GeoSeries:
    """`distinct_regions`, where one that is named as the whole is renamed."""
    return distinct_regions(layer).rename({ALL: f"{ALL} (region)"})


def site_points(sites: gpd.GeoDataFrame) -> gpd.GeoSeries:
    """The sites' points by their ids."""
    crs_of(sites, "sites")
    if "site" not in sites.columns or not (sites.geom_type == "Point").all() or sites["site"].duplicated().any():
        raise InputError("The sites must be one point for each id in a column 'site'; `read_sites` makes them so.")
    return sites.geometry.set_axis(sites["site"].astype(str))


def assign_regions(points: gpd.GeoSeries, regions: gpd.GeoSeries, snap_km: float = DEFAULT_SNAP_KM) -> pd.DataFrame:
    """Pairs of positions, `point` and `region`, with the `distance_km` between them.

    A point belongs to every region that holds it; on a border, to the first. A point in none belongs to the nearest
    within `snap_km`, since coastlines are generalised. A point further off has no row.
    """
    crs_of(points, "sites")
    places, shapes = points.to_crs(DEGREES).to_numpy(), in_degrees(regions)
    region, point = shapely.STRtree(places).query(shapes, predicate="contains")
    rows = [(one, holder, 0.0) for one, holder in zip(point, region, strict=True)]
    tree = shapely.STRtree(shapes)
    for outside in np.setdiff1d(np.arange(len(places)), point):
        if near := [pair for pair in _distances_km(places[outside], shapes, tree, snap_km) if pair[0] <= snap_km]:
            distance, nearest = min(near)
            rows.append((outside, nearest, distance))
    pairs = pd.DataFrame(rows, columns=["point", "region", "distance_km"])
    return pairs.astype({"point": int, "region": int, "distance_km": float}).sort_values("point", ignore_index=True)


def _distances_km(
    place: shapely.Point, shapes: Shapes, tree: shapely.STRtree, reach_km: float
) -> list[tuple[float, int]]:
    """Ground distances to the regions in a box around a place."""
    tall = reach_km / _LEAST_KM_A_DEGREE + 1e-6
    wide = min(180, tall / np.cos(np.radians(min(90, abs(place.y) + tall))))
    box = (place.x - wide, place.y - tall, place.x + wide, place.y + tall)
    turns = [shapely.box(box[0] + turn, box[1], box[2] + turn, box[3]) for turn in (-360, 0, 360)]
    candidates = np.unique(tree.query(turns, predicate="intersects")[1])
    if not len(candidates):
        return []
    local = Transformer.from_pipeline(f"+proj=aeqd +lon_0={place.x} +lat_0={place.y} +a={WGS84.a} +b={WGS84.b}")
    metres = shapely.distance(moved(clipped(shapes[candidates], box), local.transform), shapely.Point(0, 0))
    return [(round(distance / 1000, 6), int(one)) for distance, one in zip(metres, candidates, strict=True)]
