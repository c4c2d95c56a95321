"""The tables of estimates and of abundance, for series that are fitted together."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from birdpop_core.arrays import Floats
from birdpop_core.data.growth_rates import as_log_change, as_percent
from birdpop_core.inference.summaries import normal_quantile, tails
from birdpop_core.progress import Progress, stage
from birdpop_core.trends.growth.bootstrap import bootstrap_columns
from birdpop_core.trends.growth.kalman import log_abundance
from birdpop_core.trends.growth.likelihood import Spectrum
from birdpop_core.trends.growth.models import MODELS, Model, Parameters, Settings
from birdpop_core.trends.growth.series import Series

NO_PROCESS_NOISE = "process variance is zero"
NO_OBSERVATION_ERROR = "observation variance is zero"
NO_MAXIMUM = "no maximum"


def estimates_table(batch: Sequence[Series], settings: Settings, progress: Progress) -> pd.DataFrame:
    """A row for each series and model. The series must be of one length."""
    spectrum = Spectrum.of(np.array([one.years for one in batch]), np.log([one.counts for one in batch]))
    tables = []
    for done, model in enumerate(MODELS):
        fitted = model.fit(spectrum)
        columns = {"site": [one.site for one in batch], **_columns(model, fitted, len(batch[0].years), settings)}
        if settings.bootstrap:
            part = stage(progress, done / len(MODELS), (done + 1) / len(MODELS))
            columns |= bootstrap_columns(model, spectrum, fitted, settings, part)
        tables.append(columns)
    return pd.DataFrame({name: np.concatenate([table[name] for table in tables]) for name in tables[0]})


def _columns(model: Model, fitted: Parameters, surveys: int, settings: Settings) -> dict[str, np.ndarray]:
    freedom = model.degrees_of_freedom(surveys)
    reach = stdtrit(freedom, tails(settings.level)[1]) * fitted.se
    flags = [np.isnan(fitted.trend), fitted.process_variance == 0, fitted.observation_variance == 0]
    words = [NO_MAXIMUM, NO_PROCESS_NOISE, NO_OBSERVATION_ERROR] if model.fixed_share is None else [""] * 3
    columns = {
        "model": np.full(len(reach), model.name),
        "trend": fitted.trend,
        "se": fitted.se,
        "lower": fitted.trend - reach,
        "upper": fitted.trend + reach,
        "process_variance": fitted.process_variance,
        "observation_variance": fitted.observation_variance,
        "percent_per_year": as_percent(fitted.trend),
        "surveys": np.full(len(reach), surveys),
        "flag": np.select(flags, words, ""),
    }
    if settings.negligible is not None:
        p = equivalence_p(fitted.trend, fitted.se, freedom, settings.negligible)
        columns |= {
            "p_negligible": p,
            "negligible": np.select([np.isnan(p), p < 1 - settings.level], ["", "yes"], "no"),
        }
    return columns


def equivalence_p(trend: Floats, se: Floats, freedom: float, percent: float) -> Floats:
    """Two one-sided tests (Dixon and Pechmann 2005): small when the change is surely within `percent` a year.

    The null hypothesis is a trend of at most ``log(1 - percent / 100)`` or at least ``log(1 + percent / 100)``.

    >>> equivalence_p(np.log([1.05]), np.array([0.01]), np.inf, 5).round(6).tolist()
    [0.5]
    """
    margin = np.minimum(trend - as_log_change(-percent), as_log_change(percent) - trend)
    return np.asarray(stdtr(freedom, -margin / se))


def states_table(batch: Sequence[Series], process: Floats, noise: Floats, level: float) -> pd.DataFrame:
    """Filtered and smoothed abundance (medians, in the counts' units) at each survey and in the years between."""
    grids = [_every_year(one.years) for one in batch]
    lengths = np.array([len(grid) for grid in grids])
    times, counts = np.full((2, len(batch), lengths.max()), np.nan)
    for row, (one, grid) in enumerate(zip(batch, grids, strict=True)):
        times[row, : len(grid)], times[row, len(grid) :] = grid, grid[-1]
        counts[row, np.searchsorted(grid, one.years)] = one.counts
    real = np.arange(lengths.max()) < lengths[:, None]
    columns = {"site": np.repeat([one.site for one in batch], lengths), "year": times[real], "count": counts[real]}
    for name, (means, errors) in log_abundance(times.T, np.log(counts.T), process, noise).items():
        mean, reach = means.T[real], normal_quantile(level) * errors.T[real]
        columns |= {name: np.exp(mean), f"{name}_lower": np.exp(mean - reach), f"{name}_upper": np.exp(mean + reach)}
    return pd.DataFrame(columns)


def _every_year(years: Floats) -> Floats:
    """The times of the surveys and, if they are whole years, the years between them."""
    return years if (years % 1).any() else np.arange(years[0], years[-1] + 1)
