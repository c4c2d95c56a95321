"""The reports of the two headline maps, each one HTML file that needs no network."""

from __future__ import annotations

import base64
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from matplotlib.figure import Figure

from birdpop_core import __version__
from birdpop_core.figures.html import render
from birdpop_core.figures.population import sensitivity_figure
from birdpop_core.figures.style import png_of

if TYPE_CHECKING:
    import pandas as pd

    from birdpop_core.abundance.calibration.population_map import PopulationMap
    from birdpop_core.trends.route_trends import RouteTrendsFit

_LONG_WARNING = 320


def population_report(mapped: PopulationMap, warnings: Sequence[str], note: str | None = None) -> str:
    """The page of a calibration, with `note` above the headline."""
    calibration = mapped.calibration
    regions = None if mapped.regions is None else mapped.regions.sort_values("estimate", ascending=False)
    drivers = calibration.routes.nlargest(5, "sigma_share")
    return _page(
        "report.html",
        f"{calibration.factors.species or 'Calibrated'} population",
        warnings,
        note,
        level=calibration.level,
        summary=mapped.summary(),
        map=_embedded(mapped.plot()),
        scaling=_embedded(calibration.plot()),
        sensitivity=_embedded(sensitivity_figure(mapped.sensitivity())),
        methods=mapped.by_method(),
        uncertainty=calibration.uncertainty(),
        regions=None if regions is None else regions[regions["estimate"] >= 0.5],
        empty_regions=None if regions is None else regions[regions["estimate"] < 0.5],
        drivers=drivers[["site", "relative_abundance", "mean_count", "surveys", "route_factor", "sigma_share"]],
    )


def trend_report(
    trends: RouteTrendsFit,
    summary: Mapping[str, Any],
    signs: pd.DataFrame,
    map_png: bytes,
    warnings: Sequence[str],
    note: str | None = None,
) -> str:
    """The page of a trend surface, from the tool's `summary` and the surface's `sign_areas`."""
    return _page(
        "trend_report.html",
        f"{trends.species}: trends" if trends.species else "Trends",
        warnings,
        note,
        summary=summary,
        signs=signs,
        map=_embedded(map_png),
        sites=_embedded(trends.plot()),
        observer_effects="observer" in trends.lines,
    )


def _page(template: str, title: str, warnings: Sequence[str], note: str | None, **values: Any) -> str:
    """Warnings that are long lists come last, folded."""
    ordered = sorted(warnings, key=lambda sentence: len(sentence) > _LONG_WARNING)
    return render(
        template, version=__version__, title=title, note=note, warnings=ordered, long_warning=_LONG_WARNING, **values
    )


def _embedded(picture: Figure | bytes) -> str:
    png = picture if isinstance(picture, bytes) else png_of(picture)
    return "data:image/png;base64," + base64.b64encode(png).decode()
