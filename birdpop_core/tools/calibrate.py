"""The ``calibrate`` tool."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from types import SimpleNamespace
from typing import TYPE_CHECKING, NamedTuple

from birdpop_core.errors import BirdpopError
from birdpop_core.notices import recorded, warn
from birdpop_core.progress import Progress, stage
from birdpop_core.tools.buffer_routes import BUFFER_M
from birdpop_core.tools.extract_abundance import ABUNDANCE, BAND
from birdpop_core.tools.frame import (
    Choice,
    Flag,
    Graduated,
    Group,
    Job,
    Number,
    Outcome,
    Outline,
    Output,
    Sequential,
    Tool,
)
from birdpop_core.tools.frame.threads import Helpers, helping
from birdpop_core.tools.options import detection as factor_options
from birdpop_core.tools.options import inputs as common

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
    import xarray as xr

    from birdpop_core.abundance.calibration.population_map import PopulationMap
    from birdpop_core.io.results.output_folder import OutputFolder
    from birdpop_core.spatial.zonal import Zones

#: What is stated with every total.
BASIS = ("species", "survey_years", "raster", "band", "detection_factors")


class _Buffered(NamedTuple):
    buffers: gpd.GeoDataFrame
    zones: Zones
    warnings: list[str]


def share(options: SimpleNamespace) -> _Buffered:
    """Buffer every route, and work out how the buffers cover the cells of the first species' raster."""
    from birdpop_core.io.raster.read import read_abundance
    from birdpop_core.spatial.buffers import buffer_routes
    from birdpop_core.spatial.zonal import Zones

    with recorded(quiet=True) as warnings:
        routes = common.routes_of(options)
    with recorded(quiet=True):  # Each species names the odd paths among its own routes.
        buffers = buffer_routes(routes, metres=options.buffer_m)
    zones = Zones(buffers.geometry)
    with suppress(BirdpopError):  # A bad raster is that species' failure, and its own run reports it.
        zones.prepare(read_abundance(options.abundance, band=options.band))
    return _Buffered(buffers, zones, warnings)


def calibrate_and_write(job: Job, note: Callable[[PopulationMap], str] | None = None) -> Outcome:
    """The whole job. `note` words a remark for the top of the report.

    Helpers buffer the routes, sum the raster and write the rasters. The slow imports wait until they are at work.
    """
    options = job.options
    with recorded() as warnings, helping() as helpers:
        factors, counts = factor_options.factors_and_counts_of(options)
        extracting = _start_buffering(job, counts, helpers)

        from birdpop_core.abundance.calibration.fit import calibrate
        from birdpop_core.abundance.calibration.population_map import apply_calibration, sum_raster
        from birdpop_core.io.raster.read import read_abundance

        abundance, regions = read_abundance(options.abundance, band=options.band), common.regions_of(options)
        summing = helpers.start(partial(sum_raster, abundance, regions, preview=True))

        from birdpop_core.abundance.calibration.report import population_report

        near_routes = extracting(abundance)
        chosen = ("method", "detection", "min_abundance", "from_year", "to_year", "allow_mismatch", "level", "seed")
        calibration = calibrate(
            counts,
            near_routes,
            factors,
            **{name: getattr(options, name) for name in chosen},
            progress=stage(job.progress, 0.4, 0.6),
        )
        mapped = apply_calibration(calibration, summing, stage(job.progress, 0.6, 0.7))
        writing = helpers.start(partial(_write_rasters, job.out, mapped))

        job.progress(0.7, "Writing the report")
        _write_tables(job, mapped)
        job.out.write_text("report.html", population_report(mapped, warnings, note(mapped) if note else None))
        writing(stage(job.progress, 0.8, 1))
    return Outcome(mapped.summary(), mapped)


def _start_buffering(job: Job, counts: pd.DataFrame, helpers: Helpers) -> Callable[[xr.DataArray], gpd.GeoDataFrame]:
    """Begin on the routes that were surveyed in the chosen years. What is returned gives the abundance around them."""
    from birdpop_core.abundance.route_counts import is_among, recent_surveys, require_matching_ids
    from birdpop_core.io.tables.site_ids import match_sites
    from birdpop_core.spatial.buffers import buffer_routes, warn_of_odd_paths

    options, reading = job.options, stage(job.progress, 0.3, 0.4)
    surveyed = recent_surveys(counts, options.from_year, options.to_year)["site"].drop_duplicates()
    for sentence in job.shared.warnings if job.shared else ():
        warn(sentence)
    routes = match_sites(job.shared.buffers if job.shared else common.routes_of(options), counts)
    require_matching_ids(surveyed, routes["site"])
    wanted = is_among(routes["site"], surveyed).to_numpy()
    if not job.shared:
        buffering = helpers.start(lambda part: buffer_routes(routes[wanted], metres=options.buffer_m, progress=part))

    def extract(abundance: xr.DataArray) -> gpd.GeoDataFrame:
        from birdpop_core.spatial.zonal import Zones, with_abundance

        if job.shared:
            warn_of_odd_paths(routes[wanted])
            return with_abundance(routes[wanted], job.shared.zones.sums(abundance, reading)[wanted])
        buffers = buffering(stage(job.progress, 0.05, 0.3))
        return with_abundance(buffers, Zones(buffers.geometry).sums(abundance, reading))

    return extract


def _write_rasters(out: OutputFolder, mapped: PopulationMap, progress: Progress) -> None:
    from birdpop_core.abundance.calibration.population_map import range_grid, raster_windows
    from birdpop_core.abundance.calibration.result import BANDS, DENSITY_UNITS, POPULATION_UNITS
    from birdpop_core.io.raster.geotiff import write_windows

    for name, units, start in (("density.tif", DENSITY_UNITS, 0), ("population.tif", POPULATION_UNITS, 0.5)):
        windows = raster_windows(
            mapped, per_cell=units == POPULATION_UNITS, progress=stage(progress, start, start + 0.5)
        )
        write_windows(out.path(name), range_grid(mapped), BANDS, windows, tags={"units": units})


def _write_tables(job: Job, mapped: PopulationMap) -> None:
    calibration = mapped.calibration
    if mapped.regions is not None:
        job.out.write_layer("regions.gpkg", mapped.regions)
        job.out.write_table("regions.csv", mapped.regions)
    job.out.write_layer("routes.gpkg", calibration.routes)
    job.out.write_table("routes.csv", calibration.routes)
    job.out.write_table("routes_left_out.csv", calibration.left_out)
    job.out.write_table("sensitivity.csv", mapped.sensitivity())
    job.out.write_table("uncertainty.csv", calibration.uncertainty())


TOOL = Tool(
    name="calibrate",
    title="Population map from counts and relative abundance",
    group=Group.SIZE,
    purpose="A map of birds per km2, and the birds in any polygon.",
    help=(
        "Counts on each route are compared with the raster's mean around its path. Detection factors then turn "
        "relative abundance into birds per km2.\n\n"
        "It assumes that counts are proportional to relative abundance, that one calibration holds across the range, "
        "and that the detection factors are right. Intervals hold the uncertainty of the counts and the factors, but "
        "not of the raster.\n\n"
        "Counts that plainly disagree with the raster are refused, since it is then likely to be of another species "
        "or season."
    ),
    parameters=(
        common.COUNTS,
        common.ROUTES,
        ABUNDANCE,
        BAND,
        factor_options.FACTORS,
        factor_options.SPECIES,
        common.REGIONS,
        common.REGION_FIELD,
        Choice(
            "method",
            "Method",
            "weighted: the model, with each route counting by its abundance. hierarchical: the model, with all routes "
            "alike, which a few stray birds inflate. ratio: birds over abundance.",
            choices=("hierarchical", "ratio", "weighted"),
            default="weighted",
        ),
        factor_options.DETECTION,
        BUFFER_M,
        *factor_options.YEARS,
        Number(
            "min_abundance",
            "Least relative abundance",
            "Only routes with a relative abundance above this are used.",
            default=0,
            minimum=0,
            advanced=True,
        ),
        Flag(
            "allow_mismatch",
            "Allow counts that disagree with the raster",
            "Give a total even if the birds were counted where the raster has few or none.",
            advanced=True,
        ),
        *factor_options.TYPED,
        common.ROUTE_FIELD,
        *common.COUNT_OPTIONS,
        common.LEVEL,
        common.SEED,
    ),
    outputs=(
        Output(
            "density.tif",
            "Birds per km²",
            "Birds per km2: bands estimate, lower, upper.",
            style=Sequential("birds/km²"),
        ),
        Output(
            "population.tif",
            "Birds per cell",
            "Birds in each cell, with the same bands.",
            style=Sequential("birds"),
            shown=False,
        ),
        Output(
            "regions.gpkg",
            "Population by region",
            "The regions with their totals.",
            style=Graduated("estimate", "birds"),
            optional=True,
        ),
        Output(
            "regions.csv",
            "Regional totals",
            "region, estimate, lower, upper, density, area_km2, covered_share, routes, roadside_bias.",
            optional=True,
            shown=False,
        ),
        Output("routes.gpkg", "Routes used", "The buffers of the routes used.", style=Outline(), shown=False),
        Output(
            "routes.csv",
            "Route table",
            "site, relative_abundance, mean_count, surveys, birds, covered_share, route_factor, sigma_share.",
            shown=False,
        ),
        Output(
            "routes_left_out.csv", "Routes left out", "The other surveyed routes, with birds and reason.", shown=False
        ),
        Output("sensitivity.csv", "Sensitivity", "The total by each method at several least abundances.", shown=False),
        Output("uncertainty.csv", "Uncertainty", "Each source's share of the variance.", shown=False),
        Output("report.html", "Report", "The map, the fit, the regions and the checks, in one file."),
    ),
    run=calibrate_and_write,
    headline=("population", "ratio_population", "calibration", "routes_used", *BASIS),
    units={
        "population": "birds",
        "hierarchical_population": "birds",
        "ratio_population": "birds",
        "weighted_population": "birds",
        "calibration": "birds per km2 for each unit of relative abundance",
    },
    per_species=True,
    share=share,
)
