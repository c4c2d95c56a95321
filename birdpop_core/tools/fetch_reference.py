"""The ``fetch-reference`` tool."""

import shutil

from birdpop_core.tools.frame import Group, Job, Option, Options, Outcome, Outline, Output, Text, Tool
from birdpop_core.tools.options.inputs import CACHE


class FetchReferenceOptions(Options):
    cache: Option[str | None] = CACHE
    server: Option[str] = Text(
        "Server", "Where the files are.", default="https://raw.githubusercontent.com", advanced=True
    )


def run(job: Job[FetchReferenceOptions]) -> Outcome:
    import pandas as pd

    from birdpop_core.io.downloads.cache import cache_folder
    from birdpop_core.io.downloads.published_files import FILES, fetch_reference

    cached = fetch_reference(job.options.server, cache_folder(job.options.cache, "reference"), job.progress)
    for name, file in cached.items():
        shutil.copyfile(file.path, job.out.path(name))
    table = pd.DataFrame(
        {
            "file": name,
            "source": FILES[name].location,
            "credit": FILES[name].repository.credit,
            "path": str(file.path),
            "downloaded": file.downloaded,
        }
        for name, file in cached.items()
    )
    job.out.write_table("files.csv", table)
    credits = {
        "routes_and_regions_by": FILES["routes.gpkg"].repository.credit,
        "factors_by": FILES["factors.csv"].repository.credit,
    }
    return Outcome({"downloaded": table["downloaded"].sum(), **credits}, table)


TOOL = Tool(
    name="fetch-reference",
    title="Download route paths, regions and detection factors",
    group=Group.DATA,
    purpose="What population, calibrate and pif need for North America, besides the counts and the raster.",
    help=(
        "Fetches five published files into a cache, checks that each is exactly the expected version, and copies them "
        "to the results. Files already in the cache are not fetched again. The paths in the United States are not "
        "official, and a few routes have only a stub. Credit the authors that files.csv names.\n\n"
        "It has been tested against local stand-ins, not the live service."
    ),
    page="getting-data.md",
    options=FetchReferenceOptions,
    outputs=(
        Output("routes.gpkg", "Route paths", "The paths of the Breeding Bird Survey's routes.", style=Outline()),
        Output("regions.gpkg", "States and provinces", "Those of the United States and Canada.", style=Outline()),
        Output(
            "strata.gpkg", "Survey strata", "The same, cut by Bird Conservation Region.", style=Outline(), shown=False
        ),
        Output("factors.csv", "Detection factors", "Both sets, pif and edr, for about 400 landbirds."),
        Output("factors_2019.csv", "Detection factors of 2019", "The pif set as first published.", shown=False),
        Output("files.csv", "Cached files", "file, source, credit, path, downloaded.", shown=False),
    ),
    run=run,
    headline=("downloaded", "routes_and_regions_by", "factors_by"),
    units={"downloaded": "files"},
)
