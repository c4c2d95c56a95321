"""The low-rank kriging smoother of Leroy and others: mgcv's ``s(x, y, bs = "gp")`` by GCV."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh, pinv, qr, svd
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist

from birdpop_core.arrays import Floats
from birdpop_core.defaults import DEFAULT_SEED
from birdpop_core.errors import DataError, InputError
from birdpop_core.notices import warn
from birdpop_core.progress import Progress, no_progress
from birdpop_core.smoothing.base import Smoother
from birdpop_core.smoothing.low_rank import chunks
from birdpop_core.smoothing.observations import checked_observations
from birdpop_core.spatial.sphere import wrap_longitude

PLANE_COLUMNS = 3
MOST_KNOTS = 2000
_SEAM_MARGIN_DEGREES = 30


class GamSmoother(Smoother):
    """Smooth values across a map with a generalised additive model (GAM), as a scikit-learn regressor.

    The surface is a plane in longitude and latitude, plus a penalised sum of ``basis - 3`` smooth shapes. The shapes
    are the leading eigenvectors of ``(1 + d / r) exp(-d / r)``, where d is distance in raw degrees and r the largest d
    between points. The penalty minimises the generalised cross-validation score ``n RSS / (n - edf)^2``, where n is the
    number of points, RSS the residual sum of squares and edf the effective degrees of freedom. All points weigh the
    same, so standard errors are not used.

    After fitting, ``edf_`` is the effective degrees of freedom, the intercept included; ``basis_`` is the size of the
    basis that was used; and ``nugget_sd_`` is the residual standard deviation, in the unit of the values.

    Parameters
    ----------
    basis
        The number of terms in the surface, 4 or more, which limits how much detail it can show. If it is more than the
        number of different places, it is cut to half that number (but no fewer than 4), with a warning.
    seed
        With more than 2,000 places, the shapes are built on a random sample of them. The same seed gives the same
        sample.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> places = [(x, y) for x in range(5) for y in range(5)]
    >>> smoother = bp.GamSmoother(basis=10).fit(places, [x + 2 * y for x, y in places])
    >>> smoother.predict([(0.5, 1.5)]).round(6).tolist()
    [3.5]
    """

    def __init__(self, *, basis: int = 100, seed: int = DEFAULT_SEED) -> None:
        self.basis = basis
        self.seed = seed

    def fit(self, X: ArrayLike, y: ArrayLike, se: ArrayLike | None = None, progress: Progress = no_progress) -> Self:
        """Fit the surface to values at five or more different places. Missing values are refused.

        Parameters
        ----------
        X
            A row for each point, with its longitude and then its latitude, in degrees.
        y
            The value at each point, in any unit.
        se
            Standard errors, which this method does not use. Giving them brings a warning.
        progress
            Called with the fraction done, from 0 to 1, and a message. It stops the work by raising `Cancelled`.

        Returns
        -------
        GamSmoother
            This smoother, now fitted.
        """
        degrees, values, _ = checked_observations(X, y, se)
        if se is not None:
            warn("The gam method weighs all points the same; use gp to weigh them by their standard errors.")
        progress(0, "Building the basis")
        self._build_basis(degrees)
        progress(0.5, "Choosing the smoothness")
        self._level = float(np.median(values))
        design = np.vstack([self._design(degrees[part]) for part in chunks(len(degrees))])
        self._solve(design, values - self._level)
        self.n_features_in_ = 2
        return self

    def summary(self) -> dict[str, Any]:
        """The size of the basis, how much of it is used, and the residual sd."""
        return {"method": "gam", "basis": self.basis_, "edf": self.edf_, "nugget_sd": self.nugget_sd_}

    def _build_basis(self, degrees: Floats) -> None:
        self._meridian = _central_meridian(degrees[:, 0]) if len(degrees) else 0.0
        knots = np.unique(self._unwrapped(degrees), axis=0)
        self.basis_ = self._affordable_basis(len(knots))
        most = max(MOST_KNOTS, self.basis_)
        if len(knots) > most:
            warn(f"The gam basis is built on a random {most:,} of the {len(knots):,} places; all points are fitted.")
            knots = np.random.default_rng(self.seed).choice(knots, most, replace=False)
        distance = cdist(knots, knots)
        self._knots, self._range = knots, distance.max()
        leading = (len(knots) - self.basis_ + PLANE_COLUMNS, len(knots) - 1)
        sizes, shapes = eigh(_matern(distance / self._range), subset_by_index=leading)
        real = sizes > sizes[-1] * 1e-14
        # Scaled so that the penalty is the plain sum of squared coefficients.
        self._shapes = shapes[:, real] / np.sqrt(sizes[real])

    def _affordable_basis(self, places: int) -> int:
        if self.basis <= PLANE_COLUMNS:
            raise InputError(f"The basis is {self.basis}; give {PLANE_COLUMNS + 1} or more.")
        if places <= PLANE_COLUMNS + 1:
            raise DataError("Too few points: the gam method needs five or more different places.")
        if self.basis <= places:
            return self.basis
        basis = max(places // 2, PLANE_COLUMNS + 1)
        warn(f"A basis of {self.basis} needs as many places and there are {places}, so it was cut to {basis}.")
        return basis

    def _unwrapped(self, degrees: Floats) -> Floats:
        return np.column_stack([wrap_longitude(degrees[:, 0], self._meridian), degrees[:, 1]])

    def _design(self, degrees: Floats) -> Floats:
        places = self._unwrapped(degrees)
        plane = (places - self._knots.mean(axis=0)) / self._range
        shapes = _matern(cdist(places, self._knots) / self._range) @ self._shapes
        return np.column_stack([np.ones(len(places)), plane, shapes])

    def _solve(self, design: Floats, values: Floats) -> None:
        """Ridge regression on what the plane leaves, by one singular value decomposition."""
        plane, shapes = design[:, :PLANE_COLUMNS], design[:, PLANE_COLUMNS:]
        to_plane, plane_rank = pinv(plane, rtol=1e-9, return_rank=True)
        overlap = to_plane @ shapes
        left, singular, right = svd(shapes - plane @ overlap, full_matrices=False)
        rest = values - plane @ (to_plane @ values)
        scores = rest @ left
        path = _RidgePath(singular**2, scores, float(np.sum((rest - left @ scores) ** 2)), len(values) - plane_rank)
        penalty = path.best_penalty()
        residual_sum, residual_df = path.residuals(penalty)
        directions = np.vstack([-overlap @ right.T, right.T])
        padding = ((0, shapes.shape[1]), (0, 0))
        self._coefficients = directions @ (singular * scores / (singular**2 + penalty))
        self._coefficients[:PLANE_COLUMNS] += to_plane @ values
        self.edf_ = float(len(values) - residual_df)
        self.nugget_sd_ = float(np.sqrt(residual_sum / residual_df))
        plane_root = np.pad(qr(to_plane.T, mode="economic")[1].T, padding)
        self._covariance_root = self.nugget_sd_ * np.hstack([plane_root, directions / np.sqrt(singular**2 + penalty)])

    def _evaluate(self, degrees: Floats, with_sd: bool) -> Floats:
        design = self._design(degrees)
        rows = [self._level + design @ self._coefficients]
        if with_sd:
            rows.append(np.linalg.norm(design @ self._covariance_root, axis=1))
        return np.array(rows)


class _RidgePath:
    """The fit at every penalty, from the squared singular values and the data's scores on them."""

    def __init__(self, strengths: Floats, scores: Floats, unexplained: float, df: int) -> None:
        self.strengths, self.scores, self.unexplained, self.df = strengths, scores, unexplained, df

    def residuals(self, penalty: float) -> tuple[float, float]:
        """The residual sum of squares and ``n - edf``."""
        shrunk = penalty / (self.strengths + penalty)
        residual_sum = self.unexplained + np.sum((shrunk * self.scores) ** 2)
        return float(residual_sum), float(self.df - len(shrunk) + shrunk.sum())

    def score(self, log_penalty: float) -> float:
        """Generalised cross-validation, without its constant factor n."""
        residual_sum, residual_df = self.residuals(np.exp(log_penalty))
        return residual_sum / residual_df**2

    def best_penalty(self) -> float:
        """The minimum reached by going downhill from the penalty that uses half of the basis.

        The score can have two minima. This is more often mgcv's than the lower one is.
        """
        grid = np.log(self.strengths[0]) + np.arange(15, -35, -0.25)
        scores = [self.score(each) for each in grid]
        used = np.mean(self.strengths / (self.strengths + np.exp(grid)[:, None]), axis=1)
        at = int(np.argmin(np.abs(used - 0.5)))
        while 0 < at < len(grid) - 1 and min(scores[at - 1], scores[at + 1]) < scores[at]:
            at += -1 if scores[at - 1] < scores[at + 1] else 1
        found = minimize_scalar(self.score, bounds=(grid[at] - 0.25, grid[at] + 0.25), method="bounded")
        return float(np.exp(found.x))


def _matern(scaled_distance: Floats) -> Floats:
    return (1 + scaled_distance) * np.exp(-scaled_distance)


def _central_meridian(longitudes: Floats) -> float:
    """The middle of the points' longitudes, the short way round if they straddle 180 degrees."""
    ordered = np.sort(wrap_longitude(longitudes))
    gaps = np.diff(ordered, prepend=ordered[-1] - 360)
    widest = int(np.argmax(gaps)) if gaps.max() > gaps[0] + _SEAM_MARGIN_DEGREES else 0
    return float(ordered[widest] + (360 - gaps[widest]) / 2)
