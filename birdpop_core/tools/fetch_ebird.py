"""The ``fetch-ebird`` tool."""

from __future__ import annotations

from typing import TYPE_CHECKING

from birdpop_core.errors import InputError
from birdpop_core.tools.frame import (
    Choice,
    Group,
    Input,
    Integer,
    Job,
    Option,
    Outcome,
    Output,
    Table,
    Text,
    Tool,
    idle_without,
)
from birdpop_core.tools.options.inputs import CACHE, TableOptions

if TYPE_CHECKING:
    import pandas as pd


class FetchEbirdOptions(TableOptions):
    species: Option[tuple[str, ...]] = Text("Species codes", "eBird's codes, such as woothr.", multiple=True)
    species_table: Option[Input | None] = Table("Species table", "Instead of --species, a table of species and code.")
    resolution_km: Option[str] = Choice(
        "Resolution (km)",
        "The width of a cell.",
        choices=("3", "9", "27"),
        meanings=("3 km", "9 km", "27 km"),
        default="3",
    )
    cache: Option[str | None] = CACHE
    status_year: Option[int] = Integer(
        "Status version",
        "The year that eBird's estimates are for.",
        default=2023,
        minimum=2022,
        maximum=2200,
        advanced=True,
    )
    server: Option[str] = Text(
        "Server", "Where the service is.", default="https://st-download.ebird.org", advanced=True
    )


def run(job: Job[FetchEbirdOptions]) -> Outcome:
    from birdpop_core.io.downloads.cache import cache_folder
    from birdpop_core.io.downloads.ebird import fetch_rasters

    options = job.options
    wanted = _wanted(options)
    rasters = fetch_rasters(
        options.server,
        list(wanted["code"]),
        cache_folder(options.cache, "ebird"),
        year=options.status_year,
        resolution_km=int(options.resolution_km),
        progress=job.progress,
    )
    table = wanted[wanted["code"].isin(rasters)]
    table = table.assign(abundance=[str(rasters[code].path) for code in table["code"]])
    job.out.write_table("species.csv", table)
    summary = {
        "abundance": table["abundance"].iloc[0] if len(rasters) == 1 else None,
        "rasters": len(rasters),
        "downloaded": sum(raster.downloaded for raster in rasters.values()),
    }
    return Outcome(summary, table)


def _wanted(options: FetchEbirdOptions) -> pd.DataFrame:
    """The species and their codes. One that is given by code alone goes by its code."""
    import pandas as pd

    from birdpop_core.io.tables.read import read_table
    from birdpop_core.notices import listing, warn

    columns = ["species", "code"]
    if (options.species_table is None) == (not options.species):
        raise InputError("Give either `species`, with eBird codes such as woothr, or `species_table`.")
    if options.species_table is None:
        table = pd.DataFrame(dict.fromkeys(columns, options.species))
    else:
        table_format = options.table_format
        table = read_table(options.species_table, required=columns, text=columns, table_format=table_format)[columns]
    if table["code"].isna().all():
        raise InputError("`species_table` holds no code. Fill its column 'code' with eBird codes such as woothr.")
    if table["code"].isna().any():
        warn(f"Species without a code were left out: {listing(table['species'][table['code'].isna()])}.")
    return table.assign(code=table["code"].str.strip().str.lower()).dropna(subset="code").drop_duplicates()


TOOL = Tool(
    name="fetch-ebird",
    title="Download eBird abundance",
    group=Group.DATA,
    purpose="Seasonal relative-abundance rasters from eBird Status and Trends.",
    help=(
        "Needs your own access key, in the environment variable EBIRDST_KEY or in a key file, whose place the tool "
        "names when it finds no key. No option takes the key, so it stays out of histories and summaries. Rasters in "
        "the cache or under EBIRDST_DATA_DIR are reused. eBird's terms of use apply to them.\n\n"
        "It has been tested against local stand-ins, not the live service."
    ),
    page="getting-data.md",
    options=FetchEbirdOptions,
    outputs=(
        Output("species.csv", "Cached rasters", "species, code, abundance: a --species-table for batch.", shown=False),
    ),
    run=run,
    idle=(idle_without("species_table", *TableOptions.parameters),),
    headline=("abundance", "rasters", "downloaded"),
)
