"""Weights that undo uneven sampling: each site stands for its share of a one-degree block."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from birdpop_core.errors import DataError
from birdpop_core.notices import counted, listing, recorded, warn
from birdpop_core.progress import Progress, no_progress
from birdpop_core.results import Result
from birdpop_core.spatial.globe import DEGREES, Shapes, clipped, ground_area_km2, in_degrees
from birdpop_core.spatial.places import placed_sites

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLUMNS = ["block", "area_km2", "routes", "weight"]


@dataclass(frozen=True)
class DegreeBlocks(Result):
    """The area that each site stands for in its one-degree block, as `degree_blocks` gives it.

    Attributes
    ----------
    weights
        A row for each site: site, the name of its block, the block's area_km2, the number of sites in the block
        (routes), and the weight in km2 a site.
    blocks
        A polygon for each block that has a site and some area, with block, area_km2, routes and weight.
    warnings
        The warnings that were given, as sentences: what was left out or assumed, and any doubts.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> sites = pd.DataFrame({"site": ["a", "b", "c"], "longitude": [5.2, 5.7, 6.1], "latitude": 52.5})
    >>> bp.degree_blocks(sites).blocks[["block", "routes"]]
        block  routes
    0  52N 5E       2
    1  52N 6E       1
    """

    weights: pd.DataFrame
    blocks: gpd.GeoDataFrame
    warnings: tuple[str, ...] = ()

    def summary(self) -> dict[str, Any]:
        """Return a dict of the numbers of sites and blocks, and the area of the blocks in km2."""
        return {"sites": len(self.weights), "blocks": len(self.blocks), "area": float(self.blocks["area_km2"].sum())}

    def plot(self) -> Figure:
        """Draw a map of the blocks, coloured by their weight in km2 a site."""
        from birdpop_core.figures.maps import layer_figure

        figure = layer_figure(self.blocks, "weight")
        figure.suptitle("Weights by degree block, in km² a site")
        return figure

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Weights": self.weights}


def degree_blocks(
    sites: pd.DataFrame, *, land: gpd.GeoDataFrame | None = None, progress: Progress = no_progress
) -> DegreeBlocks:
    """Weight each site by the area that it stands for, so that densely surveyed ground does not dominate.

    The weight is ``A / n``: the km2 of the site's one-degree block over the number of sites in it. A site's block is
    the floor of its latitude and longitude, and is named by that south-west corner. Sites without a place are left out
    and listed.

    Parameters
    ----------
    sites
        The place of each site: a point layer with a column site, as `read_sites` gives, or a table of site, longitude
        and latitude in degrees.
    land
        Polygons of land. With them, ``A`` is only the part of the block within them, and a block with none has weight
        0. By default whole blocks count.
    progress
        A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by raising
        `Cancelled`.

    Returns
    -------
    DegreeBlocks
        The weight of each site in km2, and the blocks as polygons.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> sites = pd.DataFrame({"site": ["a", "b"], "longitude": [-0.5, -0.1], "latitude": [0.5, 0.2]})
    >>> bp.degree_blocks(sites).weights.round()
      site  block  area_km2  routes  weight
    0    a  0N 1W   12308.0       2  6154.0
    1    b  0N 1W   12308.0       2  6154.0
    """
    with recorded() as sentences:
        points = placed_sites(sites)
        blocks, block = _occupied_blocks(points.geometry)
        if land is not None:
            blocks = blocks.set_geometry(_on_land(blocks.geometry.to_numpy(), land, progress), crs=DEGREES)
        area = ground_area_km2(blocks.geometry.to_numpy())
        blocks = blocks.assign(area_km2=area, weight=area / blocks["routes"])[[*COLUMNS, "geometry"]]
        weights = pd.concat([points["site"], blocks[COLUMNS].iloc[block].reset_index(drop=True)], axis=1)
        _report_sites_without_land(weights)
    return DegreeBlocks(weights, blocks[area > 0].reset_index(drop=True), tuple(sentences))


def _occupied_blocks(points: gpd.GeoSeries) -> tuple[gpd.GeoDataFrame, NDArray[np.intp]]:
    """The whole blocks that hold a point, and the row of each point's block."""
    corners = np.column_stack([np.minimum(np.floor(points.y), 89), (np.floor(points.x) + 180) % 360 - 180])
    corners, block, routes = np.unique(corners.astype(int), axis=0, return_inverse=True, return_counts=True)
    south, west = corners.T
    table = {"block": [_name(*corner) for corner in corners], "routes": routes}
    return gpd.GeoDataFrame(table, geometry=shapely.box(west, south, west + 1, south + 1), crs=DEGREES), block


def _name(south: int, west: int) -> str:
    return f"{abs(south)}{'S' if south < 0 else 'N'} {abs(west)}{'W' if west < 0 else 'E'}"


def _on_land(boxes: Shapes, land: gpd.GeoDataFrame, progress: Progress) -> Shapes:
    """The part of each box within the land. Polygons that overlap count once."""
    polygons = shapely.get_parts(in_degrees(land.geometry))
    shapely.prepare(polygons)
    tree, parts = shapely.STRtree(polygons), boxes.copy()
    for number, box in enumerate(boxes):
        progress(number / len(boxes), "Clipping blocks to land")
        near = polygons[tree.query(box)]
        if not shapely.covers(near, box).any():
            parts[number] = shapely.union_all(clipped(near[shapely.intersects(near, box)], box.bounds))
    return parts


def _report_sites_without_land(weights: pd.DataFrame) -> None:
    landless = weights.loc[weights["weight"] == 0, "site"]
    if len(landless) == len(weights):
        raise DataError("No site's degree block holds any of the land; check that the layers cover the same area.")
    if len(landless):
        warn(f"The weight is 0 for {counted(len(landless), 'site')} in blocks without land: {listing(landless)}.")
