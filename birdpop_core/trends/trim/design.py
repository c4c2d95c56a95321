"""The time effects of the three models, without ever forming a design matrix.

Every model is ``ln(w * mu) = site + effect[year] + effect[month]``, and each covariate category but
the first adds effects of its own. A cell therefore touches only a few *slots* (a year or a month,
of the baseline or of a category). Sums over cells are taken by slot, and the small matrix `basis`
then turns slots into the model's parameters.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from birdpop_core.arrays import Floats, Integers
from birdpop_core.trends.trim.count_array import CountTable


@dataclass(frozen=True)
class Design:
    """Parameters come in *blocks*: the baseline, then each category but a covariate's first.

    Within a block, the columns of `year_basis` (years by parameters) precede the months.
    """

    table: CountTable
    year_basis: Floats

    @cached_property
    def blocks(self) -> list[tuple[str, str]]:
        """Covariate and category of each block; both are empty for the baseline."""
        return [("", "")] + [
            (covariate.name, category) for covariate in self.table.covariates for category in covariate.categories[1:]
        ]

    @cached_property
    def basis(self) -> Floats:
        """One block's slots (years, then months) by its parameters."""
        (years, trends), months = self.year_basis.shape, len(self.table.months)
        basis = np.zeros((years + months, trends + max(months - 1, 0)))
        basis[:years, :trends] = self.year_basis
        basis[years:, trends:] = np.eye(months)[:, 1:]
        return basis

    @cached_property
    def positions(self) -> Integers:
        """Each parameter's place in the vector, as blocks by parameters of a block."""
        shape = len(self.blocks), self.basis.shape[1]
        return np.arange(shape[0] * shape[1]).reshape(shape)

    @property
    def slot_count(self) -> int:
        """Slots of all blocks, and of a spare one that takes every first category."""
        return (len(self.blocks) + 1) * len(self.basis)

    def slots(self, cells: Integers) -> Integers:
        """The slots that each of these cells (flat indices) touches, as terms by cells."""
        _, year, month = np.unravel_index(cells, self.table.counts.shape)
        times = [year, len(self.table.years) + month] if self.table.months else [year]
        blocks, taken = [np.zeros_like(year)], 0
        for covariate in self.table.covariates:
            codes = covariate.codes.ravel()[cells]
            blocks.append(np.where(codes > 0, taken + codes, len(self.blocks)))
            taken += len(covariate.categories) - 1
        return np.array([block * len(self.basis) + time for block in blocks for time in times])

    def effects(self, parameters: Floats) -> Floats:
        """The effect in each slot; a cell's ``B beta`` is the sum over its slots."""
        effects = parameters.reshape(self.positions.shape) @ self.basis.T
        return np.concatenate([effects.ravel(), np.zeros(len(self.basis))])

    def by_parameter(self, by_slot: Floats) -> Floats:
        """Turn rows of sums by slot into rows of sums by parameter."""
        used = by_slot[:, : -len(self.basis)].reshape(-1, len(self.basis))
        return (used @ self.basis).reshape(len(by_slot), self.positions.size)

    def sums(self, groups: Integers, size: int, slots: Integers, values: Floats) -> Floats:
        """Sum ``value * B`` over the cells of each of *size* groups, as groups by parameters."""
        offsets, length = groups * self.slot_count, size * self.slot_count
        by_slot = np.asarray(np.bincount(offsets + slots[0], values, length), dtype=float)
        for term in slots[1:]:
            by_slot += np.bincount(offsets + term, values, length)
        return self.by_parameter(by_slot.reshape(size, self.slot_count))

    def products(self, left: Integers, right: Integers, values: Floats) -> Floats:
        """Sum ``value * B_left' B_right`` over pairs of cells, given the slots of each side."""
        halves = sum(self.sums(term, self.slot_count, right, values) for term in left)
        return self.by_parameter(np.transpose(halves)).T


def design_for(table: CountTable, model: int, changepoints: tuple[int, ...] = ()) -> Design:
    """The design of model 1, 2 or 3. Model 2 without changepoints is model 1."""
    if model == 3:
        return Design(table, np.eye(len(table.years))[:, 1:])
    return Design(table, slope_basis(table.years, changepoints))


def slope_basis(years: Integers, changepoints: tuple[int, ...]) -> Floats:
    """Years spent in each interval between changepoints (equation 3), as years by intervals.

    >>> slope_basis(np.arange(2000, 2005), (2001, 2003)).T
    array([[0., 0., 1., 2., 2.],
           [0., 0., 0., 0., 1.]])
    """
    lengths = np.diff([*changepoints, years[-1]])
    return np.clip(years[:, None] - np.array(changepoints, dtype=float), 0, lengths)
