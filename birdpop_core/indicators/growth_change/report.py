"""The page of a change in growth rate."""

from collections.abc import Sequence

from birdpop_core.data.annual_index import ALL
from birdpop_core.figures.region_map import region_map
from birdpop_core.figures.report import embedded, report_page
from birdpop_core.indicators.growth_change.result import UNITS, AccelerationFit
from birdpop_core.wording import map_title


def acceleration_page(fit: AccelerationFit, group: str, figure: bytes, surface: bytes, warnings: Sequence[str]) -> str:
    """The report, around pictures of the `figure` and of the `surface` of the `group` that is mapped."""
    changes, layer = fit.changes, fit.regions(group)
    title = map_title("change in growth by region", fit._subject(group), None)
    return report_page(
        "acceleration_report.html",
        map_title("has growth changed?", fit._subject(ALL), None),
        warnings,
        None,
        fit=fit,
        summary=fit.summary(),
        figure=embedded(figure),
        surface=embedded(surface),
        region_map=embedded(region_map(layer, title, f"Later less earlier, {UNITS}")) if len(layer) else None,
        groups=changes[changes["region"] == ALL].to_dict("records"),
        regions=layer.sort_values("estimate").to_dict("records"),
        species=fit.species[fit.species["region"] == ALL].sort_values("estimate").to_dict("records"),
    )
