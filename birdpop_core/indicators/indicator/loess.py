"""Local quadratic regression."""

import numpy as np

from birdpop_core.arrays import Floats, Integers

_SPAN, _FEWEST = 0.75, 5


def loess_matrix(years: Integers) -> Floats:
    """The matrix that smooths a series: at each year, a parabola through the nearest three quarters of all years.

    Those weigh ``(1 - d**3)**3``, d being their distance over that of the furthest. Under 5 years are left as they are.

    >>> years = np.arange(10)
    >>> bool(np.allclose(loess_matrix(years) @ years**2, years**2))
    True
    """
    if len(years) < _FEWEST:
        return np.eye(len(years))
    offsets = (years - years[:, None]).astype(float)
    reach = np.sort(np.abs(offsets))[:, [max(int(_SPAN * len(years)), _FEWEST) - 1]]
    roots = np.sqrt((1 - np.abs(offsets / reach).clip(max=1) ** 3) ** 3)
    designs = roots[..., None] * (offsets / reach)[..., None] ** np.arange(3)
    return np.asarray(np.linalg.pinv(designs)[:, 0] * roots)
