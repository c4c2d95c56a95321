"""The ``degree-blocks`` tool."""

from __future__ import annotations

from types import SimpleNamespace
from typing import TYPE_CHECKING

from birdpop_core.tools.frame import Graduated, Group, Job, Layer, Outcome, Output, Tool
from birdpop_core.tools.options import inputs as common

if TYPE_CHECKING:
    import geopandas as gpd

LAND = Layer(
    "land", "Land", "Polygons of land: only the part of a degree block within them counts.", geometry=("polygon",)
)


def land_of(options: SimpleNamespace) -> gpd.GeoDataFrame | None:
    """The polygons that `LAND` names, if any were given."""
    from birdpop_core.io.vector.read import read_polygons

    return None if options.land is None else read_polygons(options.land)


def run(job: Job) -> Outcome:
    from birdpop_core.trends.degree_blocks import degree_blocks

    result = degree_blocks(common.sites_of(job.options), land=land_of(job.options), progress=job.progress)
    job.out.write_table("weights.csv", result.weights)
    job.out.write_layer("blocks.gpkg", result.blocks)
    return Outcome(result.summary(), result)


TOOL = Tool(
    name="degree-blocks",
    title="Degree-block weights",
    group=Group.DATA,
    purpose="Site weights that undo uneven sampling: the area of a one-degree block over its number of sites.",
    help=(
        "A site belongs to the block of one degree of latitude and longitude that holds its start point. Areas are "
        "on the WGS84 ellipsoid. Every site in the layer takes a share, so give only those that were surveyed. "
        "trim takes weights.csv as its --weights; ml-index works the weights out for itself."
    ),
    parameters=(common.SITES, LAND, common.SITE_FIELD, *common.TABLE_FORMAT),
    outputs=(
        Output("blocks.gpkg", "Degree blocks", "The blocks as polygons.", style=Graduated("weight", "km2 a site")),
        Output("weights.csv", "Site weights", "site, block, area_km2, routes, weight.", shown=False),
    ),
    run=run,
    headline=("sites", "blocks", "area"),
    units={"area": "km2"},
)
