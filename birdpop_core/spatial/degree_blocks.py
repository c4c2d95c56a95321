"""Weights that undo uneven sampling: each site stands for its share of a one-degree block."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from birdpop_core.errors import DataError, InputError
from birdpop_core.notices import counted, listing, recorded, warn
from birdpop_core.progress import Progress, no_progress
from birdpop_core.results import Result
from birdpop_core.spatial.places import degrees_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LONGITUDE_LATITUDE = "EPSG:4326"
# Cylindrical and equal-area on the WGS84 ellipsoid: a block stays a rectangle, so its area is exact.
EQUAL_AREA = "EPSG:6933"
EDGE_PIECES = 50
COLUMNS = ["block", "area_km2", "routes", "weight"]


@dataclass(frozen=True)
class DegreeBlocks(Result):
    """`weights` has a row a site and `blocks` a polygon a block; both give block, area_km2, routes and weight."""

    weights: pd.DataFrame
    blocks: gpd.GeoDataFrame
    warnings: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        return {"sites": len(self.weights), "blocks": len(self.blocks), "area": float(self.blocks["area_km2"].sum())}

    def plot(self) -> Figure:
        from birdpop_core.figures.degree_blocks import weights_map

        return weights_map(self.blocks)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Weights": self.weights}


def degree_blocks(
    sites: pd.DataFrame, *, land: gpd.GeoDataFrame | None = None, progress: Progress = no_progress
) -> DegreeBlocks:
    """Weigh each site by ``A / n``: the km2 of its one-degree block over the number of sites in it.

    A site's block is the floor of its latitude and longitude, and is named by that south-west corner. With `land`,
    ``A`` is the part of the block within those polygons; a block with none has weight 0.

    >>> sites = pd.DataFrame({"site": ["a", "b"], "longitude": [-0.5, -0.1], "latitude": [0.5, 0.2]})
    >>> degree_blocks(sites).weights.round()
      site  block  area_km2  routes  weight
    0    a  0N 1W   12308.0       2  6154.0
    1    b  0N 1W   12308.0       2  6154.0
    """
    with recorded() as sentences:
        points = site_points(sites)
        blocks, block = _occupied_blocks(points.geometry)
        if land is not None:
            blocks = blocks.set_geometry(_clipped(blocks.geometry, land, progress))
        area = blocks.to_crs(EQUAL_AREA).area / 1e6
        blocks = blocks.assign(area_km2=area, weight=area / blocks["routes"])[[*COLUMNS, "geometry"]]
        weights = pd.concat([points["site"], blocks[COLUMNS].iloc[block].reset_index(drop=True)], axis=1)
        _report_sites_without_land(weights)
    return DegreeBlocks(weights, blocks[area > 0].reset_index(drop=True), tuple(sentences))


def site_points(sites: pd.DataFrame) -> gpd.GeoDataFrame:
    """`site` as text and its point in longitude and latitude. Sites without a place are left out, and listed."""
    if "site" not in sites:
        raise InputError("The sites have no column site; read them with read_sites.")
    places = degrees_of(sites).assign(site=sites["site"].astype(str)).drop_duplicates()
    unplaced, places = places.loc[places["longitude"].isna(), "site"], places.dropna()
    faulty = places.loc[places["site"].duplicated() | (places["latitude"].abs() > 90), "site"]
    if len(faulty):
        raise InputError(f"Site {faulty.iloc[0]} is not at one place on the globe; give each site one start point.")
    if places.empty:
        raise DataError("No site has a place; give each a longitude and a latitude.")
    if len(unplaced):
        warn(f"Left out {counted(len(unplaced), 'site')} without a place: {listing(unplaced)}.")
    points = gpd.points_from_xy(places["longitude"], places["latitude"], crs=LONGITUDE_LATITUDE)
    return gpd.GeoDataFrame({"site": places["site"].to_numpy()}, geometry=points)


def _occupied_blocks(points: gpd.GeoSeries) -> tuple[gpd.GeoDataFrame, NDArray[np.intp]]:
    """The whole blocks that hold a point, and the row of each point's block."""
    corners = np.column_stack([np.minimum(np.floor(points.y), 89), (np.floor(points.x) + 180) % 360 - 180])
    corners, block, routes = np.unique(corners.astype(int), axis=0, return_inverse=True, return_counts=True)
    south, west = corners.T
    table = {"block": [_name(*corner) for corner in corners], "routes": routes}
    return gpd.GeoDataFrame(
        table, geometry=shapely.box(west, south, west + 1, south + 1), crs=LONGITUDE_LATITUDE
    ), block


def _name(south: int, west: int) -> str:
    return f"{abs(south)}{'S' if south < 0 else 'N'} {abs(west)}{'W' if west < 0 else 'E'}"


def _clipped(boxes: gpd.GeoSeries, land: gpd.GeoDataFrame, progress: Progress) -> gpd.GeoSeries:
    """The part of each box on land. It is cut in the land's own CRS, where the land's edges are straight."""
    polygons = _land_polygons(land)
    outlines = boxes.segmentize(1 / EDGE_PIECES).to_crs(land.crs)
    tree = shapely.STRtree(polygons)
    parts = []
    for done, (box, outline) in enumerate(zip(boxes, outlines, strict=True)):
        progress(done / len(boxes), "Clipping blocks to land")
        # A projection of one continent cannot draw every block of another.
        drawable = np.isfinite(outline.area) and outline.is_valid
        touching = polygons[tree.query(outline, predicate="intersects")] if drawable else polygons[:0]
        if shapely.covers(touching, outline).any():
            parts.append(shapely.MultiPolygon([box]))
        else:
            part = _polygons(shapely.union_all(shapely.intersection(touching, outline)))
            parts.append(part if part.is_empty else _in_degrees(part, outline, land.crs, box))
    return gpd.GeoSeries(parts, crs=LONGITUDE_LATITUDE)


def _land_polygons(land: gpd.GeoDataFrame) -> NDArray[np.object_]:
    if getattr(land, "crs", None) is None:
        raise InputError("The land must be a layer of polygons with a CRS; read_polygons makes one.")
    shapes = land.geometry.make_valid()
    if land.crs.is_geographic and shapes.total_bounds[2] > 180:
        shapes = pd.concat([shapes, shapes.translate(-360)])
    polygons = shapely.get_parts([_polygons(shape) for shape in shapes])
    shapely.prepare(polygons)
    return np.asarray(polygons)


def _polygons(shape: shapely.Geometry | None) -> shapely.MultiPolygon:
    """The shape without the lines and points that cutting and mending leave."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])


def _in_degrees(part: shapely.Geometry, outline: shapely.Polygon, crs: Any, box: shapely.Polygon) -> shapely.Geometry:
    """A clipped block in longitude and latitude, kept on its own side of the antimeridian."""
    shape = gpd.GeoSeries([part.segmentize(outline.length / 4 / EDGE_PIECES)], crs=crs).to_crs(LONGITUDE_LATITUDE)[0]
    west, south, east, north = box.bounds

    def within_box(points: NDArray[np.float64]) -> NDArray[np.float64]:
        longitude = (points[:, 0] - west + 180) % 360 + west - 180
        return np.column_stack([longitude.clip(west, east), points[:, 1].clip(south, north)])

    return _polygons(shapely.make_valid(shapely.transform(shape, within_box)))


def _report_sites_without_land(weights: pd.DataFrame) -> None:
    landless = weights.loc[weights["weight"] == 0, "site"]
    if len(landless) == len(weights):
        raise DataError("No site's degree block holds any of the land; check that the layers cover the same area.")
    if len(landless):
        warn(f"The weight is 0 for {counted(len(landless), 'site')} in blocks without land: {listing(landless)}.")
