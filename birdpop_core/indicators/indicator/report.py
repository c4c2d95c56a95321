"""The page of an indicator."""

from collections.abc import Sequence
from typing import Any

from birdpop_core.data.annual_index import ALL
from birdpop_core.figures.report import embedded, report_page
from birdpop_core.indicators.indicator.result import IndicatorFit

_MOST_MAPS, _EACH_END = 12, 4


def indicator_page(fit: IndicatorFit, figure: bytes, warnings: Sequence[str]) -> str:
    """The report, around the picture of the `figure`."""
    first, last = fit._periods[0]
    parts, regional = fit.contributions, fit.trends_by_region
    groups = parts[(parts["from"] == first) & (parts["to"] == last)].groupby("group", sort=False)
    return report_page(
        "indicator_report.html",
        "Multi-species indicator",
        warnings,
        None,
        fit=fit,
        summary=fit.summary(),
        figure=embedded(figure),
        trends=fit.trends.dropna(subset="class").to_dict("records"),
        regions=regional[regional["group"] == ALL].dropna(subset="class").to_dict("records"),
        bars=embedded(fit.plot_contributions()),
        contributions={name: _ends(rows.to_dict("records")) for name, rows in groups},
        maps={group: embedded(fit.plot_map(group)) for group in fit._mapped[:_MOST_MAPS]},
    )


def _ends(rows: list[Any]) -> list[Any]:
    return rows if len(rows) <= 2 * _EACH_END else rows[:_EACH_END] + rows[-_EACH_END:]
