"""The ``fetch-bbs`` tool."""

import re

from birdpop_core.errors import InputError
from birdpop_core.tools.frame import Choice, Flag, Group, Idle, Job, Option, Options, Outcome, Output, Text, Tool
from birdpop_core.tools.options.inputs import CACHE

#: The ScienceBase item of each release, newest first. A release ends with the year before its own.
ITEMS = {
    "2026": "6a0b0b0ab66b0188da36aedd",
    "2025": "691cfb53d4be021d1d89b482",
    "2024": "66d9ed16d34eef5af66d534b",
    "2023": "64ad9c3dd34e70357a292cee",
    "2022": "625f151ed34e85fa62b7f926",
    "2020": "5ea04e9a82cefae35a129d65",
}


class FetchBbsOptions(Options):
    release: Option[str] = Choice(
        "Release",
        "The year of publication.",
        choices=tuple(ITEMS),
        meanings=tuple(f"Published in {year}" for year in ITEMS),
        default=next(iter(ITEMS)),
    )
    accept_terms: Option[bool] = Flag("Accept the terms", "Agree to cite the release and acknowledge the volunteers.")
    cache: Option[str | None] = CACHE
    stops: Option[str] = Choice(
        "Count files",
        "Counts summed by 10 stops, which cover every year, or for each of the 50 stops.",
        choices=("10", "50"),
        meanings=("Sums of 10 stops, for every year", "Each of the 50 stops"),
        default="10",
        advanced=True,
    )
    item: Option[str | None] = Text(
        "ScienceBase item", "The id of an item to fetch instead of a listed release.", advanced=True
    )
    server: Option[str] = Text("Server", "Where ScienceBase is.", default="https://www.sciencebase.gov", advanced=True)


def run(job: Job[FetchBbsOptions]) -> Outcome:
    import pandas as pd

    from birdpop_core.io.downloads.cache import cache_folder
    from birdpop_core.io.downloads.sciencebase import fetch_release, require_terms

    options = job.options
    if options.item and not re.fullmatch("[0-9A-Za-z]{1,64}", options.item):
        raise InputError(f"`item` must be the id that ends the address of a ScienceBase page, such as {ITEMS['2022']}.")
    cache = cache_folder(options.cache, "bbs")
    require_terms(cache, accepted=options.accept_terms)
    item, source = options.item or ITEMS[options.release], cache / (options.item or options.release)
    files = fetch_release(options.server, item, source, stops=int(options.stops), progress=job.progress)
    table = pd.DataFrame(
        {"path": str(file.path), "bytes": file.path.stat().st_size, "downloaded": file.downloaded} for file in files
    )
    job.out.write_table("files.csv", table)
    page = f"{options.server.rstrip('/')}/catalog/item/{item}"
    return Outcome({"source": str(source), "page": page, "downloaded": table["downloaded"].sum()}, table)


TOOL = Tool(
    name="fetch-bbs",
    title="Download Breeding Bird Survey files",
    group=Group.DATA,
    purpose="A release of the North American Breeding Bird Survey, from the USGS.",
    help=(
        "Fetches the counts, routes, weather and species list into a cache, checks each file, and reports the "
        "folder to give to import-bbs. Files already there are not fetched again. You must cite the release and "
        "acknowledge the survey's volunteers.\n\nIt has been tested against local stand-ins, not the live service."
    ),
    page="getting-data.md",
    options=FetchBbsOptions,
    outputs=(Output("files.csv", "Cached files", "path, bytes, downloaded.", shown=False),),
    run=run,
    idle=(Idle(["release"], lambda options: bool(options.item), "beside `item`"),),
    headline=("source", "downloaded"),
    units={"downloaded": "files"},
)
