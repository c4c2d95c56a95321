"""A Gaussian process on the sphere that knows each point's standard error."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

from birdpop_core.arrays import Floats
from birdpop_core.defaults import DEFAULT_SEED
from birdpop_core.errors import DataError, InputError
from birdpop_core.notices import warn
from birdpop_core.progress import Progress, no_progress, stage
from birdpop_core.smoothing.base import Smoother
from birdpop_core.smoothing.likelihood import MEAN_VARIANCE, Hyperparameters, PooledPoints, most_likely
from birdpop_core.smoothing.low_rank import LowRankPosterior, choose_knots
from birdpop_core.smoothing.observations import checked_observations, common_mean
from birdpop_core.spatial.sphere import distinct_places, to_cartesian_km


class GaussianProcessSmoother(Smoother):
    """Smooth values across a map with a Gaussian process that gives less weight to imprecise points.

    The model is ``value = level + surface(place) + nugget + error``. The error's standard deviation is the point's
    known standard error, and the nugget is the further scatter of single places about the surface. The surface has a
    Matern covariance in the chord between places, which is the straight line through the globe. The overall level is
    integrated out. The class is a scikit-learn regressor.

    After fitting, ``hyperparameters_`` is ``(smoothness, surface_sd, range_km, nugget_sd)`` at the highest marginal
    likelihood, unless `hyperparameters` fixes all four. The estimated smoothness is 1/2, or 3/2 where that is clearly
    more likely. ``knots_`` is the number of knots, or None for an exact fit.

    Parameters
    ----------
    hyperparameters
        Four positive numbers to use in place of estimates: the Matern smoothness, the standard deviation of the
        surface, its range in km, and the standard deviation of the nugget. Both standard deviations are in the unit of
        the values. At the range, the correlation has fallen to 0.37 for a smoothness of 1/2, and to 0.48 for 3/2. With
        None, all four are estimated.
    exact_up_to
        The most different places that are fitted exactly. With more than this, and more than `knots`, a quicker
        low-rank approximation takes over, with a warning.
    knots
        The number of places, 2 or more, on which the approximation is built. Detail finer than their spacing is left to
        the nugget.
    seed
        The same seed gives the same knots. An exact fit does not use it.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> places = [(longitude, 45) for longitude in range(-90, -70)]
    >>> smoother = bp.GaussianProcessSmoother().fit(places, list(range(20)), se=[0.1] * 20)
    >>> smoother.predict([(-80.5, 45)]).round(1).tolist()
    [9.5]
    """

    def __init__(
        self,
        *,
        hyperparameters: tuple[float, float, float, float] | None = None,
        exact_up_to: int = 3000,
        knots: int = 1000,
        seed: int = DEFAULT_SEED,
    ) -> None:
        self.hyperparameters = hyperparameters
        self.exact_up_to = exact_up_to
        self.knots = knots
        self.seed = seed

    def fit(self, X: ArrayLike, y: ArrayLike, se: ArrayLike | None = None, progress: Progress = no_progress) -> Self:
        """Fit the surface to values at two or more different places. Missing values are refused.

        Parameters
        ----------
        X
            A row for each point, with its longitude and then its latitude, in degrees.
        y
            The value at each point, in any unit.
        se
            The standard error of each value, in the same unit. With None they are all 0, so that all scatter about the
            surface is put down to the nugget.
        progress
            Called with the fraction done, from 0 to 1, and a message. It stops the work by raising `Cancelled`.

        Returns
        -------
        GaussianProcessSmoother
            This smoother, now fitted.
        """
        degrees, values, errors = checked_observations(X, y, se)
        places, place = distinct_places(degrees)
        self._check(len(places))
        self._standardise(values, errors)
        unit = self._scale or 1.0
        points = PooledPoints(places, place, (values - self._level) / unit, (errors / unit) ** 2)
        coarse = self._coarsened(points)
        if self.hyperparameters is None:
            found = most_likely(coarse, stage(progress, 0, 0.8))
        else:
            found = Hyperparameters(*self.hyperparameters).scaled(1 / unit)
        surface = ConstantKernel(found.surface_sd**2) * Matern(found.range_km, nu=found.smoothness)
        kernel = surface + ConstantKernel(MEAN_VARIANCE)
        _, precision, means = points.pooled(found.nugget_sd**2)
        if coarse is points:
            exact = GaussianProcessRegressor(kernel, alpha=1 / precision, optimizer=None)
            self._posterior = exact.fit(places, means)
        else:
            self._posterior = LowRankPosterior(
                kernel, coarse.places, places, values=means, weights=precision, progress=stage(progress, 0.8, 1)
            )
        self.n_features_in_ = 2
        self.knots_ = None if coarse is points else len(coarse.places)
        self.hyperparameters_ = found.scaled(self._scale)
        self.nugget_sd_ = self.hyperparameters_.nugget_sd
        return self

    def summary(self) -> dict[str, Any]:
        """The hyperparameters, and the number of knots if the fit is low-rank."""
        return {"method": "gp", **self.hyperparameters_._asdict(), "knots": self.knots_}

    def _check(self, places: int) -> None:
        if places < 2:
            raise DataError("Too few points: a Gaussian process needs two or more different places.")
        if self.knots < 2:
            raise InputError(f"knots is {self.knots}; give 2 or more.")
        fixed = self.hyperparameters
        if fixed is not None and (len(fixed) != 4 or not all(0 < each < np.inf for each in fixed)):
            raise InputError(
                f"hyperparameters is {fixed}; give four positive numbers: "
                "smoothness, surface_sd, range_km and nugget_sd."
            )

    def _standardise(self, values: Floats, errors: Floats) -> None:
        """Find a level and scale that wild, imprecise points do not sway. Exact constants have scale 0."""
        self._level, weights = common_mean(values, errors)
        variance = 1 / weights.mean() if np.ptp(values) > 0 else np.mean(errors**2)
        self._scale = float(np.sqrt(variance))

    def _coarsened(self, points: PooledPoints) -> PooledPoints:
        """The points themselves, or if they are many, the points moved to their nearest knots."""
        if len(points.places) <= max(self.exact_up_to, self.knots):
            return points
        knots, knot = choose_knots(points.places, self.knots, self.seed)
        warn(
            f"With points at {len(points.places):,} places the Gaussian process uses a low-rank "
            f"approximation on {len(knots):,} knots; detail finer than their spacing is left to the nugget."
        )
        return PooledPoints(knots, knot[points.place], points.values, points.error_variance)

    def _evaluate(self, degrees: Floats, with_sd: bool) -> Floats:
        predicted = self._posterior.predict(to_cartesian_km(degrees), return_std=with_sd)
        rows: Floats = np.atleast_2d(predicted) * self._scale
        rows[0] += self._level
        return rows
