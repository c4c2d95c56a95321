"""The ``degree-blocks`` tool."""

from birdpop_core.tools.frame import Graduated, Group, Job, Outcome, Output, Tool
from birdpop_core.tools.options.inputs import LandOptions, SiteOptions


class DegreeBlocksOptions(SiteOptions, LandOptions, leading=("sites", "land")):
    """The options of ``degree-blocks``."""


def run(job: Job[DegreeBlocksOptions]) -> Outcome:
    from birdpop_core.trends.degree_blocks import degree_blocks

    result = degree_blocks(job.options.read_sites(), land=job.options.read_land(), progress=job.progress)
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
    page="methods/ml-index.md",
    options=DegreeBlocksOptions,
    outputs=(
        Output("blocks.gpkg", "Degree blocks", "The blocks as polygons.", style=Graduated("weight", "km2 a site")),
        Output("weights.csv", "Site weights", "site, block, area_km2, routes, weight.", shown=False),
    ),
    run=run,
    headline=("sites", "blocks", "area"),
    units={"area": "km2"},
)
