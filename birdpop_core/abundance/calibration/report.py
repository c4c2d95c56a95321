"""The report of a population map."""

from collections.abc import Sequence

from birdpop_core.abundance.calibration.population_map import PopulationMap
from birdpop_core.figures.population import sensitivity_figure
from birdpop_core.figures.report import embedded, report_page


def population_report(mapped: PopulationMap, warnings: Sequence[str]) -> str:
    """The page of a calibration."""
    calibration = mapped.calibration
    regions = None if mapped.regions is None else mapped.regions.sort_values("estimate", ascending=False)
    drivers = calibration.routes.nlargest(5, "sigma_share")
    return report_page(
        "report.html",
        f"{calibration.factors.species or 'Calibrated'} population",
        warnings,
        None,
        level=calibration.level,
        summary=mapped.summary(),
        map=embedded(mapped.plot()),
        scaling=embedded(calibration.plot()),
        sensitivity=embedded(sensitivity_figure(mapped.sensitivity())),
        methods=mapped.by_method(),
        uncertainty=calibration.uncertainty(),
        regions=None if regions is None else regions[regions["estimate"] >= 0.5],
        empty_regions=None if regions is None else regions[regions["estimate"] < 0.5],
        drivers=drivers[["site", "relative_abundance", "mean_count", "surveys", "route_factor", "sigma_share"]],
    )
