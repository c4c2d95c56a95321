"""The likelihoods of all the growth models, as functions of one number.

With ``s`` the intervals between surveys, the scaled differences ``z = diff(log count) / sqrt(s)``
are normal with mean ``mu sqrt(s)`` and covariance ``sigma^2 I + tau^2 A``, where ``A`` is
tridiagonal and depends only on ``s``. Along the eigenvectors of ``A`` they are independent, with
variances ``scale * (share + (1 - share) * eigenvalue)``. Here ``sigma^2 = scale * share`` and
``tau^2 = scale * (1 - share)``. The trend and the scale then have closed forms, which leaves the
*share*: 0 is the EGOE model, 1 the EGPN model, and anything between the EGSS model.

Arrays are series x components. Shares are series x candidates.
"""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from birdpop_core.arrays import Floats


@dataclass(frozen=True)
class Spectrum:
    """Series of equal length, turned into independent components.

    Time is in units of ``step``, each series' mean interval, which keeps the eigenvalues near 1.
    ``first`` is the squared weight of the first survey in each component.
    """

    values: Floats
    drift: Floats
    eigenvalues: Floats
    first: Floats
    step: Floats

    @classmethod
    def of(cls, times: Floats, log_counts: Floats) -> Spectrum:
        """Decompose series x surveys arrays, once for each distinct pattern of intervals."""
        intervals = np.diff(times)
        step = intervals.mean(axis=1)
        patterns, which = np.unique(intervals / step[:, None], axis=0, return_inverse=True)
        roots = np.sqrt(patterns)
        size = intervals.shape[1]
        errors = 2 * np.eye(size) - np.eye(size, k=1) - np.eye(size, k=-1)
        eigenvalues, vectors = np.linalg.eigh(errors / (roots[:, :, None] * roots[:, None, :]))
        return cls(
            values=np.einsum("si,sik->sk", np.diff(log_counts) / roots[which], vectors[which]),
            drift=np.einsum("pi,pik->pk", roots, vectors)[which],
            eigenvalues=eigenvalues[which],
            first=(np.square(vectors[:, 0]) / patterns[:, :1])[which],
            step=step,
        )

    def select(self, series: np.ndarray) -> Spectrum:
        """Some of the series, in any order and with repeats."""
        return Spectrum(*(getattr(self, field.name)[series] for field in fields(self)))


class Profile:
    """The fit at given shares, with the trend and the scale at their best values.

    ``restricted`` chooses REML (the paper's A25) over ML (A17). Attributes are series x candidates.
    """

    def __init__(self, spectrum: Spectrum, shares: Floats, *, restricted: bool) -> None:
        self._spectrum, self._shares, self._restricted = spectrum, shares, restricted
        eigenvalues = spectrum.eigenvalues[:, None]
        self._precision = 1 / (eigenvalues + shares[..., None] * (1 - eigenvalues))
        self.information = _weighted(self._precision, np.square(spectrum.drift))
        self.trend = _weighted(self._precision, spectrum.drift * spectrum.values) / self.information
        residuals = spectrum.values[:, None] - self.trend[..., None] * spectrum.drift[:, None]
        self._squares = np.square(residuals) * self._precision
        self._freedom = spectrum.values.shape[1] + (-1 if restricted else 1)
        self.scale = self._squares.sum(axis=-1) / self._freedom

    def log_likelihood(self) -> Floats:
        """The profile log-likelihood, less a constant. For ML it is infinite at a share of 1."""
        deviance = self._freedom * np.log(self.scale) - np.log(self._precision).sum(axis=-1)
        if self._restricted:
            return np.asarray(-(deviance + np.log(self.information)) / 2)
        # det V = det(V of the differences) * Var(first observation error | the differences).
        noise = 1 - self._shares
        known = noise * _weighted(self._precision, self._spectrum.first)
        with np.errstate(divide="ignore"):
            return np.asarray(-(deviance + np.log(noise * (1 - known))) / 2)

    def slope(self) -> Floats:
        """The derivative of `log_likelihood` with respect to the share."""
        spectrum, change = self._spectrum, 1 - self._spectrum.eigenvalues
        slope = _weighted(self._squares * self._precision, change) / self.scale
        slope -= _weighted(self._precision, change)
        squared = np.square(self._precision)
        if self._restricted:
            lost = _weighted(squared, change * np.square(spectrum.drift))
            return np.asarray((slope + lost / self.information) / 2)
        noise = 1 - self._shares
        first = _weighted(self._precision, spectrum.first)
        gained = first + noise * _weighted(squared, change * spectrum.first)
        with np.errstate(divide="ignore"):
            return np.asarray((slope + 1 / noise - gained / (1 - noise * first)) / 2)


def _weighted(by_candidate: Floats, weights: Floats) -> Floats:
    """Sum series x candidates x components over the components, with each series' weights."""
    return np.asarray((by_candidate @ weights[..., None])[..., 0])
