"""The ``indicator`` tool."""

from birdpop_core.notices import recorded, warn
from birdpop_core.progress import stage
from birdpop_core.tools.frame import Diverging, Group, Integer, Job, Option, Outcome, Output, Tool, Years, yearly_layer
from birdpop_core.tools.frame.flags import with_flags
from birdpop_core.tools.options.many_species import IndexOptions
from birdpop_core.tools.options.periods import PeriodOptions


class IndicatorOptions(
    IndexOptions,
    PeriodOptions,
    leading=("indices", "fits", "traits", "group_column", "regions", "region_field", "base", "periods"),
):
    base: Option[int | None] = Integer(
        "Base year", "The year in which the indicator is 100. By default, the first.", unset="the first"
    )


def run(job: Job[IndicatorOptions]) -> Outcome:
    from birdpop_core.data.annual_index import ALL
    from birdpop_core.figures.style import png_of
    from birdpop_core.indicators.indicator.fit import fit_indicator
    from birdpop_core.indicators.indicator.report import indicator_page
    from birdpop_core.indicators.species_groups import checked_group

    options, out = job.options, job.out
    with recorded() as warnings:
        periods, indices = options.read_periods(), options.read_indices()
        fit = fit_indicator(
            indices,
            traits=options.read_traits(options.group_column),
            regions=options.read_regions_of(indices),
            periods=periods,
            **options.pick(("group_column", "base", "from_year", "to_year", "draws", "level", "seed")),
            progress=stage(job.progress, 0.02, 0.8),
        )
        group = checked_group(options.map_group, fit.trends["group"], "map_group")
        job.progress(0.8, "Writing the results")
        for name in ("indicator", "trends", "contributions", "species", "indicator_by_region", "trends_by_region"):
            if len(table := getattr(fit, name)):
                out.write_table(f"{name}.csv", table)
        if group in fit._mapped:
            out.write_layer("regions.gpkg", fit.regions(group))
            out.write_figure("regions.png", fit.plot_map(group))
        elif len(fit.trends_by_region) and fit._regions is None:
            warn("The regions have indicators but no map; give their polygons as `regions`, under the same names.")
        elif group != ALL:
            warn(f"`map_group` had no effect: {group} has no indicator in any polygon.")
    out.path("indicator.png").write_bytes(figure := png_of(fit.plot()))
    out.write_text("report.html", indicator_page(fit, figure, list(map(with_flags, warnings))))
    return Outcome(fit.summary(), fit)


TOOL = Tool(
    name="indicator",
    title="Multi-species indicator",
    group=Group.MANY,
    purpose="One line for a group of species, such as farmland birds, with its trend and what each species adds.",
    help=(
        "The geometric mean of the species' indices, as in Europe's farmland and forest bird indicators. Every species "
        "weighs the same, and may start late or end early.\n\n"
        "Give a table of indices, or the folders of a batch. Folders are better: their draws or covariances say how "
        "the errors of different years hang together. Fits with strata or regions also give an indicator for each "
        "region, and a map. The intervals are for these species, and say nothing of others."
    ),
    page="methods/indicator.md",
    options=IndicatorOptions,
    outputs=(
        Output(
            "regions.gpkg",
            "Indicator trend by region",
            "The regions with the first period's trend, and the main columns for each period, as in class_1990_2019.",
            style=Diverging("percent_per_year", "% a year"),
            optional=True,
            years=Years(
                "indicator_by_region.csv",
                "region",
                "indicator",
                trend=("percent_per_year", "percent_per_year_lower", "percent_per_year_upper"),
            ),
            when="period",
        ),
        yearly_layer("regions"),
        Output(
            "indicator.csv",
            "Indicator",
            "group, year, estimate, se, lower, upper; smooth and its limits; species. The group all is every species.",
        ),
        Output(
            "trends.csv",
            "Trends",
            "group, from, to; multiplicative, the yearly factor; its se and class; percent_per_year, limits; species.",
        ),
        Output(
            "contributions.csv",
            "Contributions",
            "group, species, from, to; its own percent_per_year; its contribution to the group's; trend_without it.",
            shown=False,
        ),
        Output("species.csv", "Species", "species, group, used, reason, first_year, last_year, regions.", shown=False),
        Output(
            "indicator_by_region.csv",
            "Indicator by region",
            "indicator.csv for each region.",
            optional=True,
            shown=False,
        ),
        Output("trends_by_region.csv", "Trends by region", "trends.csv for each region.", optional=True, shown=False),
        Output("indicator.png", "Indicator plot", "Each group's indicator with its smooth.", shown=False),
        Output("regions.png", "Map of regions", "The regions' trends in the first period.", optional=True, shown=False),
        Output("report.html", "Indicator report", "The indicators, trends, maps and contributions, in one file."),
    ),
    run=run,
    headline=("indicator", "year", "base", "period", "percent_per_year", "trend_class", "species_used"),
    units={"percent_per_year": "%"},
)
