"""The ``community`` tool."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from birdpop_core.errors import InputError
from birdpop_core.notices import recorded, warn
from birdpop_core.progress import stage
from birdpop_core.tools.frame import (
    Diverging,
    Group,
    Input,
    Job,
    Option,
    Outcome,
    Output,
    Sequential,
    Table,
    Tool,
    Years,
    yearly_layer,
)
from birdpop_core.tools.frame.flags import with_flags
from birdpop_core.tools.options.inputs import FROM_YEAR
from birdpop_core.tools.options.many_species import DRAWS, FITS, IndexOptions

if TYPE_CHECKING:
    import pandas as pd


class CommunityOptions(
    IndexOptions, leading=("indices", "populations", "fits", "traits", "group_column", "regions", "region_field")
):
    populations: Option[Input | None] = Table(
        "Population sizes",
        "A table of species, population, its 95% limits lower and upper, and the from_year and to_year that it is of.",
    )
    fits: Option[tuple[str, ...]] = replace(
        FITS,
        help="Output folders of population, or of a batch of it. With population sizes, of any tool with an index.",
    )
    from_year: Option[int | None] = replace(
        FROM_YEAR, help="Changes are counted from this year. By default, the first."
    )
    draws: Option[int] = replace(DRAWS, default=1000)

    def read_populations(self) -> pd.DataFrame | None:
        from birdpop_core.indicators.community.population_sizes import SIZE_COLUMNS
        from birdpop_core.io.tables.read import read_table

        if self.populations is None:
            if self.indices is not None:
                raise InputError("`indices` need `populations`, the table of sizes that turns them into birds.")
            return None
        return read_table(
            self.populations,
            required=("species", *SIZE_COLUMNS),
            numbers=SIZE_COLUMNS,
            text=("species", self.group_column or "group"),
            table_format=self.table_format,
        )


def run(job: Job[CommunityOptions]) -> Outcome:
    from birdpop_core.data.annual_index import ALL
    from birdpop_core.figures.style import png_of
    from birdpop_core.indicators.community.fit import fit_community
    from birdpop_core.indicators.community.report import community_page
    from birdpop_core.indicators.species_groups import checked_group
    from birdpop_core.io.raster.geotiff import write_raster

    options, out, change_map = job.options, job.out, None
    with recorded() as warnings:
        indices, populations = options.read_indices(), options.read_populations()
        fit = fit_community(
            indices,
            populations,
            traits=options.read_traits(options.group_column),
            regions=options.read_regions_of(indices) if populations is None else options.read_regions(),
            **options.pick(("group_column", "from_year", "to_year", "draws", "level", "seed")),
            progress=stage(job.progress, 0.02, 0.8),
        )
        group = checked_group(options.map_group, fit.totals["group"], "map_group")
        job.progress(0.8, "Writing the results")
        for name in ("totals", "species", "species_by_year", "totals_by_region"):
            if len(table := getattr(fit, name)):
                out.write_table(f"{name}.csv", table)
        if len(fit.totals_by_region) and len(layer := fit.regions(group)):
            out.write_layer("regions.gpkg", layer)
        elif group != ALL:
            warn(f"`map_group` had no effect: {group} has no birds in any polygon of `regions`.")
    if fit._maps is not None:
        for name, raster in (("density", fit.density), ("population", fit.population), ("change", fit.change_map)):
            write_raster(out.path(f"{name}.tif"), raster())
        out.path("change.png").write_bytes(change_map := png_of(fit.plot_map()))
    out.path("totals.png").write_bytes(figure := png_of(fit.plot()))
    out.write_text("report.html", community_page(fit, figure, change_map, list(map(with_flags, warnings))))
    return Outcome(fit.summary(), fit)


TOOL = Tool(
    name="community",
    title="Total birds and birds lost",
    group=Group.MANY,
    purpose="The birds of many species together and the number lost: by year, group and species, and as maps.",
    help=(
        "From a table of indices and one of population sizes, it follows Rosenberg and others (2019): each index is "
        "smoothed, drawn toward its group's as far as it is poorly known, and scaled to the species' population.\n\n"
        "From the folders of population it sums their draws, and also their rasters, which are always of all species. "
        "Species' errors are taken to be independent. A few common species make most of any total; for the average "
        "species, use indicator."
    ),
    page="methods/community.md",
    options=CommunityOptions,
    outputs=(
        Output(
            "change.tif",
            "Birds gained or lost per km²",
            "From fits of population: estimate, lower and upper in birds per km2, negative for a loss; and per_cell.",
            style=Diverging(units="birds/km²"),
            optional=True,
        ),
        Output(
            "density.tif",
            "All birds per km²",
            "From fits of population: birds per km2 in the last year, with the bands estimate, lower, upper.",
            style=Sequential("birds/km²"),
            optional=True,
        ),
        Output(
            "population.tif",
            "All birds per cell",
            "The same as birds in each cell.",
            style=Sequential("birds"),
            optional=True,
            shown=False,
        ),
        Output(
            "regions.gpkg",
            "Birds gained or lost by region",
            "The regions with the last year's columns of totals.csv.",
            style=Diverging("change", "birds"),
            optional=True,
            years=Years("totals_by_region.csv", "region", "birds"),
            when="period",
        ),
        yearly_layer("regions"),
        Output(
            "totals.csv",
            "Totals",
            "group, year, estimate, lower, upper; change since the first year and percent_change, each with _lower and "
            "_upper; probability_of_decline, species, filled_share. All species together are named all.",
        ),
        Output(
            "species.csv",
            "Species",
            "species, group, from, to; the last year's columns of totals.csv; birds_from; first_year and last_year of "
            "its index.",
        ),
        Output("species_by_year.csv", "Species by year", "totals.csv for each species.", shown=False),
        Output("totals_by_region.csv", "Totals by region", "totals.csv for each region.", optional=True, shown=False),
        Output(
            "totals.png", "Plot of totals", "All birds in every year, and their change since the first.", shown=False
        ),
        Output("change.png", "Map of change", "The picture of change.tif.", optional=True, shown=False),
        Output("report.html", "Community report", "The totals, groups, species and maps, in one file."),
    ),
    run=run,
    headline=("change", "percent_change", "period", "population", "measure", "species_used"),
    units={"percent_change": "%"},
)
