"""The order in which a sparse symmetric matrix is factored, found once for all matrices with the same pattern.

Unknowns come in blocks that are treated as dense. Blocks are eliminated greedily, and each elimination is one dense
*front*: its own unknowns, and the border of later ones that they are joined to.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from birdpop_core.arrays import Floats, Integers

_LARGEST_BLOCK = 128


@dataclass(eq=False)
class Front:
    """`own` and `border` are positions in the order of elimination. `in_parent` places the border in the parent.

    The matrix's `entries` in the own columns lie at `rows` and `columns` of the front.
    """

    own: slice
    border: Integers
    entries: slice
    rows: Integers
    columns: Integers
    in_parent: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    children: list[Front] = field(default_factory=list)

    @property
    def size(self) -> int:
        """The number of own unknowns."""
        return int(self.own.stop - self.own.start)


class Elimination:
    """The fronts for a symmetric `pattern`, children first. A matrix is then a vector of its lower `entries`.

    `blocks` labels the unknowns. Those with one label should be joined to much the same others.
    """

    def __init__(self, pattern: sparse.csr_array, blocks: Integers) -> None:
        self.size = pattern.shape[0]
        blocks = _of_bounded_size(pattern, blocks)
        members = np.split(np.argsort(blocks, kind="stable"), np.cumsum(np.bincount(blocks))[:-1])
        steps = _children_first(_eliminations(pattern, blocks))
        self.order = np.concatenate([members[block] for own, _, _ in steps for block in own])
        self._position = np.argsort(self.order)
        rows, columns = (self._position[axis] for axis in pattern.tocoo().coords)
        self._keys = np.sort((columns * self.size + rows)[rows >= columns])
        columns, rows = np.divmod(self._keys, self.size)
        self.on_diagonal = rows == columns

        self.fronts: list[Front] = []
        start = 0
        for own, border, children in steps:
            stop = start + sum(len(members[block]) for block in own)
            later = np.sort(self._position[np.concatenate([members[block] for block in border] or [self.order[:0]])])
            whole, entries = np.r_[start:stop, later], slice(*np.searchsorted(columns, [start, stop]))
            front = Front(
                slice(start, stop), later, entries, np.searchsorted(whole, rows[entries]), columns[entries] - start
            )
            for child in children:
                self.fronts[child].in_parent = np.searchsorted(whole, self.fronts[child].border)
                front.children.append(self.fronts[child])
            self.fronts.append(front)
            start = stop

    @property
    def operations(self) -> float:
        """The arithmetic of one factorisation."""
        return float(sum((one.size + len(one.border)) ** 2 * one.size - 2 * one.size**3 / 3 for one in self.fronts))

    def products(self, rows: sparse.csr_array) -> sparse.csr_array:
        """The matrix P for which ``weights @ P`` gives the entries of ``rows' diag(weights) rows``."""
        lengths = np.diff(rows.indptr)
        ends = np.r_[0, np.cumsum(lengths * (lengths + 1) // 2)]
        entries, values = np.empty(ends[-1], np.int64), np.empty(ends[-1])
        for length in np.unique(lengths):
            chosen = np.flatnonzero(lengths == length)
            one, other = (rows.indptr[chosen, None] + side for side in np.tril_indices(length))
            first, second = self._position[rows.indices[one]], self._position[rows.indices[other]]
            at = ends[chosen, None] + np.arange(one.shape[1])
            keys = np.minimum(first, second) * self.size + np.maximum(first, second)
            entries[at], values[at] = np.searchsorted(self._keys, keys), rows.data[one] * rows.data[other]
        return sparse.csr_array((values, entries, ends), (rows.shape[0], len(self._keys)))

    def variances(self, products: sparse.csr_array, covariances: Floats) -> Floats:
        """The diagonal of ``rows S rows'``, from the `products` of those rows and the entries of S."""
        return np.asarray(products @ np.where(self.on_diagonal, covariances, 2 * covariances))


def _of_bounded_size(pattern: sparse.csr_array, blocks: Integers) -> Integers:
    """The blocks numbered from 0, with each large one cut into pieces of unknowns that are near each other."""
    blocks = np.unique(blocks, return_inverse=True)[1]
    pieces = np.zeros_like(blocks)
    for block in np.flatnonzero(np.bincount(blocks) > _LARGEST_BLOCK):
        own = np.flatnonzero(blocks == block)
        near = own[reverse_cuthill_mckee(sparse.csr_matrix(pattern[own][:, own]), symmetric_mode=True)]
        pieces[near] = np.arange(len(own)) * -(-len(own) // _LARGEST_BLOCK) // len(own)
    return np.unique(blocks * (pieces.max() + 1) + pieces, return_inverse=True)[1]


def _eliminations(pattern: sparse.csr_array, blocks: Integers) -> list[tuple[Integers, Integers]]:
    """Each step's own blocks and border. The next step is the one that fills in least for each unknown."""
    sizes = np.bincount(blocks).astype(np.float32)
    joined = np.eye(len(sizes), dtype=bool)
    joined[tuple(blocks[axis] for axis in pattern.tocoo().coords)] = True
    left, steps = np.ones(len(sizes), bool), []
    degrees = np.array([sizes[row].sum() for row in joined])
    while left.any():
        best = np.where(left, (degrees - sizes) ** 2 / sizes, np.inf).argmin()
        clique = np.flatnonzero(joined[best] & left)
        joined[np.ix_(clique, clique)] = True
        degrees[clique] = joined[clique] @ (sizes * left)
        # A block that is joined to nothing outside the clique goes in the same step for nothing.
        within = degrees[clique] == degrees[best]
        steps.append((clique[within], clique[~within]))
        left[clique[within]] = False
        degrees[clique] -= sizes[clique[within]].sum()
    return steps


def _children_first(steps: list[tuple[Integers, Integers]]) -> list[tuple[Integers, Integers, list[int]]]:
    """The steps depth first, so that few borders wait at once, each with the new numbers of its children."""
    step_of = np.empty(sum(len(own) for own, _ in steps), np.int64)
    children: list[list[int]] = [[] for _ in range(len(steps) + 1)]
    for number, (own, _) in enumerate(steps):
        step_of[own] = number
    for number, (_, border) in enumerate(steps):
        children[step_of[border].min(initial=len(steps))].append(number)
    order, waiting = [], list(children[-1])
    while waiting:
        order.append(waiting.pop())
        waiting += children[order[-1]]
    renumbered = np.argsort(order[::-1])
    return [(*steps[number], renumbered[children[number]].tolist()) for number in order[::-1]]
