"""The Gaussian process seen through a limited number of knots, for many points."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, cholesky, eigh, solve_triangular
from sklearn.cluster import KMeans, kmeans_plusplus
from sklearn.gaussian_process.kernels import Kernel

from birdpop_core.arrays import Floats
from birdpop_core.progress import Progress

_CHUNK = 2048


def chunks(length: int) -> Iterator[slice]:
    """Slices short enough that their covariances with a few thousand places fit in memory."""
    return (slice(start, start + _CHUNK) for start in range(0, length, _CHUNK))


def choose_knots(places: Floats, count: int, seed: int) -> tuple[Floats, NDArray[np.intp]]:
    """Centres of ``count`` compact groups of places, and each place's group."""
    state = int(np.random.default_rng(seed).integers(2**32))
    start, _ = kmeans_plusplus(places, count, n_local_trials=1, random_state=state)
    groups = KMeans(count, init=start, n_init=1, max_iter=10).fit(places)
    used, group = np.unique(groups.labels_, return_inverse=True)
    return groups.cluster_centers_[used], group


class LowRankPosterior:
    """The projected-process posterior, in which the data speak only through the knots.

    With ``L L'`` the knots' covariance, ``f = L^-1 k(knots, x)`` and ``B = I + sum w f f'``, the
    mean at x is ``f' B^-1 sum w y f`` and the variance ``k(x, x) - f' (I - B^-1) f``. What the knots
    cannot express thus stays in the variance. Memory grows with the knots, not with the points.
    """

    def __init__(
        self, kernel: Kernel, knots: Floats, places: Floats, *, values: Floats, weights: Floats, progress: Progress
    ) -> None:
        self.kernel, self.knots = kernel, knots
        covariance = kernel(knots)
        covariance[np.diag_indices_from(covariance)] *= 1 + 1e-10
        factor = cholesky(covariance, lower=True)
        information, score = np.zeros_like(factor), np.zeros(len(knots))
        for part in chunks(len(places)):
            progress(part.start / len(places), "Fitting the surface")
            root = np.sqrt(weights[part])
            features = solve_triangular(factor, kernel(places[part], knots).T, lower=True) * root
            information += features @ features.T
            score += features @ (root * values[part])
        strengths, directions = eigh(information)
        strengths = np.maximum(strengths, 0)
        back = solve_triangular(factor, directions, lower=True, trans="T")
        self.coefficients = back @ (score @ directions / (1 + strengths))
        explained = back * np.sqrt(strengths / (1 + strengths))
        self.explained = np.asfortranarray(np.linalg.qr(explained.T, mode="r"))

    def predict(self, places: Floats, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """The mean, or the mean and sd, as scikit-learn's exact regressor gives them."""
        covariance = self.kernel(places, self.knots)
        mean: Floats = covariance @ self.coefficients
        if not return_std:
            return mean
        explained = blas.dtrmm(1.0, self.explained, covariance.T, overwrite_b=True)
        variance = self.kernel.diag(places) - np.einsum("ij,ij->j", explained, explained)
        return mean, np.sqrt(np.maximum(variance, 0))
