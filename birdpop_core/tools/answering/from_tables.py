"""A feature's trajectory from the yearly table that its tool wrote."""

import pandas as pd

from birdpop_core.tools.answering.answer import Answer, Chart, with_interval
from birdpop_core.tools.answering.saved_result import SavedResult
from birdpop_core.tools.frame import Output
from birdpop_core.tools.styling.year_tables import read_years


def of_feature(result: SavedResult, output: Output, feature: pd.Series) -> Answer:
    years = output.years
    assert years is not None
    rows = read_years(result.path(years.table), years, result.summary["parameters"])
    names = {
        years.value: "estimate",
        years.counts or "counts": "counts",
        **dict(zip(years.limits, ("lower", "upper"), strict=False)),
    }
    rows = rows[rows[years.key] == str(feature[years.key])].rename(columns=names).sort_values("year")
    if rows["estimate"].isna().all():
        return Answer(cautions=["It has no yearly estimates."])
    if rows["year"].duplicated().any():  # The months of a year.
        rows = rows.groupby("year", as_index=False)[[name for name in ("estimate", "counts") if name in rows]]
        rows = rows.agg(lambda months: months.sum(skipna=False))
    units = result.summary.get("wording", {}).get(years.units, years.units)
    chart = Chart.of(units.capitalize(), rows, result.level)
    cautions = [] if chart.lower else ["These results hold no interval for its yearly values."]
    facts = _last_year(rows, units)
    if years.trend and (trend := feature[list(years.trend)].astype(float)).notna().all():
        when = output.when and result.summary.get(output.when)
        facts.append((f"Trend, {when}" if when else "Trend", with_interval(trend, units="% a year", signed=True)))
    return Answer(facts, [chart], cautions)


def _last_year(rows: pd.DataFrame, units: str) -> list[tuple[str, str]]:
    known = rows.reindex(columns=["year", "estimate", "lower", "upper"]).dropna().tail(1).to_numpy()
    return [(f"{units.capitalize()}, {year:g}", with_interval(numbers)) for year, *numbers in known]
