"""The ``random-slopes`` tool."""

from birdpop_core.notices import recorded
from birdpop_core.tools.frame import Group, Input, Job, Option, Outcome, Output, Table, Tool
from birdpop_core.tools.options.inputs import TableOptions
from birdpop_core.tools.options.uncertainty import LevelOption


class RandomSlopesOptions(LevelOption, TableOptions):
    values: Option[Input] = Table("Values", "A table of group, year, value and sd.", required=True)


def run(job: Job[RandomSlopesOptions]) -> Outcome:
    from birdpop_core.dynamics.vital_rates.random_slopes import fit_random_slopes
    from birdpop_core.dynamics.vital_rates.report import random_slopes_page
    from birdpop_core.figures.style import png_of
    from birdpop_core.io.tables.read import read_table
    from birdpop_core.tools.frame.reading import reading_of

    numbers = ("year", "value", "sd")
    with recorded() as warnings:
        values = read_table(
            job.options.values,
            required=("group", *numbers),
            numbers=numbers,
            text=("group",),
            table_format=job.options.table_format,
        )
        job.progress(0.2, "Fitting the slopes")
        fit = fit_random_slopes(values, level=job.options.level)
    job.out.write_table("slopes.csv", fit.slopes)
    job.out.path("slopes.png").write_bytes(figure := png_of(fit.plot()))
    reading = reading_of(TOOL, job.options, warnings)
    job.out.write_text("report.html", random_slopes_page(fit, values, figure, reading))
    return Outcome(fit.summary(), fit)


TOOL = Tool(
    name="random-slopes",
    title="Random slopes",
    group=Group.DYNAMICS,
    purpose="The change over time of any estimate in many groups, and their common change.",
    help=(
        "Each group gets a straight line through its yearly values, which are weighted by their known standard "
        "deviations. Groups with little information are drawn toward the grand slope. The years' errors are taken to "
        "be independent, and to be the only scatter about the line."
    ),
    page="methods/vital-rates.md",
    options=RandomSlopesOptions,
    outputs=(
        Output("slopes.csv", "Slopes", "group, slope, sd, lower, upper."),
        Output("slopes.png", "Slopes figure", "The slopes in rank order, against the grand slope.", shown=False),
        Output("report.html", "Slopes report", "The grand slope, the groups and the assumptions, in one file."),
    ),
    run=run,
    headline=("groups", "grand_slope"),
    units={"grand_slope": "a year"},
)
