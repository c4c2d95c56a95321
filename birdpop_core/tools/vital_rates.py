"""The ``vital-rates`` tool."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from birdpop_core.data.change_classes import CLASSES, NOT_SUPPORTED
from birdpop_core.notices import recorded, warn
from birdpop_core.progress import stage
from birdpop_core.tools.frame import (
    Categories,
    Category,
    Diverging,
    Fading,
    Flag,
    Folder,
    Group,
    Idle,
    Input,
    Job,
    Option,
    Outcome,
    Output,
    Text,
    Tool,
    idle_without,
)
from birdpop_core.tools.options.inputs import SITES, SiteOptions
from birdpop_core.tools.options.smoother import IDLE_BASIS, SurfaceOptions
from birdpop_core.tools.options.trait_table import TraitOptions
from birdpop_core.tools.options.uncertainty import LevelOption

if TYPE_CHECKING:
    import pandas as pd

    from birdpop_core.dynamics.vital_rates.change_surfaces import ChangeSurfacesFit
    from birdpop_core.dynamics.vital_rates.fit import VitalRatesFit

_CHANGES = {
    "delta_n": ("abundance", "birds a year"),
    "delta_g": ("growth rate", "a year"),
    "delta_g_t1": ("abundance relative to the first year", "a year"),
    "delta_r": ("recruitment rate", "a year"),
    "delta_l": ("loss rate", "a year"),
}


class VitalRatesOptions(
    SurfaceOptions, SiteOptions, TraitOptions, LevelOption, leading=("fits", "by", "sites", "traits")
):
    fits: Option[tuple[str, ...]] = Folder(
        "Fits", "Output folders of dail-madsen, or of a batch of it.", required=True, multiple=True
    )
    by: Option[str] = Text("Group by", "site, species, or a column of the traits, such as family.", default="site")
    sites: Option[Input] = replace(SITES, required=False, help="Where the sites are. Needed for maps.")
    include_misfits: Option[bool] = Flag(
        "Include species that fit badly",
        "Use fits whose only doubt is the predictive check. They are often of the commonest species.",
    )
    include_doubtful: Option[bool] = Flag(
        "Include doubtful fits",
        "Use fits that failed any check of dail-madsen. One that does not identify detection can swamp a sum.",
    )


def run(job: Job[VitalRatesOptions]) -> Outcome:
    from birdpop_core.data.columns import header_key
    from birdpop_core.dynamics.vital_rates.fit import fit_vital_rates
    from birdpop_core.dynamics.vital_rates.report import vital_rates_page
    from birdpop_core.figures.style import png_of
    from birdpop_core.io.results.fit_folders import read_fits
    from birdpop_core.tools.frame.reading import reading_of

    options, by = job.options, header_key(job.options.by)
    with recorded() as warnings:
        surface_options, traits = options.read_surface_arguments(), options.read_traits(by)
        sites = options.read_sites_if_given()
        fit = fit_vital_rates(
            read_fits(options.fits, progress=stage(job.progress, 0, 0.4)),
            by=by,
            sites=None if by == "site" else sites,
            traits=traits,
            include_misfits=options.include_misfits,
            include_doubtful=options.include_doubtful,
            level=options.level,
            seed=options.seed,
            progress=stage(job.progress, 0.4, 0.5),
        )
        if by == "site" and sites is not None:
            fit = _placed(fit, sites)
        if by == "site" and sites is None:
            warn("No maps were made; give `sites` to get them.")
        maps = _write_maps(job, fit, surface_options) if by == "site" and sites is not None else None
    job.out.write_table("rates.csv", fit.rates)
    job.out.write_table("changes.csv", fit.changes)
    job.out.write_table("fits.csv", fit.species)
    summary, pictures = fit.summary(), {"changes": png_of(fit.plot()), "rates": png_of(fit.plot_rates())}
    if maps is not None:
        summary |= maps.summary()
        pictures |= {"classes": png_of(maps.plot()), "surfaces": png_of(maps.plot_surfaces())}
    for name, picture in pictures.items():
        job.out.path(f"{name}.png").write_bytes(picture)
    reading = reading_of(TOOL, options, warnings)
    job.out.write_text("report.html", vital_rates_page(fit, summary, pictures, reading))
    return Outcome(summary, fit)


def _placed(fit: VitalRatesFit, sites: pd.DataFrame) -> VitalRatesFit:
    """The changes with their places. How the fits spell their sites is known only once they are read."""
    from birdpop_core.io.tables.site_ids import match_sites
    from birdpop_core.spatial.places import with_places

    sites = match_sites(sites, fit.changes.rename(columns={"group": "site"}))
    return replace(fit, changes=with_places(fit.changes, sites, key="group"))


def _write_maps(
    job: Job[VitalRatesOptions], fit: VitalRatesFit, surface_options: dict[str, Any]
) -> ChangeSurfacesFit | None:
    from birdpop_core.dynamics.vital_rates.change_surfaces import can_be_smoothed, fit_change_surfaces, mappable_points
    from birdpop_core.io.raster.geotiff import write_raster
    from birdpop_core.smoothing.observations import FEWEST_PLACES

    job.out.write_layer("changes.gpkg", fit.points)
    if not can_be_smoothed(mappable_points(fit)):
        warn(f"No surfaces were made, as they need sites with birds at {FEWEST_PLACES} or more places.")
        return None
    maps = fit_change_surfaces(fit, **surface_options, progress=stage(job.progress, 0.5, 0.9))
    job.progress(0.9, "Writing the maps")
    for name, surface in maps.surfaces.items():
        write_raster(job.out.path(f"{name}.tif"), surface.raster)
    write_raster(job.out.path("classes.tif"), maps.classes)
    job.out.write_table("smoothed.csv", maps.fitted)
    return maps


_MAP_OPTIONS = [name for name in SurfaceOptions.parameters if name != "seed"]

TOOL = Tool(
    name="vital-rates",
    title="Changes in recruitment and loss",
    group=Group.DYNAMICS,
    purpose="Where, and for which birds, loss or recruitment may be driving a change in growth.",
    help=(
        "It sums the Dail-Madsen fits of one or many species, draw by draw, and fits a line to each group's abundance "
        "and rates of growth, recruitment and loss. The larger change, of recruitment or of loss, is the driver.\n\n"
        "Each fit assumes constant survival and a constant number of recruits, so steady growth comes out as falling "
        "recruitment, and steady decline as rising recruitment. Trust a class only where it is marked as supported: "
        "its change then exceeds what the same analysis gives for a steady trend. The maps fade the rest.\n\n"
        "Even a supported driver is a hypothesis. Changes are understated, and falling recruitment comes out as "
        "rising loss. To learn whether a decline is speeding up, use acceleration."
    ),
    page="methods/vital-rates.md",
    options=VitalRatesOptions,
    outputs=(
        Output(
            "changes.gpkg",
            "Changes by site",
            "changes.csv as points, faded where not supported.",
            style=Categories(
                tuple(Category(each.name, each.label, each.colour) for each in CLASSES),
                "class",
                Fading(
                    tuple(Category(each.name, f"{each.label} (not supported)", each.faded) for each in CLASSES),
                    field="supported",
                ),
            ),
            optional=True,
        ),
        Output(
            "classes.tif",
            "Class map",
            "Bands class (1 to 8), direction_credible, driver_credible, supported and faded_class (the class, plus 10 "
            "where it is not supported), from the smoothed changes.",
            style=Categories(
                tuple(Category(each.code, each.label, each.colour) for each in CLASSES),
                fading=Fading(
                    tuple(
                        Category(each.code + NOT_SUPPORTED, f"{each.label} (not supported)", each.faded)
                        for each in CLASSES
                    ),
                    band=5,
                ),
            ),
            optional=True,
        ),
        *(
            Output(
                f"{name}.tif",
                f"Change in {quantity}",
                "Bands mean, sd and probability_of_decline (below zero).",
                style=Diverging(units=units, reverse=name == "delta_l"),
                optional=True,
                shown=name == "delta_g",
            )
            for name, (quantity, units) in _CHANGES.items()
        ),
        Output(
            "changes.csv",
            "Changes",
            "group; delta_n, delta_g, delta_g_t1, delta_r and delta_l, each with _lower, _upper and _sd; direction, "
            "driver, class, direction_credible, driver_credible, credible; the baselines delta_g_steady, "
            "delta_r_steady and delta_l_steady; excess_g with _lower and _upper; supported.",
        ),
        Output(
            "rates.csv",
            "Rates",
            "group, year; abundance, recruits, losses, g, r, l and g_t1, each with _lower, _upper, _mean and _sd.",
            shown=False,
        ),
        Output("fits.csv", "Fits used", "species, group, used, doubtful, reason.", shown=False),
        Output(
            "smoothed.csv",
            "Smoothed changes",
            "The smoothed changes at each site, with their class, baselines, excess_g and supported.",
            optional=True,
            shown=False,
        ),
        Output("changes.png", "Loss against recruitment", "The diagram of delta-l against delta-r.", shown=False),
        Output("rates.png", "Rates over time", "Abundance, growth, recruitment and loss of each group.", shown=False),
        Output("classes.png", "Class map picture", "The classes of the smoothed changes.", optional=True, shown=False),
        Output("surfaces.png", "Surface pictures", "The smoothed changes side by side.", optional=True, shown=False),
        Output("report.html", "Vital rates report", "What is supported, the rates and any maps, in one file."),
    ),
    run=run,
    idle=(
        Idle([*_MAP_OPTIONS, "sites"], lambda options: options.by.strip().lower() != "site", "without `by='site'`"),
        idle_without("sites", *_MAP_OPTIONS),
        IDLE_BASIS,
    ),
    headline=("species_used", "groups", "supported", "delta_n", "delta_g", "delta_r", "delta_l"),
    units={name: units for name, (_, units) in _CHANGES.items()},
)
