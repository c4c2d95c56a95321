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
    """Estimate yearly totals, indices and trends from counts with gaps, by the TRIM model.

    The model is ``ln(weight * mu) = site effect + time effect``, where mu is the expected count. Each gap is filled
    (imputed) with its expected count, and the sites are then summed by year. A missing row, NaN or -1 is no survey.
    Sites without a positive count are left out and listed.

    Parameters
    ----------
    counts
        The counts of one species, with the columns site, year and count (birds), as `read_counts` gives. It also holds
        any columns that the other parameters name.
    model
        The time effect. Model 1 has none, model 2 has a slope that may change at `changepoints`, and model 3 has one
        effect for each year.
    changepoints
        The years in which a new slope starts in model 2, or ``"all"`` for every year but the last. The slope before the
        first of them is 0. By default there is one, in the first year, or all with `stepwise`.
    keep_changepoints
        If true, a changepoint that the counts cannot support is refused with an error. By default it is deleted with a
        warning.
    stepwise
        If true, changepoints are removed and restored one at a time, by `p_remove` and `p_enter`.
    p_remove
        Stepwise selection removes a changepoint whose Wald test has a p-value above this.
    p_enter
        Stepwise selection restores a changepoint whose score test has a p-value below this. It must not exceed
        `p_remove`.
    covariates
        The name of a column of categories, such as habitat, or several names. Each category gets its own time effects.
        By default there are none.
    weights
        What each site's counts are multiplied by in the totals: the name of a column of `counts`, or a table of site
        and weight. Sites with weight 0 are left out. By default every weight is 1.
    monthly
        If true, the counts have a column month, and each of its values gets an effect. Totals are then summed over the
        months. It cannot be combined with `serial_correlation` or `covariance`.
    overdispersion
        If true, the variance of a count is an estimated multiple of its mean. By default it equals the mean, as for
        Poisson counts.
    serial_correlation
        If true, the correlation between a site's counts in consecutive years is estimated. By default it is 0.
    outlier_limit
        Keeps outliers out of the estimate of `overdispersion`, though not out of the totals. A value from 0.5 to below
        1, such as 0.999, is the probability of the chi-square quantile above which a squared residual is an outlier. A
        value above 1, such as 3, is Tukey's fence, in interquartile ranges. By default every count is used.
    covariance
        A table of site, year, year2 and covariance (birds squared), which replaces the Poisson variance,
        `overdispersion` and `serial_correlation`. Every count needs a variance, and a pair of years that is not given
        is uncorrelated.
    strata
        The name of a column that puts each site in one stratum. Each stratum is fitted alone, and their totals are
        added. By default all sites are fitted together.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    progress
        A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by raising
        `Cancelled`.

    Returns
    -------
    TrimFit
        The fitted model. Its methods give tables of totals, indices, slopes, tests and imputed counts.

    Examples
    --------
    Site b was not counted in the third year. It has half the birds of site a, so 20 are imputed.

    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> counts = pd.DataFrame({"site": list("aaabb"), "year": [1, 2, 3, 1, 2], "count": [10, 20, 40, 5, 10]})
    >>> bp.fit_trim(counts, model=3).totals()["imputed"].round(6).tolist()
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
    """Check whether counts can support a TRIM model, without fitting it.

    This is the check with which `fit_trim` begins. It warns of the same sites and changepoints, and refuses with the
    same sentence, which names the year and category. A missing row, NaN or -1 is no survey.

    Parameters
    ----------
    counts
        The counts of one species, with the columns site, year and count (birds), as `read_counts` gives. It also holds
        any columns that the other parameters name.
    model
        The time effect. Model 1 has none, model 2 has a slope that may change at `changepoints`, and model 3 has one
        effect for each year.
    changepoints
        The years in which a new slope starts in model 2, or ``"all"`` for every year but the last. By default there is
        one, in the first year.
    keep_changepoints
        If true, a changepoint that the counts cannot support is refused with an error. By default there is only a
        warning that it is deleted.
    covariates
        The name of a column of categories that get their own time effects, or several names. By default there are none.
    monthly
        If true, the counts have a column month, and each of its values gets an effect.
    strata
        The name of a column that puts each site in one stratum. Each stratum is then checked alone.

    Returns
    -------
    pandas.DataFrame
        A row for each year, with the numbers of positive, zero and missing counts, the birds counted, and their
        mean_count a survey. Sites without a positive count are left out.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> counts = pd.DataFrame({"site": list("aaabb"), "year": [1, 2, 3, 1, 2], "count": [10, 20, 40, 0, 10]})
    >>> bp.check_trim(counts, model=3)
       year  positive  zero  missing  birds  mean_count
    0     1         1     1        0   10.0         5.0
    1     2         2     0        0   30.0        15.0
    2     3         1     0        1   40.0        40.0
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
