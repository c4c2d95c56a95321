"""The ``buffer-routes`` tool."""

from dataclasses import replace

from birdpop_core.tools.frame import Group, Input, Job, Option, Outcome, Outline, Output, Tool, idle_without
from birdpop_core.tools.options.inputs import COUNTS, READING, CountOptions, RouteOptions


class BufferRoutesOptions(RouteOptions, CountOptions, leading=("routes", "buffer_m")):
    counts: Option[Input] = replace(COUNTS, required=False, help="Counts, to learn which counted routes have no path.")


def run(job: Job[BufferRoutesOptions]) -> Outcome:
    from birdpop_core.io.tables.site_ids import match_sites
    from birdpop_core.spatial.buffers import buffer_routes, warn_of_routes_without_path

    routes = job.options.read_routes()
    if job.options.counts is not None:
        counts = job.options.read_counts()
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
    page="methods/population.md",
    options=BufferRoutesOptions,
    outputs=(
        Output("buffers.gpkg", "Route buffers", "The buffers as polygons.", style=Outline()),
        Output("buffers.csv", "Buffer sizes", "site, length_km, area_km2.", shown=False),
    ),
    run=run,
    idle=(idle_without("counts", *READING),),
    headline=("routes", "median_length"),
    units={"median_length": "km"},
)
