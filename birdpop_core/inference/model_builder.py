"""Putting a `LatentModel` together from named unknowns and the terms of their prior."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from birdpop_core.arrays import Floats, Integers
from birdpop_core.inference.latent_model import NOISE, LatentModel, Scale, Term


class ModelBuilder:
    """`blocks` has each name's unknowns, as their labels for `Elimination`, and `at` then gives their positions.

    A scale is the one of `scales` that the first word of its name stands for, so that several can share a prior.
    """

    def __init__(self, blocks: Mapping[str, Integers], scales: Mapping[str, Scale]) -> None:
        self._blocks, self._known = np.concatenate(list(blocks.values())), scales
        self.size, ends = len(self._blocks), np.cumsum([len(labels) for labels in blocks.values()])
        self.at = dict(zip(blocks, np.split(np.arange(self.size), ends[:-1]), strict=True))
        self._terms: list[Term] = []
        self._scales = {NOISE: scales[NOISE]}

    def picked(self, name: str, members: Integers | slice = slice(None)) -> sparse.csr_array:
        """Rows that pick out these unknowns."""
        columns = self.at[name][members]
        return sparse.csr_array(
            (np.ones(len(columns)), columns, np.arange(len(columns) + 1)), (len(columns), self.size)
        )

    def add(self, rows: sparse.sparray, sd: str | float, rank: int | None = None, dense: bool = False) -> None:
        """Add a `Term`."""
        if isinstance(sd, str):
            self._scales[sd] = self._known[sd.split()[0]]
        self._terms.append(Term(sparse.csr_array(rows), sd, rank, dense))

    def model(
        self, counts: Floats, design: sparse.csr_array, start: Mapping[str, Floats], offset: Floats | float = 0
    ) -> LatentModel:
        """The model so far. Unknowns that `start` does not name start at 0."""
        values = np.zeros(self.size)
        for name in start.keys() & self.at.keys():
            values[self.at[name]] = start[name]
        return LatentModel(counts, design, self._terms, self._scales, self._blocks, values, offset)


def blocks_by_sets(members: Integers, places: Integers, numbers: dict[tuple[int, ...], int]) -> Integers:
    """A label for each member, which is the same for those that occur in the same set of places.

    `numbers` holds the labels given so far, and gains the new ones.

    >>> blocks_by_sets(np.array([0, 0, 1, 2, 2]), np.array([4, 5, 4, 5, 4]), {}).tolist()
    [0, 1, 0]
    """
    width = int(places.max()) + 1
    owners, found = np.divmod(np.unique(members * width + places), width)
    sets = np.split(found, np.flatnonzero(np.diff(owners)) + 1)
    return np.array([numbers.setdefault(tuple(one), len(numbers)) for one in sets])
