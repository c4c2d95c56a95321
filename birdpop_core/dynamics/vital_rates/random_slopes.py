"""A straight line for each group, from values whose standard deviations are known."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from birdpop_core.data.columns import numbers_in
from birdpop_core.defaults import DEFAULT_LEVEL
from birdpop_core.dynamics.vital_rates.slope_posterior import FEWEST_TO_POOL, GroupLines, pooled_slopes, separate_slopes
from birdpop_core.errors import DataError, InputError
from birdpop_core.inference.summaries import Estimate, tails
from birdpop_core.limits import check_year_span
from birdpop_core.notices import counted, listing, recorded, warn
from birdpop_core.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MUCH_SCATTER = 2.0
"""The `dispersion` above which the stated standard deviations are clearly too small for a straight line."""


@dataclass(frozen=True, repr=False)
class RandomSlopesFit(Result):
    """A straight trend for each group, as `fit_random_slopes` gives it.

    Attributes
    ----------
    slopes
        A row for each group, with its slope (the posterior mean), sd, lower and upper, in the values' unit a year.
    grand_slope
        The mean slope of the groups, in the same unit, with its interval.
    slope_spread
        The standard deviation of the slopes between groups (its posterior median), in the same unit. It is None if the
        groups were too few to be pooled.
    dispersion
        Chi-square over its degrees of freedom about the groups' own lines, which is near 1 if the model fits. It is
        None if no group has more than two years.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    warnings
        The warnings that were given, as sentences: what was left out or assumed, and any doubts.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> values = pd.DataFrame({"group": list("aabbcc"), "year": [2001, 2002] * 3, "value": [5, 3, 4, 4, 1, 2]})
    >>> fit = bp.fit_random_slopes(values.assign(sd=0.01))
    >>> round(float(fit.slopes.set_index("group").loc["a", "slope"]), 1)
    -2.0
    """

    slopes: pd.DataFrame
    grand_slope: Estimate
    slope_spread: float | None
    dispersion: float | None
    level: float
    warnings: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        """The grand slope, the spread of slopes about it, and the scatter about the lines."""
        return {
            "groups": len(self.slopes),
            "grand_slope": self.grand_slope,
            "slope_spread": self.slope_spread,
            "dispersion": self.dispersion,
        }

    def plot(self) -> Figure:
        """The groups' slopes and intervals in rank order, against the grand slope."""
        from birdpop_core.figures.random_slopes import plot_random_slopes

        return plot_random_slopes(self.slopes, self.grand_slope, self.level)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Slopes": self.slopes}


def fit_random_slopes(values: pd.DataFrame, *, level: float = DEFAULT_LEVEL) -> RandomSlopesFit:
    """Estimate a straight trend for each group from yearly values with known errors, sharing between groups.

    The model is ``value ~ normal(intercept[group] + slope[group] * t, sd)``, where t is years since the table's first.
    Slopes and intercepts are independently normal, with flat priors on their means and standard deviations. Fewer than
    three groups cannot show a spread, and are fitted separately. Rows that lack a number are left out and listed. No
    random numbers are used.

    Parameters
    ----------
    values
        A table of group, year, value and sd, with at most one row for each group and year. value may be in any unit. sd
        is its standard deviation in that unit, and must be above zero.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.

    Returns
    -------
    RandomSlopesFit
        The slope of each group and their mean, in the values' unit a year, with intervals.

    Examples
    --------
    >>> import pandas as pd
    >>> import birdpop_core as bp
    >>> values = pd.DataFrame({"group": "a", "year": [2001, 2002, 2003], "value": [5, 3, 1], "sd": 1})
    >>> round(bp.fit_random_slopes(values).grand_slope.estimate, 3)
    -2.0
    """
    with recorded() as sentences:
        rows = _usable_rows(values)
        years = rows.groupby("group", sort=False)["year"].nunique()
        pooled = (years > 1).sum() >= FEWEST_TO_POOL
        _warn_of_thin_groups(years, pooled)
        rows = rows if pooled else rows[rows["group"].isin(years.index[years > 1])]
        names, lines = _lines_of(rows)
        posterior = pooled_slopes(lines) if pooled else separate_slopes(lines)
        if lines.dispersion is not None and lines.dispersion > MUCH_SCATTER and lines.misfit_is_clear:
            warn(
                f"The values scatter about their lines {lines.dispersion**0.5:.1f} times as widely as their standard "
                "deviations allow, so the slopes' intervals are too narrow."
            )
    (mean, sd), (lower, upper) = posterior.slopes.moments(), map(posterior.slopes.quantile, tails(level))
    slopes = pd.DataFrame({"group": names, "slope": mean, "sd": sd, "lower": lower, "upper": upper})
    grand = Estimate(*(float(posterior.grand.quantile(share)[0]) for share in (0.5, *tails(level))))
    return RandomSlopesFit(slopes, grand, posterior.spread, lines.dispersion, level, tuple(sentences))


def mean_slopes(values: pd.DataFrame) -> dict[str, float]:
    """The slopes of `fit_random_slopes` without their costly intervals, for complete rows and two years a group."""
    if values.empty:
        return {}
    names, lines = _lines_of(values)
    posterior = pooled_slopes(lines) if len(names) >= FEWEST_TO_POOL else separate_slopes(lines)
    return dict(zip(names, posterior.slopes.moments()[0].tolist(), strict=True))


def _lines_of(rows: pd.DataFrame) -> tuple[pd.Index, GroupLines]:
    group, names = pd.factorize(rows["group"])
    year, value, sd = rows[["year", "value", "sd"]].to_numpy().T
    return names, GroupLines.fit(group, year - year.min(), value, sd)


def _usable_rows(values: pd.DataFrame) -> pd.DataFrame:
    if "group" not in values:
        raise InputError(f"The values have no column group; they have {listing(values.columns)}.")
    if values["group"].isna().any():
        raise InputError("A value has no group; fill it in, or remove the row.")
    numbers = {name: numbers_in(values, name).to_numpy() for name in ("year", "value", "sd")}
    rows = pd.DataFrame({"group": values["group"].astype(str).to_numpy(), **numbers})
    complete = np.isfinite(rows[list(numbers)]).all(axis=1)
    if not complete.all():
        warn(f"Rows without a year, value or sd were left out ({(~complete).sum():,}): {_named(rows[~complete])}.")
    rows = rows[complete]
    if (rows["sd"] <= 0).any():
        raise InputError(f"The sd is zero or less for {_named(rows[rows['sd'] <= 0], most=3)}; give one above zero.")
    repeated = rows[rows.duplicated(["group", "year"])]
    if len(repeated):
        raise InputError(f"There are two values for {_named(repeated, most=3)}; keep one, or combine them.")
    if not rows.duplicated("group").any():
        raise DataError("No group has values in two or more years, so there is no slope; give more years.")
    check_year_span(rows["year"].min(), rows["year"].max(), "the values")
    return rows


def _named(rows: pd.DataFrame, most: int | None = None) -> str:
    return listing((f"{group} in {year:g}" for group, year in zip(rows["group"], rows["year"], strict=True)), most)


def _warn_of_thin_groups(years: pd.Series, pooled: bool) -> None:
    single = years.index[years == 1]
    if len(single):
        fate = "have a slope borrowed from the others" if pooled else "were left out"
        warn(f"Groups with a value in only one year {fate}: {listing(single)}.")
    if not pooled and len(years) - len(single) > 1:
        warn(
            f"{counted(len(years) - len(single), 'group')} are too few to share information, so each has its own "
            "line, and the grand slope is the mean of just these."
        )
