"""The page of an indicator."""

from collections.abc import Sequence

from birdpop_core.data.annual_index import ALL
from birdpop_core.figures.report import embedded, report_page
from birdpop_core.indicators.indicator.result import IndicatorFit

_MOST_FIGURES = 12


def indicator_page(fit: IndicatorFit, figure: bytes, warnings: Sequence[str]) -> str:
    """The report, around the picture of the `figure`."""
    first, last = fit._periods[0]
    parts, regional = fit.contributions, fit.trends_by_region
    groups = parts.loc[(parts["from"] == first) & (parts["to"] == last), "group"].unique()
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
        contributions={group: embedded(fit.plot_contributions(group)) for group in groups[:_MOST_FIGURES]},
        maps={group: embedded(fit.plot_map(group)) for group in fit._mapped[:_MOST_FIGURES]},
        more=max(len(groups) - _MOST_FIGURES, 0),
    )
