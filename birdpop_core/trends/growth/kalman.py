"""True log abundance under the EGSS model: the Kalman filter and smoother, at unequal intervals.

``X(t) = beta + mu t + B(t)``, with ``B`` a Brownian motion from 0. The recursions are linear, so
they run at once on the log counts and on the two regressors, 1 and ``t``. That gives the estimates
of ``beta`` and ``mu``, and the part of each state's error that is due to estimating them.

Arrays are times x series, with a last axis for the three inputs where there is one.
"""

import numpy as np

from birdpop_core.arrays import Floats

# With no observation error the first innovation has no variance; this share stands in for none.
LEAST_NOISE = 1e-14


def log_abundance(
    times: Floats, log_counts: Floats, process: Floats, noise: Floats
) -> dict[str, tuple[Floats, Floats]]:
    """Filter and smooth series whose variances are ``process`` (a year) and ``noise``.

    It gives the means and standard errors: ``filtered`` from the counts so far, and ``smoothed`` from them all.
    A NaN count is a time without a survey. The errors allow for the estimated start and trend, and
    take the two variances as known.
    """
    inputs = np.stack([log_counts, np.ones_like(times), times - times[0]], axis=-1)
    growth = process * np.diff(times, axis=0, prepend=times[:1])
    filtered, variance, products = _filter(inputs, growth, np.maximum(noise, LEAST_NOISE * process))
    smoothed, smoothed_variance = _smooth(filtered, variance, growth)

    covariance = np.linalg.inv(products[:, 1:, 1:])
    line = np.einsum("sij,sj->si", covariance, products[:, 1:, 0])
    early, late = inputs[..., 1:] - filtered[..., 1:], inputs[..., 1:] - smoothed[..., 1:]
    # The line is estimated from later counts too, so its error is correlated with the filter's.
    variance += np.einsum("tsi,sij,tsj->ts", early, covariance, 2 * late - early)
    smoothed_variance += np.einsum("tsi,sij,tsj->ts", late, covariance, late)
    return {
        "filtered": (filtered[..., 0] + (early * line).sum(axis=-1), np.sqrt(np.maximum(variance, 0))),
        "smoothed": (smoothed[..., 0] + (late * line).sum(axis=-1), np.sqrt(np.maximum(smoothed_variance, 0))),
    }


def _filter(inputs: Floats, growth: Floats, noise: Floats) -> tuple[Floats, Floats, Floats]:
    """Filtered means and variances of ``B``, and the inputs' cross-products in ``V^-1``."""
    means, variances = np.zeros_like(inputs), np.zeros_like(growth)
    mean, variance = np.zeros_like(inputs[0]), np.zeros_like(noise)
    products = np.zeros((len(noise), 3, 3))
    for time, row in enumerate(inputs):
        variance = variance + growth[time]
        precision = ~np.isnan(row[:, 0]) / (variance + noise)
        innovation = np.nan_to_num(row) - mean
        products += precision[:, None, None] * innovation[:, :, None] * innovation[:, None, :]
        mean = mean + (variance * precision)[:, None] * innovation
        variance = variance * (1 - variance * precision)
        means[time], variances[time] = mean, variance
    return means, variances, products


def _smooth(filtered: Floats, variance: Floats, growth: Floats) -> tuple[Floats, Floats]:
    """The backward pass of Rauch, Tung and Striebel."""
    means, variances = filtered.copy(), variance.copy()
    for time in range(len(filtered) - 2, -1, -1):
        ahead = variance[time] + growth[time + 1]
        gain = np.divide(variance[time], ahead, out=np.zeros_like(ahead), where=ahead > 0)
        means[time] += gain[:, None] * (means[time + 1] - filtered[time])
        variances[time] += np.square(gain) * (variances[time + 1] - ahead)
    return means, variances
