"""What the two smoothers have in common as scikit-learn estimators."""

from abc import ABC, abstractmethod
from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted

from birdpop_core.arrays import Floats
from birdpop_core.progress import Progress, no_progress
from birdpop_core.smoothing.low_rank import chunks
from birdpop_core.smoothing.observations import checked_degrees


class Smoother(RegressorMixin, BaseEstimator, ABC):  # type: ignore[misc]
    """A regressor from (longitude, latitude) in degrees to a value.

    Once fitted, ``nugget_sd_`` is the scatter of single places about the surface.
    """

    nugget_sd_: float

    @abstractmethod
    def fit(self, X: ArrayLike, y: ArrayLike, se: ArrayLike | None = None, progress: Progress = no_progress) -> Self:
        """Fit to values ``y`` at the rows of ``X``. Missing values are refused."""

    @abstractmethod
    def summary(self) -> dict[str, Any]:
        """What was estimated, by name."""

    @abstractmethod
    def _evaluate(self, degrees: Floats, with_sd: bool) -> Floats:
        """A row of means, and a row of sds under it if asked."""

    @overload
    def predict(self, X: ArrayLike, return_std: Literal[False] = False) -> Floats: ...

    @overload
    def predict(self, X: ArrayLike, return_std: Literal[True]) -> tuple[Floats, Floats]: ...

    def predict(self, X: ArrayLike, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """Give the fitted surface at any places, however far they are from the data.

        Parameters
        ----------
        X
            A row for each point, with its longitude and then its latitude, in degrees.
        return_std
            Whether to give the surface's standard deviation too. It leaves out the nugget, which is the scatter of
            single places about the surface.

        Returns
        -------
        numpy.ndarray or tuple of numpy.ndarray
            The surface at each point, in the unit of the fitted values. With `return_std`, a pair of that and its
            standard deviation, in the same unit.
        """
        check_is_fitted(self)
        degrees = checked_degrees(X)
        rows = np.empty((1 + return_std, len(degrees)))
        for part in chunks(len(degrees)):
            rows[:, part] = self._evaluate(degrees[part], return_std)
        return (rows[0], rows[1]) if return_std else rows[0]
