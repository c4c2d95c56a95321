"""The ``extract-abundance`` tool."""

from birdpop_core.progress import stage
from birdpop_core.tools.frame import Graduated, Group, Job, Outcome, Output, Tool
from birdpop_core.tools.options.inputs import AbundanceOptions, RouteOptions


class ExtractAbundanceOptions(RouteOptions, AbundanceOptions, leading=("routes", "abundance", "band")):
    """The options of ``extract-abundance``."""


def run(job: Job[ExtractAbundanceOptions]) -> Outcome:
    from birdpop_core.spatial.buffers import buffer_routes
    from birdpop_core.spatial.zonal import extract_abundance

    options = job.options
    abundance = options.read_abundance()
    buffers = buffer_routes(options.read_routes(), metres=options.buffer_m, progress=stage(job.progress, 0, 0.5))
    near = extract_abundance(buffers, abundance, progress=stage(job.progress, 0.5, 0.9))
    job.out.write_layer("abundance.gpkg", near)
    job.out.write_table("abundance.csv", near)
    summary = {
        "routes": len(near),
        "routes_with_data": near["relative_abundance"].count(),
        "mean_abundance": near["relative_abundance"].mean(),
        "band": abundance.attrs.get("long_name"),
    }
    return Outcome(summary, near)


TOOL = Tool(
    name="extract-abundance",
    title="Relative abundance along routes",
    group=Group.DATA,
    purpose="The mean of a raster around each route.",
    help=(
        "Each cell counts by the true area that it shares with the route's buffer. Cells without data are left out, "
        "never read as zero, and covered_share says how much of the buffer had data."
    ),
    page="methods/population.md",
    options=ExtractAbundanceOptions,
    outputs=(
        Output(
            "abundance.gpkg",
            "Abundance along routes",
            "The buffers with their means.",
            style=Graduated("relative_abundance"),
        ),
        Output("abundance.csv", "Abundance by route", "site, relative_abundance, covered_share.", shown=False),
    ),
    run=run,
    headline=("routes", "routes_with_data", "mean_abundance", "band"),
)
