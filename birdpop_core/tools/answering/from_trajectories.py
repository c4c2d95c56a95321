"""The index and trend of a stratum or a polygon, from the draws of ``trajectories``."""

import geopandas as gpd

from birdpop_core.data.annual_index import ALL, Period
from birdpop_core.errors import DataError
from birdpop_core.tools.answering.answer import NEARLY_ALL, Answer, Chart, change_facts
from birdpop_core.trends.trajectories.region_weights import RegionWeights
from birdpop_core.trends.trajectories.result import UNITS, TrajectoriesFit
from birdpop_core.wording import span


def of_polygon(fit: TrajectoriesFit, polygon: gpd.GeoDataFrame | None, period: Period) -> Answer:
    """Without a `polygon`, of all strata."""
    if polygon is None:
        return of_stratum(fit, ALL, period)
    try:
        weights = RegionWeights.of_regions(fit.strata, fit.sites, polygon)
    except DataError:
        return Answer(cautions=["It lies outside the fitted strata, so there is no estimate for it."])
    return _answer(fit, weights, period, "mean counts of its strata")


def of_stratum(fit: TrajectoriesFit, name: str, period: Period) -> Answer:
    weights = fit._weights(None)
    return _answer(fit, weights.rows([list(weights.table["region"]).index(name)]), period, "mean counts")


def _answer(fit: TrajectoriesFit, weights: RegionWeights, period: Period, dots: str) -> Answer:
    index = fit._index(weights)
    rows = fit._table(weights, index).rename(columns={"observed_mean": "counts"})
    charts = [Chart.of(UNITS.capitalize(), rows, fit.level, dots=dots)]
    if period[0] == period[1]:
        return Answer(charts=charts)
    row, cautions = fit._trends(weights, index, [period]).iloc[0], []
    if row["area_share"] < NEARLY_ALL:
        cautions.append(f"The fitted strata cover {row['area_share']:.0%} of it, and these numbers are of that part.")
    if row["rests_on_neighbours"]:
        cautions.append("Its trend rests more on the counts around it than on its own.")
    facts = [("Period", span(*period)), *change_facts(row, ("estimate", "lower", "upper"))]
    return Answer([*facts, ("Sites", f"{row['sites']:,}, with {row['surveys']:,} surveys")], charts, cautions)
