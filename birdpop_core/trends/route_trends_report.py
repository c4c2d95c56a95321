"""The page of the sites' own trends."""

from birdpop_core.figures.report import Reading, embedded
from birdpop_core.trends.route_trends import RouteTrendsFit
from birdpop_core.trends.site_spread import SiteSpread


def route_trends_page(fit: RouteTrendsFit, reading: Reading, min_surveys: int) -> str:
    """The report of a fit that asked for `min_surveys` a site."""
    return reading.page(
        "route_trends_report.html",
        "trend of each site",
        summary=fit.summary(),
        level=fit.level,
        first=fit.years[0],
        last=fit.years[1],
        spread=SiteSpread.of(fit.table),
        figure=embedded(fit.plot()),
        observer_effects="observer" in fit.lines,
        min_surveys=min_surveys,
    )
