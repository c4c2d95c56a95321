"""The Cholesky factor of a sparse precision matrix: solving, drawing, and the inverse where the matrix has entries.

It is multifrontal, so nearly all the arithmetic is LAPACK's. CHOLMOD's equivalent is under the GPL and has no wheels,
and SciPy's SuperLU gives neither draws nor entries of the inverse.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from scipy.linalg import blas, lapack

from birdpop_core.arrays import Floats, Integers
from birdpop_core.inference.elimination import Elimination, Front


class SparseCholesky:
    """``L L'`` of the matrix with these `entries`. One that is not positive definite raises `LinAlgError`."""

    def __init__(self, elimination: Elimination, entries: Floats) -> None:
        self.elimination, self.log_determinant = elimination, 0.0
        #: For each front, the inverse of its diagonal block of L, and the block below that.
        self._blocks: list[tuple[Floats, Floats]] = []
        updates: dict[Front, Floats] = {}
        for front in elimination.fronts:
            size = front.size
            panel = np.zeros((size + len(front.border), size), order="F")
            panel[front.rows, front.columns] = entries[front.entries]
            for child in front.children:
                _add_columns(panel.T, updates[child].T, child.in_parent, 0)
            diagonal, failed = lapack.dpotrf(panel[:size], lower=1)
            if failed:
                raise np.linalg.LinAlgError("The matrix is not positive definite.")
            self.log_determinant += 2 * np.log(diagonal.diagonal()).sum()
            inverse, below = lapack.dtrtri(diagonal, lower=1, overwrite_c=1)[0], panel[size:]
            if len(below):
                below = blas.dtrmm(1.0, inverse, below, side=1, lower=1, trans_a=1)
                updates[front] = blas.dsyrk(-1.0, below, lower=1)
                for child in front.children:
                    _add_columns(updates[front].T, updates[child].T, child.in_parent, size)
            for child in front.children:
                del updates[child]
            self._blocks.append((inverse, below))

    def solve(self, right: Floats) -> Floats:
        """The inverse times a vector, or times each column of a matrix."""
        values = right[self.elimination.order]
        for front, (inverse, below) in zip(self.elimination.fronts, self._blocks, strict=True):
            if values[front.own].any():
                values[front.own] = own = inverse @ values[front.own]
                values[front.border] -= below @ own
        return self.draw(values)

    def draw(self, normal: Floats) -> Floats:
        """``L'^-1 normal``, whose covariance is the inverse if `normal` is standard normal. It uses up `normal`."""
        for front, (inverse, below) in zip(self.elimination.fronts[::-1], self._blocks[::-1], strict=True):
            normal[front.own] = inverse.T @ (normal[front.own] - below.T @ normal[front.border])
        values = np.empty_like(normal)
        values[self.elimination.order] = normal
        return values

    def inverse_entries(self) -> Floats:
        """The inverse at the matrix's own entries, by Takahashi's recursion from the last front to the first."""
        entries = np.empty(len(self.elimination.on_diagonal))
        borders: dict[Front, Floats] = {}
        for front, (inverse, below) in zip(self.elimination.fronts[::-1], self._blocks[::-1], strict=True):
            panel = inverse.T @ inverse
            among_border = borders.pop(front, np.zeros((1, 1)))
            if len(below):
                reliance = blas.dtrmm(-1.0, inverse, below, side=1, lower=1)
                across = blas.dsymm(1.0, among_border, reliance, lower=1)
                panel = np.vstack([panel + reliance.T @ across, across])
            entries[front.entries] = panel[front.rows, front.columns]
            columns = np.ascontiguousarray(panel.T)
            for child in front.children:
                borders[child] = _taken(columns, among_border.T, child.in_parent).T
        return entries


def _compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Cached on disk, unless no folder is writable."""
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:
        return numba.njit(nogil=True)(function)


# These two take each matrix transposed, so that a column is contiguous, and touch only its lower triangle.
@_compiled
def _add_columns(target: Floats, update: Floats, places: Integers, offset: int) -> None:
    """Add the columns of a child's update that fall within `target`, which starts at `offset` in the front."""
    for column in range(len(places)):
        if 0 <= places[column] - offset < len(target):
            into, source = target[places[column] - offset], update[column]
            for row in range(column, len(places)):
                into[np.uint64(places[np.uint64(row)] - offset)] += source[np.uint64(row)]


@_compiled
def _taken(panel: Floats, among_border: Floats, places: Integers) -> Floats:
    """A child's border, from its parent's own columns and the rest of that front."""
    taken = np.empty((len(places), len(places)))
    for column in range(len(places)):
        offset = len(panel) * (places[column] >= len(panel))
        into, source = taken[column], among_border[places[column] - offset] if offset else panel[places[column]]
        for row in range(column, len(places)):
            into[np.uint64(row)] = source[np.uint64(places[np.uint64(row)] - offset)]
    return taken
