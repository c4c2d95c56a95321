"""The ``acceleration`` tool."""

from dataclasses import replace

from birdpop_core.data.growth_classes import COLOURS, NO_CLEAR_CHANGE
from birdpop_core.notices import recorded
from birdpop_core.progress import stage
from birdpop_core.tools.frame import Categories, Category, Diverging, Group, Job, Option, Outcome, Output, Text, Tool
from birdpop_core.tools.frame.flags import with_flags
from birdpop_core.tools.options.many_species import FITS, GroupOptions
from birdpop_core.tools.options.periods import PeriodOptions
from birdpop_core.tools.options.smoother import CellOptions


class AccelerationOptions(
    GroupOptions,
    PeriodOptions,
    CellOptions,
    leading=("fits", "periods", "regions", "region_field", "traits", "group_column"),
):
    fits: Option[tuple[str, ...]] = replace(
        FITS, help="Output folders of trajectories, or of a batch of it.", required=True
    )
    periods: Option[tuple[str, ...]] = Text(
        "Periods",
        "The two to compare, such as 1990-2005,2005-2020. By default, the two halves of the years.",
        unset="the two halves",
        multiple=True,
    )


def run(job: Job[AccelerationOptions]) -> Outcome:
    from birdpop_core.figures.style import png_of
    from birdpop_core.indicators.growth_change.fit import fit_acceleration
    from birdpop_core.indicators.growth_change.report import acceleration_page
    from birdpop_core.indicators.species_groups import checked_group
    from birdpop_core.io.raster.geotiff import write_raster
    from birdpop_core.io.results.species_fits import read_species_fits

    options, out = job.options, job.out
    with recorded() as warnings:
        periods, cells = options.read_periods(), options.read_cell_arguments()
        fits = read_species_fits(options.fits, leave_out=options.leave_out)
        fit = fit_acceleration(
            fits,
            periods,
            regions=options.read_regions_of(fits),
            traits=options.read_traits(options.group_column),
            **options.pick(("group_column", "draws", "level", "seed")),
            progress=stage(job.progress, 0.02, 0.6),
        )
        group = checked_group(options.map_group, fit.changes["group"], "map_group")
        surface = fit.surface(group, **cells, progress=stage(job.progress, 0.6, 0.85))
    job.progress(0.85, "Writing the results")
    out.write_table("changes.csv", fit.changes)
    out.write_table("species.csv", fit.species)
    out.write_layer("regions.gpkg", fit.regions(group))
    write_raster(out.path("acceleration.tif"), surface)
    out.path("periods.png").write_bytes(figure := png_of(fit.plot()))
    out.path("acceleration.png").write_bytes(picture := png_of(fit.plot_map(group, surface)))
    out.write_text("report.html", acceleration_page(fit, group, figure, picture, list(map(with_flags, warnings))))
    return Outcome(fit.summary(), fit)


_CLASSES = tuple(
    Category(name, name.capitalize(), colour, "hatched" if name == NO_CLEAR_CHANGE else "solid")
    for name, colour in COLOURS.items()
)

TOOL = Tool(
    name="acceleration",
    title="Is a decline speeding up?",
    group=Group.TREND,
    purpose="The change in growth rate between two periods, for a species or a community, by region and as a map.",
    help=(
        "It reads the saved fits of trajectories, and compares the slopes of two periods. With many species, growth is "
        "that of the average species.\n\n"
        "A change is called only if it is more than the errors of the fits, and good and bad years, would give a "
        "steady trend. One species in a small region needs a large change, so 'no clear change' does not mean steady."
    ),
    page="methods/acceleration.md",
    options=AccelerationOptions,
    outputs=(
        Output(
            "regions.gpkg",
            "Change in growth by region",
            "The regions, or else the strata, with their rows of changes.csv.",
            style=Categories(_CLASSES, "class"),
        ),
        Output(
            "acceleration.tif",
            "Change in growth rate",
            "Later growth less earlier, in points of % a year: bands estimate, lower, upper, probability_of_fall.",
            style=Diverging(units="points"),
        ),
        Output(
            "changes.csv",
            "Changes",
            "group, region, species; earlier and later growth in % a year, each with _lower and _upper; estimate, "
            "lower and upper of the change; probability_of_fall, class.",
        ),
        Output("species.csv", "Changes by species", "The same for each species by itself.", shown=False),
        Output(
            "periods.png", "Plot of the periods", "The index of the whole, with the line of each period.", shown=False
        ),
        Output("acceleration.png", "Map of the change", "The picture of acceleration.tif.", shown=False),
        Output("report.html", "Acceleration report", "The change, the maps, the regions and the species, in one file."),
    ),
    run=run,
    headline=("class", "change", "earlier", "later", "periods", "species_used"),
    units={"change": "points of % a year", "earlier": "% a year", "later": "% a year"},
)
