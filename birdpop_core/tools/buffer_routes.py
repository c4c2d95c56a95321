"""The ``buffer-routes`` tool."""

from dataclasses import replace

from birdpop_core.tools.frame import Group, Job, Number, Outcome, Outline, Output, Tool, idle_without
from birdpop_core.tools.options import inputs as common

BUFFER_M = Number(
    "buffer_m", "Buffer width (m)", "Ground metres on each side of the path.", default=1000, minimum=10, maximum=100_000
)
OPTIONAL_COUNTS = replace(common.COUNTS, required=False, help="Counts, to learn which counted routes have no path.")


def run(job: Job) -> Outcome:
    from birdpop_core.io.tables.site_ids import match_sites
    from birdpop_core.spatial.buffers import buffer_routes, warn_of_routes_without_path

    routes = common.routes_of(job.options)
    if job.options.counts is not None:
        counts = common.counts_of(job.options)
        routes = match_sites(routes, counts)
        warn_of_routes_without_path(counts, routes)
    buffers = buffer_routes(routes, metres=job.options.buffer_m, progress=job.progress)
    job.out.write_layer("buffers.gpkg", buffers)
    job.out.write_table("buffers.csv", buffers)
    return Outcome({"routes": len(buffers), "median_length": buffers["length_km"].median()}, buffers)


TOOL = Tool(
    name="buffer-routes",
    title="Buffer route paths",
    group=Group.DATA,
    purpose="The ground within a given distance of each route.",
    help=(
        "Each route is buffered in a projection of its own, so the width is true at any latitude and across the "
        "antimeridian. Features that share an id are one route. Paths far from the 39 km of a Breeding Bird Survey "
        "route are listed, since a buffer is only as good as its path."
    ),
    parameters=(common.ROUTES, BUFFER_M, OPTIONAL_COUNTS, common.ROUTE_FIELD, *common.COUNT_OPTIONS),
    outputs=(
        Output("buffers.gpkg", "Route buffers", "The buffers as polygons.", style=Outline()),
        Output("buffers.csv", "Buffer sizes", "site, length_km, area_km2.", shown=False),
    ),
    run=run,
    idle=(idle_without("counts", *(one.name for one in common.COUNT_OPTIONS if one not in common.TABLE_FORMAT)),),
    headline=("routes", "median_length"),
    units={"median_length": "km"},
)
