"""The birds of a polygon and the counts expected on a route, from the draws of ``population``."""

import geopandas as gpd
import numpy as np
import pandas as pd

from birdpop_core.abundance.calibration.result import BANDS
from birdpop_core.abundance.population.result import PopulationFit
from birdpop_core.abundance.population.tables import RegionSums
from birdpop_core.data.annual_index import Period
from birdpop_core.data.growth_rates import RATES
from birdpop_core.inference.summaries import summarise
from birdpop_core.notices import counted
from birdpop_core.spatial.membership import assign_regions
from birdpop_core.tools.answering.answer import NEARLY_ALL, Answer, Chart, change_facts, with_interval
from birdpop_core.wording import span

_NO_COUNTS = "This fit was saved without its counts; run population again to see them."


def of_polygon(fit: PopulationFit, polygon: gpd.GeoDataFrame | None, period: Period) -> Answer:
    """Without a `polygon`, of the whole range."""
    placed = None if polygon is None else fit._placed(polygon)
    sums = fit._sums(placed)
    sums, units, facts, cautions = sums.only(sums.names[0]), fit._unit, [], []
    if placed is not None:
        share = placed.sums["covered_share"].iloc[0]
        if share == 0:
            return Answer(cautions=["It lies outside the map, so there is no estimate for it."])
        if share < NEARLY_ALL:
            cautions.append(f"The map has data for {share:.0%} of it, and these numbers leave out the rest.")
        facts.append(("Area", f"{placed.sums['area_km2'].iloc[0]:,.0f} km²"))
    if not sums.weights.sum():
        return Answer(facts, cautions=["The raster of relative abundance has no birds here.", *cautions])
    rows = sums.by_year()
    birds = [
        (f"{units.capitalize()} in {year}", with_interval(rows.set_index("year").loc[year, list(BANDS)]))
        for year in dict.fromkeys(period[::-1])
    ]
    routes = np.arange(len(fit.routes)) if polygon is None else _routes_in(fit, polygon)
    facts = [*birds, *_changes(sums, period, units), *facts, ("Routes", f"{len(routes):,}")]
    charts = [Chart.of(units.capitalize(), rows, fit.level)]
    if not len(routes):
        cautions.append("No route lies in it, so these numbers rest on the routes around it.")
    elif fit._counts is None:
        cautions.append(_NO_COUNTS)
    else:
        means = pd.DataFrame({"year": fit.years, "counts": pd.DataFrame(fit._counts[routes]).mean()})
        dots = "the mean of the routes that were surveyed, which differ from year to year"
        charts.append(Chart.of("Birds counted on a route", means, fit.level, dots=dots))
    return Answer(facts, charts, cautions)


def of_route(fit: PopulationFit, site: str, period: Period) -> Answer:
    """What the map expects an average observer to count there, beside what was counted."""
    place = pd.Index(fit.routes["site"]).get_loc(site)
    route, draws = fit.routes.iloc[place], fit._draws
    sums = fit._sums(fit._placed(fit.routes.geometry.iloc[[place]]))
    sums = sums.only(sums.names[0])
    rows = pd.DataFrame({"year": fit.years, "counts": np.nan if fit._counts is None else fit._counts[place]})
    if total := sums.weights.sum():
        weights = sums.weights * (route["relative_abundance"] / total)
        for at in range(len(fit.years)):
            limits = summarise(weights @ draws.counted(at) * draws.sampling, fit.level)[1:, 0]
            rows.loc[at, list(BANDS)] = (weights @ draws.estimate(at))[0] / draws.usual_factor, *limits
    facts = [("Counted", f"{route['mean_count']:.3g} birds on average in {counted(route['surveys'], 'survey')}")]
    chart = Chart.of("Birds counted on the route", rows, fit.level, line="what the map expects there")
    cautions = ["The band is for an average route and observer there. One route's counts may lie well outside it."]
    changes = _changes(sums, period, None) if total else []
    return Answer([*changes, *facts], [chart], cautions + [_NO_COUNTS] * (fit._counts is None))


def _changes(sums: RegionSums, period: Period, units: str | None) -> list[tuple[str, str]]:
    if period[0] == period[1]:
        return []
    row = sums.changes([period]).iloc[0]
    birds = with_interval(row[list(BANDS)], units=f" {units}", signed=True)
    return [(f"Change, {span(*period)}", birds) if units else ("Period", span(*period)), *change_facts(row, RATES)]


def _routes_in(fit: PopulationFit, polygon: gpd.GeoDataFrame) -> np.ndarray:
    return np.asarray(assign_regions(fit.routes.geometry.representative_point(), polygon.geometry, 0)["point"])
