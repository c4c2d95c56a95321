"""The ``population-totals`` tool, which ``population`` ends with."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from birdpop_core.notices import recorded, warn
from birdpop_core.progress import Progress, stage
from birdpop_core.tools.frame import (
    Diverging,
    Folder,
    Graduated,
    Group,
    Integer,
    Job,
    Option,
    Outcome,
    Outline,
    Output,
    Sequential,
    Tool,
    Years,
)
from birdpop_core.tools.frame.flags import with_flags
from birdpop_core.tools.frame.threads import helping
from birdpop_core.tools.options.inputs import RegionOptions
from birdpop_core.tools.options.periods import PeriodOptions

if TYPE_CHECKING:
    from birdpop_core.abundance.population.cell_maps import CellMap
    from birdpop_core.abundance.population.placed_regions import PlacedRegions
    from birdpop_core.abundance.population.report import Truth
    from birdpop_core.abundance.population.result import PopulationFit
    from birdpop_core.io.results.output_folder import OutputFolder

_WITHOUT_FACTORS = {
    "birds": "index units",
    "birds/km²": "birds on a route",
    "Birds per km²": "Birds counted on a route",
    "Birds per km² by year": "Birds counted on a route, by year",
    "Population by region": "Index by region",
}


class ReportingOptions(RegionOptions, PeriodOptions):
    """What to report from a fit."""

    year: Option[int | None] = Integer(
        "Year", "The year of the maps and the totals. By default, the last.", unset="the last"
    )


class PopulationTotalsOptions(ReportingOptions, leading=("fit", "regions", "region_field")):
    fit: Option[str] = Folder("Fit", "A folder that population wrote.", required=True)


def write_results(
    job: Job[ReportingOptions],
    fit: PopulationFit,
    regions: PlacedRegions | None,
    warnings: Sequence[str],
    truth: Truth | None = None,
) -> Outcome:
    """Write every output, the rasters on another thread. The page shows the `warnings`, which may grow on the way."""
    from birdpop_core.abundance.population.report import PopulationReport
    from birdpop_core.data.annual_index import ALL, checked_year
    from birdpop_core.io.raster.geotiff import write_raster

    out = job.out
    year, periods = checked_year(job.options.year, fit.years), fit._periods(job.options.read_periods())
    job.progress(0, "Summarising the draws")
    maps = {
        "density.tif": fit._birds_map(year, "abundance"),
        "population.tif": fit._birds_map(year, "abundance and area"),
        "calibration.tif": fit._calibration_map(),
    }
    if periods:
        maps["change.tif"] = fit._change_map(periods)
    else:
        warn(f"The counts are of {year} alone, so there is no change to report.")
    with helping() as helpers:
        writing = helpers.start(partial(_write_rasters, out, maps))
        report = PopulationReport.of(fit, regions, year, periods, stage(job.progress, 0.05, 0.35))
        whole = report.uncertainty["region"] == ALL
        if report.totals is not None:
            out.write_layer("regions.gpkg", report.totals)
            out.write_table("regions.csv", report.totals)
            out.write_table("regions_uncertainty.csv", report.uncertainty[~whole])
        if periods:
            write_raster(out.path("density_by_year.tif"), fit._yearly_density())
        out.write_table("regions_by_year.csv", report.by_year)
        if report.changes is not None:
            out.write_table("changes.csv", report.changes)
        out.write_layer("routes.gpkg", fit.routes)
        out.write_table("routes.csv", fit.routes)
        out.write_table("routes_left_out.csv", fit.left_out)
        out.write_table("sensitivity.csv", fit._single.sensitivity)
        out.write_table("uncertainty.csv", report.uncertainty[whole].drop(columns="region"))
        said, doubts = (list(map(with_flags, some)) for some in (warnings, fit.checks.doubts(fit._REMEDY)))
        page = report.page(maps.get("change.tif"), said, doubts, truth, stage(job.progress, 0.4, 0.9))
        out.write_text("report.html", page)
        writing(stage(job.progress, 0.9, 1))
    return Outcome(report.summary, fit, _WITHOUT_FACTORS if fit.detection == "none" else {})


def _write_rasters(out: OutputFolder, maps: dict[str, CellMap], progress: Progress) -> None:
    from birdpop_core.io.raster.geotiff import write_windows

    for done, (name, cells) in enumerate(maps.items()):
        windows = cells.windows(stage(progress, done / len(maps), (done + 1) / len(maps)))
        write_windows(out.path(name), cells.knots.grid, list(cells.bands), windows, tags={"units": cells.units})


def run(job: Job[PopulationTotalsOptions]) -> Outcome:
    from birdpop_core.io.results.population_file import read_population

    with recorded() as warnings:
        fit, regions = read_population(job.options.fit), job.options.read_regions()
        for sentence in fit.warnings:
            warn(sentence)
        return write_results(job, fit, None if regions is None else fit._placed(regions), warnings)


TOOL = Tool(
    name="population-totals",
    title="Other regions, years and periods",
    group=Group.SIZE,
    purpose="Totals, changes and maps for other regions, years or periods, from the saved draws of population.",
    help="Nothing is fitted again, so it takes seconds, and it needs neither the counts nor the raster.",
    page="methods/population-by-year.md",
    options=PopulationTotalsOptions,
    outputs=(
        Output(
            "density.tif",
            "Birds per km²",
            "Birds per km2 in the chosen year: bands estimate, lower, upper.",
            style=Sequential("birds/km²"),
            when="year",
        ),
        Output(
            "density_by_year.tif",
            "Birds per km² by year",
            "The estimate of density.tif with a band for each year, for QGIS's time slider. It is at most 400 cells "
            "across, so take totals from the other files. It needs two years.",
            style=Sequential("birds/km²"),
            optional=True,
            yearly=True,
        ),
        Output(
            "population.tif",
            "Birds per cell",
            "Birds in each cell, with the same bands. The estimates add up to the total.",
            style=Sequential("birds"),
            when="year",
            shown=False,
        ),
        Output(
            "change.tif",
            "Change in percent",
            "For each period, as in lower_1990_2019: estimate, lower and upper in percent; probability_of_decline; and "
            "density_change with its limits, in birds per km2. It needs two years.",
            style=Diverging(units="%", reach=100),
            when="period",
            optional=True,
        ),
        Output(
            "calibration.tif",
            "Calibration",
            "Birds counted on a route for each unit of abundance, in the last ten years: estimate, lower, upper.",
            style=Sequential("birds a unit"),
            when="recent_years",
            shown=False,
        ),
        Output(
            "regions.gpkg",
            "Population by region",
            "The regions with the columns of regions.csv.",
            style=Graduated("estimate", "birds"),
            optional=True,
            years=Years("regions_by_year.csv", "region", "birds"),
            when="year",
        ),
        Output(
            "regions.csv",
            "Regional totals",
            "For the chosen year: region, estimate, lower, upper, density, area_km2, covered_share. For the last ten "
            "years: routes, roadside_bias, and the birds counted, predicted and predicted_by_one_calibration on them. "
            "For the first period: change, percent_change, probability_of_decline.",
            optional=True,
            shown=False,
        ),
        Output(
            "regions_by_year.csv",
            "Totals by year",
            "region, year, estimate, lower, upper. The whole range is named all.",
        ),
        Output(
            "changes.csv",
            "Changes",
            "region, from, to; estimate, lower and upper in birds, negative for a loss; birds_from, birds_to; "
            "percent_per_year and percent_change with their limits; probability_of_decline, and of one beyond 30% and "
            "50%. It needs two years.",
            optional=True,
        ),
        Output("routes.gpkg", "Routes used", "The buffers of the routes used.", style=Outline(), shown=False),
        Output(
            "routes.csv",
            "Route table",
            "site, relative_abundance, mean_count, surveys, birds, covered_share, and the mean count that is "
            "predicted. For the last ten years: recent_surveys, recent_count, recent_predicted.",
            shown=False,
        ),
        Output(
            "routes_left_out.csv", "Routes left out", "The other surveyed routes, with birds and reason.", shown=False
        ),
        Output(
            "sensitivity.csv",
            "Sensitivity",
            "The total with one calibration, by each method of calibrate, at several least abundances.",
            shown=False,
        ),
        Output("uncertainty.csv", "Uncertainty", "Each source's share of the total's variance.", shown=False),
        Output(
            "regions_uncertainty.csv", "Uncertainty by region", "The same for each region.", optional=True, shown=False
        ),
        Output("report.html", "Report", "The maps, the years, the regions and the checks, in one file."),
    ),
    run=run,
    headline=(
        *("population", "year", "period", "change", "percent_change", "routes_used"),
        *("species", "survey_years", "raster", "band", "detection_factors", "doubtful"),
    ),
    units={
        **dict.fromkeys(
            ("population", "change", "hierarchical_population", "ratio_population", "weighted_population"), "birds"
        ),
        "percent_change": "%",
    },
)
