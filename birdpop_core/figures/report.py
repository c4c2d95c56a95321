"""The report of a calibration: one HTML file that needs no network."""

from __future__ import annotations

import base64
from collections.abc import Sequence
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from birdpop_core import __version__
from birdpop_core.figures.html import render
from birdpop_core.figures.population import sensitivity_figure
from birdpop_core.figures.style import png_of

if TYPE_CHECKING:
    from birdpop_core.abundance.population_map import PopulationMap

_LONG_WARNING = 320


def population_report(mapped: PopulationMap, warnings: Sequence[str], note: str | None = None) -> str:
    """The page, with `note` above the headline. Warnings that are long lists come last, folded."""
    calibration = mapped.calibration
    regions = None if mapped.regions is None else mapped.regions.sort_values("estimate", ascending=False)
    drivers = calibration.routes.nlargest(5, "sigma_share")
    return render(
        "report.html",
        version=__version__,
        note=note,
        species=calibration.factors.species,
        level=calibration.level,
        summary=mapped.summary(),
        warnings=sorted(warnings, key=lambda sentence: len(sentence) > _LONG_WARNING),
        long_warning=_LONG_WARNING,
        map=_embedded(mapped.plot()),
        scaling=_embedded(calibration.plot()),
        sensitivity=_embedded(sensitivity_figure(mapped.sensitivity())),
        methods=mapped.by_method(),
        uncertainty=calibration.uncertainty(),
        regions=None if regions is None else regions[regions["estimate"] >= 0.5],
        empty_regions=None if regions is None else regions[regions["estimate"] < 0.5],
        drivers=drivers[["site", "relative_abundance", "mean_count", "surveys", "route_factor", "sigma_share"]],
    )


def _embedded(figure: Figure) -> str:
    return "data:image/png;base64," + base64.b64encode(png_of(figure)).decode()
