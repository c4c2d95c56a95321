"""Which of the eight classes a change falls in, and whether that is credible."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from birdpop_core.arrays import Floats
from birdpop_core.data.change_classes import DRIVERS

#: The changes that `classify` takes.
CLASSED = ("delta_n", "delta_r", "delta_l")


class Change(NamedTuple):
    """Estimates of a change, and the ends of their intervals."""

    estimate: Floats
    lower: Floats
    upper: Floats

    @property
    def least(self) -> Floats:
        """The smallest size within each interval; 0 if it holds zero."""
        return np.maximum(np.maximum(self.lower, -self.upper), 0)

    @property
    def most(self) -> Floats:
        """The largest size within each interval."""
        return np.maximum(np.abs(self.lower), np.abs(self.upper))


class Classified(NamedTuple):
    """Each class's code (0 where a change is missing), and which of its two parts are credible."""

    code: NDArray[np.integer]
    direction_credible: NDArray[np.bool_]
    driver_credible: NDArray[np.bool_]


def classify(delta_n: Change, delta_r: Change, delta_l: Change) -> Classified:
    """The direction is the sign of delta-N; the driver is the larger in size of delta-r and delta-l, with its sign.

    A direction is credible if delta-N's interval excludes zero. A driver is credible if it is the
    same for every pair of values within the intervals of delta-r and delta-l. A tie goes to loss.

    >>> def change(value): return Change(*np.array([[value], [value - 1], [value + 1]]))
    >>> [part.item() for part in classify(change(-5.0), change(2.0), change(3.0))]
    [4, True, False]
    """
    by_loss = np.abs(delta_l.estimate) >= np.abs(delta_r.estimate)
    driver = np.where(
        by_loss,
        np.where(delta_l.estimate < 0, DRIVERS.index("loss-falling"), DRIVERS.index("loss-rising")),
        np.where(delta_r.estimate < 0, DRIVERS.index("recruitment-falling"), DRIVERS.index("recruitment-rising")),
    )
    known = np.isfinite(delta_n.estimate + delta_r.estimate + delta_l.estimate)
    return Classified(
        np.where(known, 1 + driver + len(DRIVERS) * (delta_n.estimate >= 0), 0),
        known & (delta_n.least > 0),
        known & np.where(by_loss, delta_l.least > delta_r.most, delta_r.least > delta_l.most),
    )
