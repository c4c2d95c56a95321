"""The page of the Canadian index."""

from typing import Any, NamedTuple

import pandas as pd

from birdpop_core.figures.report import Reading, embedded
from birdpop_core.trends.ml_index.fit import MlIndexFit
from birdpop_core.trends.ml_index.regions import RegionalMlIndexFit


class Regional(NamedTuple):
    """The `fit` by region, its `table` with the notes as the reader should see them, and its `figure`."""

    fit: RegionalMlIndexFit
    table: pd.DataFrame
    figure: bytes


def ml_index_page(
    fit: MlIndexFit, figure: bytes, regional: Regional | None, reading: Reading, counts: pd.DataFrame, *, land: bool
) -> str:
    """The report of a fit to these `counts`, around the picture of the `figure`."""
    first, last = _years_with_index(fit)
    return reading.page(
        "ml_index_report.html",
        "annual index",
        summary=fit.summary() | (regional.fit.summary() if regional else {}),
        level=fit.level,
        first=first,
        last=last,
        years=fit.indices.to_dict("records"),
        figure=embedded(figure),
        observers="observer" in counts and counts["observer"].notna().any(),
        dates="date" in counts and counts["date"].notna().any(),
        land=land,
        **(_regions(regional) if regional else {"regions": []}),
    )


def _regions(regional: Regional) -> dict[str, Any]:
    table = regional.table
    known = table["trend"].notna()
    return {
        "regions": table[known].sort_values("trend").to_dict("records"),
        "without_trend": table.loc[~known, "region"].tolist(),
        "region_years": {name: _years_with_index(fit) for name, fit in regional.fit.fits.items()},
        "regions_figure": embedded(regional.figure),
    }


def _years_with_index(fit: MlIndexFit) -> tuple[int, int]:
    years = fit.indices.loc[fit.indices["index"].notna(), "year"]
    return int(years.min()), int(years.max())
