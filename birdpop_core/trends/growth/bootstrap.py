"""Parametric bootstrap intervals."""

from dataclasses import replace

import numpy as np

from birdpop_core.arrays import Floats
from birdpop_core.inference.summaries import summarise
from birdpop_core.progress import Progress, stage
from birdpop_core.trends.growth.likelihood import Spectrum
from birdpop_core.trends.growth.models import Model, Parameters, Settings

BATCH = 250
COLUMNS = (
    "bootstrap_lower",
    "bootstrap_upper",
    "process_variance_lower",
    "process_variance_upper",
    "observation_variance_lower",
    "observation_variance_upper",
    "bootstrap_replicates",
)


def bootstrap_columns(
    model: Model, spectrum: Spectrum, fitted: Parameters, settings: Settings, progress: Progress
) -> dict[str, np.ndarray]:
    """The `COLUMNS`, each with a value for every series."""
    size = len(fitted.trend)
    limits = [
        _limits(model, spectrum, fitted, series, settings, stage(progress, series / size, (series + 1) / size))
        for series in range(size)
    ]
    columns = dict(zip(COLUMNS, np.transpose(limits), strict=True))
    return columns | {"bootstrap_replicates": columns["bootstrap_replicates"].astype(int)}


def _limits(
    model: Model, spectrum: Spectrum, fitted: Parameters, series: int, settings: Settings, progress: Progress
) -> Floats:
    """The values of `COLUMNS` for one series, from refits to series simulated from its fit.

    The trend's limits are ``trend -+ se * quantile(|trend* - trend| / se*)``, which allows for the
    error in the standard error; that ratio is symmetric about 0 in all the models. The variances'
    limits are percentiles. Replicates without a maximum (ML only) are left out and not counted.
    """
    trend, se, step = fitted.trend[series], fitted.se[series], spectrum.step[series]
    if np.isnan(trend):
        return np.array([*[np.nan] * (len(COLUMNS) - 1), 0])
    spread = np.sqrt(
        fitted.process_variance[series] * step + fitted.observation_variance[series] * spectrum.eigenvalues[series]
    )
    random, replicates = np.random.default_rng(settings.seed), settings.bootstrap
    batches = []
    for done in range(0, replicates, BATCH):
        progress(done / replicates, "Bootstrapping")
        copies = spectrum.select(np.full(min(BATCH, replicates - done), series))
        values = trend * step * copies.drift + spread * random.standard_normal(copies.drift.shape)
        refit = model.fit(replace(copies, values=values))
        error = np.abs(refit.trend - trend) / refit.se
        batches.append(np.stack([error, refit.process_variance, refit.observation_variance]))
    errors, process, observation = np.concatenate(batches, axis=1)
    margin = se * np.nanquantile(errors, settings.level)
    variances = summarise([process, observation], settings.level, skip_missing=True)[1:].T.ravel()
    return np.array([trend - margin, trend + margin, *variances, np.isfinite(errors).sum()])
