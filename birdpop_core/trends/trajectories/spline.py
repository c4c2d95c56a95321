"""The smooth of ``gamye``: a thin-plate regression spline of the year (Wood 2003), with the identity as its penalty."""

import numpy as np

from birdpop_core.arrays import Floats

_FEWEST_YEARS = 8


def year_basis(years: int) -> Floats:
    """Centred columns, one for every four years; the last is a straight line. They are scaled as mgcv scales them.

    Under 8 years there is only the line, with the slope that it has at 8.

    >>> year_basis(32).shape, year_basis(2).shape
    ((32, 8), (2, 1))
    """
    time = np.arange(years) - (years - 1) / 2
    if years < _FEWEST_YEARS:
        return time[:, None] * np.diff(year_basis(_FEWEST_YEARS)[:2, -1])
    values, vectors = np.linalg.eigh(np.abs(time[:, None] - time) ** 3 / 12)
    kept = np.sort(np.argsort(-np.abs(values))[: years // 4 + 1])[::-1]
    values, vectors, line = values[kept], vectors[:, kept], np.column_stack([np.ones(years), time])
    free = np.linalg.qr((vectors.T @ line)[::-1], "complete")[0][::-1, 2:]
    columns = np.column_stack([vectors * values @ free, line])
    sizes = np.sqrt((columns**2).mean(axis=0))
    columns, penalty = columns / sizes, free.T * values @ free / np.outer(sizes[:-2], sizes[:-2])
    penalty *= np.linalg.norm(columns, np.inf) ** 2 / np.linalg.norm(penalty, 1)
    stiffness, turn = np.linalg.eigh(penalty)
    curves = (columns[:, :-2] - columns[:, :-2].mean(axis=0)) @ (turn / np.sqrt(stiffness))[:, ::-1]
    return np.column_stack([curves, time * np.sqrt((curves**2).sum(axis=0).mean() / (time @ time))])
