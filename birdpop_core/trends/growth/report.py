"""The page of the growth models."""

import pandas as pd

from birdpop_core.data.growth_rates import as_percent
from birdpop_core.figures.report import Reading, embedded
from birdpop_core.trends.growth.fit import GrowthFit
from birdpop_core.trends.site_spread import SiteSpread

_LIMITS = ("lower", "upper", "bootstrap_lower", "bootstrap_upper")


def growth_page(fit: GrowthFit, figure: bytes, reading: Reading, negligible: float | None, bootstrap: int) -> str:
    """The report, around the picture of the `figure`. `negligible` and `bootstrap` are those of `fit_growth`."""
    years = fit.states.loc[fit.states["count"].notna(), "year"]
    return reading.page(
        "growth_report.html",
        "growth rate",
        summary=fit.summary(),
        level=fit.level,
        first=years.min(),
        last=years.max(),
        spread=SiteSpread.of(_in_percent(fit.trends)),
        models=_in_percent(fit.estimates).to_dict("records") if len(fit.trends) == 1 else [],
        figure=embedded(figure),
        negligible=negligible,
        bootstrap=bootstrap,
    )


def _in_percent(estimates: pd.DataFrame) -> pd.DataFrame:
    return estimates.assign(**{name: as_percent(estimates[name]) for name in _LIMITS if name in estimates})
