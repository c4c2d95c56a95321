"""The ``import-bbs`` tool."""

from birdpop_core.progress import stage
from birdpop_core.tools.frame import (
    Choice,
    Flag,
    Folder,
    Group,
    Job,
    Option,
    Options,
    Outcome,
    Outline,
    Output,
    Text,
    Tool,
)
from birdpop_core.tools.options.inputs import FROM_YEAR, TO_YEAR


class ImportBbsOptions(Options):
    source: Option[str] = Folder(
        "BBS release",
        "A folder or zip with the counts, routes, weather and species list, zipped or not.",
        or_zip=True,
        required=True,
    )
    species: Option[tuple[str, ...]] = Text(
        "Species",
        "English, French or scientific names or AOU codes; or all, for every species seen in the chosen area.",
        multiple=True,
        required=True,
    )
    states: Option[tuple[str, ...]] = Text(
        "States and provinces",
        "Names, postal abbreviations or BBS numbers. Without it, all that have count files.",
        multiple=True,
    )
    from_year: Option[int | None] = FROM_YEAR
    to_year: Option[int | None] = TO_YEAR
    lump: Option[bool] = Flag(
        "Lump species that were not always told apart",
        "Count a species together with those that share an unid. code with it, as the Western Grebe with Clark's.",
    )
    format: Option[str] = Choice(
        "Format of the counts",
        "Parquet is far smaller and faster for many species.",
        choices=("csv", "parquet"),
        meanings=("CSV, which a spreadsheet opens", "Parquet, for many species"),
        default="csv",
    )


def run(job: Job[ImportBbsOptions]) -> Outcome:
    from birdpop_core.io.bbs.read import read_bbs
    from birdpop_core.io.bbs.write import write_counts

    options = job.options
    survey = read_bbs(
        options.source,
        species=options.species,
        states=options.states,
        from_year=options.from_year,
        to_year=options.to_year,
        lump=options.lump,
        progress=stage(job.progress, 0, 0.6),
    )
    write_counts(survey, job.out.path(f"counts.{options.format}"), stage(job.progress, 0.6, 1))
    job.out.write_layer("sites.gpkg", survey.sites)
    job.out.write_table("species.csv", survey.species)
    return Outcome(survey.summary(), survey)


TOOL = Tool(
    name="import-bbs",
    title="Import Breeding Bird Survey files",
    group=Group.DATA,
    purpose="Counts with their zeros, and route start points, from the USGS files.",
    help=(
        "The published files hold sightings only. A species gets a zero on each accepted run that has records of "
        "other species and none of it; a run with no records in the files at hand gets no row. Accepted runs "
        "followed the standard protocol on a randomly placed roadside route and met the survey's standards.\n\n"
        "The name of a species that is recorded only by form, such as Dark-eyed Junco, gives the sum of its forms."
    ),
    page="getting-data.md",
    options=ImportBbsOptions,
    outputs=(
        Output("sites.gpkg", "Route start points", "site, name, country, state, stratum, bcr.", style=Outline()),
        Output(
            "counts.csv",
            "Counts",
            "site, year, count, species, aou, observer, date, wind, sky, temperature (°C), time (hours).",
            optional=True,
        ),
        Output("counts.parquet", "Counts as Parquet", "The same, with --format parquet.", optional=True, shown=False),
        Output("species.csv", "Species", "Names, family, and the runs and birds of each species.", shown=False),
    ),
    run=run,
    headline=("species", "routes", "runs", "first_year", "last_year", "birds"),
)
