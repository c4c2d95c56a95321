"""The estimating equations with the site effects profiled out (sections 3.2 to 3.4).

All sites are handled at once: the observed cells lie in one vector, by site and then by year.
"""

from dataclasses import dataclass

import numpy as np

from birdpop_core.arrays import Floats, Integers
from birdpop_core.trends.trim.design import Design


@dataclass(frozen=True)
class Surveys:
    """Observed cells. `gaps` holds the years to the next cell, or 0 if that is another site's."""

    design: Design
    cells: Integers
    sites: Integers
    starts: Integers
    gaps: Integers
    slots: Integers
    counts: Floats
    weights: Floats

    @classmethod
    def of(cls, design: Design, *, positive: bool = False) -> "Surveys":
        """The surveyed cells of a design's table, or only those with birds."""
        table = design.table
        cells = np.flatnonzero(table.counts > 0 if positive else table.counts >= 0)
        sites, years, _ = np.unravel_index(cells, table.counts.shape)
        return cls(
            design=design,
            cells=cells,
            sites=sites,
            starts=np.flatnonzero(np.diff(sites, prepend=-1)),
            gaps=np.where(np.diff(sites) == 0, np.diff(years), 0),
            slots=design.slots(cells),
            counts=table.counts.ravel()[cells],
            weights=table.weights.ravel()[cells],
        )

    @property
    def degrees_of_freedom(self) -> int:
        """Observed counts less site and time parameters."""
        return len(self.cells) - len(self.starts) - self.design.positions.size

    def by_site(self, values: Floats) -> Floats:
        """Sum values over each site's cells."""
        return np.add.reduceat(values, self.starts)

    def predictor(self, parameters: Floats) -> Floats:
        """``B beta`` for each cell."""
        return self.design.effects(parameters)[self.slots].sum(axis=0)


@dataclass(frozen=True)
class InverseCorrelation:
    """The inverse of ``R = rho**|j - k|`` (equation 36), which is tridiagonal even with gaps.

    Neighbours with correlation ``r = rho**gap`` are linked by ``-r / (1 - r**2)``, and add
    ``r**2 / (1 - r**2)`` to the unit diagonal of both. `links` is None for independent counts.
    """

    diagonal: Floats | float = 1.0
    links: Floats | None = None

    @classmethod
    def of(cls, gaps: Integers, rho: float) -> "InverseCorrelation":
        """The inverse for cells that lie *gaps* years apart, where a gap of 0 parts two sites.

        >>> InverseCorrelation.of(np.array([1, 0]), 0.5).times(np.array([1.0, 0.5, 3.0]))
        array([1., 0., 3.])
        """
        if rho == 0:
            return cls()
        by_gap = np.append(0, rho ** np.arange(1, gaps.max() + 1))
        links = -by_gap / (1 - by_gap**2)
        shares = (-by_gap * links)[gaps]
        diagonal = np.append(shares, 0) + 1
        diagonal[1:] += shares
        return cls(diagonal, links[gaps])

    def times(self, values: Floats) -> Floats:
        """``R^-1 values``."""
        product = self.diagonal * values
        if self.links is not None:
            product[:-1] += self.links * values[1:]
            product[1:] += self.links * values[:-1]
        return product


@dataclass(frozen=True)
class Information:
    """The blocks of the information matrix (equation 71), for an overdispersion of 1.

    `sites` is d, `shifts` is F (how far each site effect falls as a time parameter rises), and
    `profiled` is E, the information on the time parameters with the site effects profiled out.
    """

    sites: Floats
    shifts: Floats
    profiled: Floats


def site_levels(surveys: Surveys, roots: Floats, inverse: InverseCorrelation) -> Floats:
    """Each site's ``exp(alpha)`` (equation 44), given the roots of ``exp(B beta) / w``."""
    solved = inverse.times(roots)
    return surveys.by_site(solved * surveys.counts / roots) / surveys.by_site(solved * roots)


def score(surveys: Surveys, roots: Floats, inverse: InverseCorrelation) -> Floats:
    """``B' diag(mu) V^-1 (f - mu)`` (equation 40b), given the roots of mu."""
    terms = roots * inverse.times(surveys.counts / roots - roots)
    return surveys.design.sums(np.zeros_like(surveys.sites), 1, surveys.slots, terms)[0]


def information(surveys: Surveys, roots: Floats, inverse: InverseCorrelation) -> Information:
    """Equation 48 for ``Omega = diag(roots) R^-1 diag(roots)``, given the roots of mu."""
    design, slots = surveys.design, surveys.slots
    row_sums = roots * inverse.times(roots)
    sites = surveys.by_site(row_sums)
    crossed = design.sums(surveys.sites, len(sites), slots, row_sums)
    times = design.products(slots, slots, inverse.diagonal * roots**2)
    if inverse.links is not None:
        linked = design.products(slots[:, :-1], slots[:, 1:], inverse.links * roots[:-1] * roots[1:])
        times = times + linked + linked.T
    shifts = crossed / sites[:, None]
    return Information(sites, shifts, times - crossed.T @ shifts)
