"""The page of a TRIM fit."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from birdpop_core.data.growth_rates import as_percent
from birdpop_core.figures.report import Reading, embedded
from birdpop_core.notices import listing
from birdpop_core.trends.trim.result import TrimFit
from birdpop_core.trends.trim.stratum import StratumFit
from birdpop_core.wording import year_ranges

_NO_CHANGE = "no change over the years"
_MOST_LISTED = 8


class Choices(NamedTuple):
    """What a fit does not tell of itself: how its tables were asked for, and whether its changepoints were chosen."""

    base: tuple[int, ...]
    scaled: bool
    has_periods: bool
    test: str
    stepwise: bool


def trim_page(
    fit: TrimFit,
    summary: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    pictures: Mapping[str, bytes],
    choices: Choices,
    reading: Reading,
    note: str | None = None,
) -> str:
    """The report, from the `summary`, and the `tables` and `pictures` under the names of their files."""
    totals, effects = tables["totals"], {name: _time_effect(own) for name, own in fit._strata.items()}
    return reading.page(
        "trim_report.html",
        "TRIM indices and trend",
        note,
        **choices._asdict(),
        **_features(list(fit._strata.values())),
        summary=summary,
        level=fit.level,
        base_years=year_ranges(choices.base),
        time_effects=effects,
        flat=[name for name, effect in effects.items() if effect == _NO_CHANGE],
        imputed_share=1 - totals["observed"].sum() / totals["imputed"].sum(),
        years=tables["indices"].merge(totals, on="year", suffixes=("", "_total")).to_dict("records"),
        periods=_slopes(tables["slopes"]) if choices.has_periods else [],
        strata=_slopes(tables["strata"]) if "strata" in tables else [],
        tests=tables["wald"].dropna(subset="p").sort_values("p", kind="stable").to_dict("records"),
        pictures={name: embedded(picture) for name, picture in pictures.items()},
    )


def _features(fits: list[StratumFit]) -> dict[str, Any]:
    """What the model holds. An overdispersion of 1 and a correlation of 0 were not estimated."""
    return {
        "covariates": list(dict.fromkeys(covariate.name for fit in fits for covariate in fit.table.covariates)),
        "monthly": any(fit.table.months for fit in fits),
        "weighted": any((fit.table.weights != 1).any() for fit in fits),
        "given_covariance": any(fit.table.covariance is not None for fit in fits),
        "overdispersed": any(fit.solution.overdispersion != 1 for fit in fits),
        "correlated": any(fit.solution.serial_correlation != 0 for fit in fits),
    }


def _time_effect(fit: StratumFit) -> str:
    """The model as it was fitted, after any changepoints were deleted."""
    years, changepoints = fit.table.years.tolist(), list(fit.changepoints)
    if fit.model == 3:
        return "an effect for each year"
    if not changepoints:
        return _NO_CHANGE
    if changepoints == years[:1]:
        return "one slope"
    if changepoints == years[:-1]:
        return "a slope from each year to the next"
    if not changepoints[1:]:
        return f"flat until {changepoints[0]}, then one slope"
    starts = listing(changepoints) if len(changepoints) <= _MOST_LISTED else f"each of {year_ranges(changepoints)}"
    return f"{'flat at first, then ' * (changepoints[0] > years[0])}slopes that start in {starts}"


def _slopes(table: pd.DataFrame) -> list[Any]:
    lower, upper = as_percent(table[["lower", "upper"]].to_numpy(float).T)
    return list(table.assign(percent_lower=lower, percent_upper=upper).to_dict("records"))
