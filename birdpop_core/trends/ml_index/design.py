"""Which runs can enter the model, and which years they link."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from birdpop_core.arrays import Floats, Integers

Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Runs:
    """One entry a survey. Routes, years and conditions blocks are numbered from 0.

    ``shape`` is the number of routes, years and blocks. It stays when a route is taken out, so
    that the arrays of a jackknife replicate line up with those of the full fit.
    """

    route: Integers
    year: Integers
    block: Integers
    count: Floats
    shape: tuple[int, int, int]

    def without(self, route: int) -> Runs:
        """The runs of every other route."""
        keep = self.route != route
        return Runs(self.route[keep], self.year[keep], self.block[keep], self.count[keep], self.shape)

    def by_route_and_year(self, values: Floats | Flags) -> Floats:
        """``values``, one a run, as a routes x years table with 0 where there was no run."""
        table = np.zeros(self.shape[:2])
        table[self.route, self.year] = values
        return table

    @cached_property
    def surveyed_years(self) -> Flags:
        """Years with a run."""
        return np.bincount(self.year, minlength=self.shape[1]) > 0

    @cached_property
    def seen_years(self) -> Flags:
        """Years with a sighting."""
        return np.bincount(self.year, self.count, minlength=self.shape[1]) > 0

    @cached_property
    def links(self) -> Floats:
        """Years x years: how many blocks have a sighting in year ``j`` and a run in year ``k``."""
        return _links(self.block, self.year, self.count, self.shape)

    @cached_property
    def linked_years(self) -> Flags:
        """The years whose effects can be estimated together; see `largest_linked_group`."""
        return largest_linked_group(self.links)

    @cached_property
    def usable(self) -> Flags:
        """The paper's ``v``: runs in a linked year whose block has a sighting in such a year."""
        linked = self.linked_years[self.year]
        birds = np.bincount(self.block, self.count * linked, minlength=self.shape[2])
        return np.asarray(linked & (birds[self.block] > 0))

    def pivotal_routes(self) -> Flags:
        """Routes without which the surveyed, seen or linked years would be different ones."""
        pivotal = np.zeros(self.shape[0], dtype=bool)
        pivotal[self.route[np.bincount(self.year)[self.year] == 1]] = True
        for route in self._routes_with_scarce_links():
            own = self.route == route
            rest = self.links - _links(self.block[own], self.year[own], self.count[own], self.shape)
            pivotal[route] |= not (
                np.array_equal(rest.diagonal() > 0, self.seen_years)
                and np.array_equal(largest_linked_group(rest), self.linked_years)
            )
        return pivotal

    def _routes_with_scarce_links(self) -> Integers:
        """Routes that may hold the only link between two years: a route gives a link once."""
        run = self.by_route_and_year(np.ones(len(self.count)))
        sighted = self.by_route_and_year(self.count > 0)
        return np.flatnonzero(((sighted @ (self.links == 1)) * run).any(axis=1))


def _links(block: Integers, year: Integers, count: Floats, shape: tuple[int, int, int]) -> Floats:
    blocks, row = np.unique(block, return_inverse=True)
    run, sighted = np.zeros((2, len(blocks), shape[1]))
    run[row, year] = 1
    sighted[row, year] = count > 0
    return np.asarray(sighted.T @ run)


def largest_linked_group(links: Floats) -> Flags:
    """The largest set of years in which a chain of links leads from each year to every other.

    A block with a sighting in year ``j`` and a run in year ``k`` keeps ``beta_k - beta_j`` from
    growing without bound. The likelihood therefore has a single finite maximum exactly when the
    years are strongly connected. Years without a sighting belong to no group, and of two equal
    groups the one that ends later is taken.

    >>> largest_linked_group(np.array([[1, 1, 1], [1, 1, 0], [0, 0, 1]])).tolist()
    [True, True, False]
    """
    seen = links.diagonal() > 0
    _, group = connected_components(sparse.csr_array(links), connection="strong")
    size = np.bincount(group)[group] * seen
    return np.asarray(seen & (group == group[np.flatnonzero(size == size.max())[-1]]))
