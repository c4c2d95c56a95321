"""Fitting a TRIM model to a table of counts, and checking beforehand that it can be fitted."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import pandas as pd

from birdpop_core.defaults import DEFAULT_LEVEL
from birdpop_core.inference.summaries import tails
from birdpop_core.notices import prefixed, recorded
from birdpop_core.progress import Progress, no_progress, stage
from birdpop_core.trends.trim.count_array import CountTable
from birdpop_core.trends.trim.descriptions import year_table
from birdpop_core.trends.trim.result import TrimFit
from birdpop_core.trends.trim.rows import clean_rows, informative_sites
from birdpop_core.trends.trim.settings import P_ENTER, P_REMOVE, Settings, Years, as_years, check_starts
from birdpop_core.trends.trim.strata import check_overlap, combined, settings_within, split
from birdpop_core.trends.trim.stratum import checked_table, fit_stratum


def fit_trim(
    counts: pd.DataFrame,
    *,
    model: int = 2,
    changepoints: Years | Literal["all"] = None,
    keep_changepoints: bool = False,
    stepwise: bool = False,
    p_remove: float = P_REMOVE,
    p_enter: float = P_ENTER,
    covariates: str | Sequence[str] = (),
    weights: str | pd.DataFrame | None = None,
    monthly: bool = False,
    overdispersion: bool = False,
    serial_correlation: bool = False,
    outlier_limit: float | None = None,
    covariance: pd.DataFrame | None = None,
    strata: str | None = None,
    level: float = DEFAULT_LEVEL,
    progress: Progress = no_progress,
) -> TrimFit:
    """Fit ``ln(weight * mu) = site effect + time effect`` to counts (site, year, count), and fill their gaps.

    The time effect is nothing in `model` 1, a slope that may change at `changepoints` in model 2, and one effect a
    year in model 3. A missing row, NaN or -1 is no survey. Sites without a positive count are left out and listed.

    `changepoints` are years, or ``"all"``; the default is the first year, or all with `stepwise`, which removes
    those with a Wald p above `p_remove` and restores those with a score p below `p_enter`. Changepoints that the
    counts cannot support are deleted, or with `keep_changepoints` refused. Each category of the `covariates` gets
    its own time effects. `weights` is a column, or a table of site and weight. `monthly` adds an effect for each
    value of the column ``month``.

    `outlier_limit` keeps outliers out of the `overdispersion`: a probability such as 0.999, or Tukey's fence such
    as 3. `covariance` (site, year, year2, covariance) replaces the Poisson variance. With `strata`, a column, each
    stratum is fitted alone and their totals are added.

    >>> counts = pd.DataFrame({"site": list("aaabb"), "year": [1, 2, 3, 1, 2], "count": [10, 20, 40, 5, 10]})
    >>> fit_trim(counts, model=3).totals()["imputed"].round(6).tolist()
    [15.0, 30.0, 60.0]
    """
    tails(level)
    settings = Settings(
        model=model,
        changepoints=_changepoints(changepoints),
        keep_changepoints=keep_changepoints,
        stepwise=stepwise,
        p_remove=p_remove,
        p_enter=p_enter,
        covariates=_names(covariates),
        monthly=monthly,
        overdispersion=overdispersion,
        serial_correlation=serial_correlation,
        outlier_limit=outlier_limit,
        external=covariance is not None,
    )
    with recorded() as sentences:
        checked, left_out = _checked_strata(counts, settings, weights, covariance, strata)
        fits = {}
        for number, (name, one) in enumerate(checked.items()):
            with prefixed(one.place):
                share = stage(progress, number / len(checked), (number + 1) / len(checked))
                fits[name] = fit_stratum(one.table, one.changepoints, one.settings, share)
        totals = combined({checked[name].place: fit.totals for name, fit in fits.items()})
    return TrimFit(model, level, left_out, tuple(sentences), totals, fits)


def check_trim(
    counts: pd.DataFrame,
    *,
    model: int = 2,
    changepoints: Years | Literal["all"] = None,
    keep_changepoints: bool = False,
    covariates: str | Sequence[str] = (),
    monthly: bool = False,
    strata: str | None = None,
) -> pd.DataFrame:
    """Run the check with which `fit_trim` begins, and give the numbers of counts by year.

    It warns of the same sites and changepoints, and refuses with the same sentence, naming the year and category.
    """
    settings = Settings(
        model=model,
        changepoints=_changepoints(changepoints),
        keep_changepoints=keep_changepoints,
        covariates=_names(covariates),
        monthly=monthly,
    )
    checked, _ = _checked_strata(counts, settings, None, None, strata)
    return year_table(one.table for one in checked.values())


class _Checked(NamedTuple):
    place: str
    table: CountTable
    changepoints: tuple[int, ...]
    settings: Settings


def _checked_strata(
    counts: pd.DataFrame,
    settings: Settings,
    weights: str | pd.DataFrame | None,
    covariance: pd.DataFrame | None,
    strata: str | None,
) -> tuple[dict[str, _Checked], int]:
    """Each stratum's checked table, or that of all sites under an empty name, and the number of sites left out."""
    classes = [*settings.covariates, strata] if strata else settings.covariates
    rows = clean_rows(counts, monthly=settings.monthly, classes=classes, weights=weights)
    span = _span(rows)
    every, (rows, left_out) = rows, informative_sites(rows)
    others = every[~every["site"].isin(rows["site"].unique())]
    if not strata:
        return {"": _Checked("", *checked_table(rows, span, settings, covariance, others), settings)}, left_out
    check_starts(settings.changepoints or (), "`changepoints`", *span)
    checked = {}
    for name, own in split(rows, strata).items():
        place, own_settings = f"Stratum {name}", settings_within(settings, *_span(own))
        with prefixed(place, "A small stratum can also be merged with another."):
            table, changepoints = checked_table(own, _span(own), own_settings, covariance, others)
        checked[name] = _Checked(place, table, changepoints, own_settings)
    check_overlap({name: one.table for name, one in checked.items()}, span)
    return checked, left_out


def _span(rows: pd.DataFrame) -> tuple[int, int]:
    return int(rows["year"].min()), int(rows["year"].max())


def _changepoints(given: Years | str) -> tuple[int, ...] | None:
    return None if isinstance(given, str) and given == "all" else as_years(given, "`changepoints`")


def _names(given: str | Sequence[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(dict.fromkeys(given))
