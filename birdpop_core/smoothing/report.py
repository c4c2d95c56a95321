"""The page of a surface, whose value may be anything in any units."""

from typing import Any

import numpy as np
import pandas as pd

from birdpop_core.defaults import DEFAULT_LEVEL
from birdpop_core.figures.report import Reading, embedded
from birdpop_core.inference.summaries import normal_quantile
from birdpop_core.smoothing.surface import SurfaceFit

_RANKS = {"Lowest": 0, "Lower quartile": 0.25, "Median": 0.5, "Upper quartile": 0.75, "Highest": 1}
_FEWEST_DIGITS, _MOST_DIGITS = 3, 7  # the raster holds single precision


def surface_page(surface: SurfaceFit, figure: bytes, predictions: pd.DataFrame | None, reading: Reading) -> str:
    """The report, around the picture of the `figure`."""
    points = surface.fitted
    farthest = (points["value"] - points["mean"]).abs().sort_values(ascending=False, kind="stable").index
    return reading.page(
        "smooth_report.html",
        f"surface of {surface.name}",
        summary=surface.summary(),
        level=DEFAULT_LEVEL,
        name=surface.name,
        flat=points["value"].nunique() == 1,
        has_se="se" in points,
        digits=_digits(points),
        cells=_with_limits(_ranked_cells(surface)),
        points=_with_limits(points.loc[farthest]),
        predictions=[] if predictions is None else _with_limits(predictions),
        figure=embedded(figure),
    )


def _ranked_cells(surface: SurfaceFit) -> pd.DataFrame:
    """The mean and sd of the mapped cell at each rank."""
    mean, sd, _ = surface.raster.to_numpy().reshape(3, -1).astype(float)
    order = np.argsort(mean)[: np.isfinite(mean).sum()]
    chosen = order[[round(share * (len(order) - 1)) for share in _RANKS.values()]]
    return pd.DataFrame({"rank": list(_RANKS), "mean": mean[chosen], "sd": sd[chosen]})


def _with_limits(table: pd.DataFrame) -> list[Any]:
    reach = normal_quantile(DEFAULT_LEVEL) * table["sd"]
    return list(table.assign(lower=table["mean"] - reach, upper=table["mean"] + reach).to_dict("records"))


def _digits(points: pd.DataFrame) -> int:
    """Enough figures to show the surface's error, however far the values lie from zero."""
    size, error = points["mean"].abs().max(), points["sd"].median()
    needed = np.ceil(np.log10(size / error)) + 1 if size > 0 and error > 0 else _MOST_DIGITS
    return int(np.clip(needed, _FEWEST_DIGITS, _MOST_DIGITS))
