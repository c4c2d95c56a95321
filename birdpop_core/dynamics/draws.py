"""Posterior draws of abundance, recruits and losses for one species."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from birdpop_core.arrays import Floats, Integers
from birdpop_core.data.annual_index import AnnualIndex
from birdpop_core.dynamics.fitted_surveys import Surveys
from birdpop_core.errors import InputError

Birds = NDArray[np.integer[Any]]


@dataclass(frozen=True, eq=False, repr=False)
class DynamicsDraws:
    """Draws of one species' birds, recruits and losses at each site in each year.

    Abundance follows ``N[t] = N[t-1] - L[t] + R[t]``, with losses L and recruits R in whole birds. A fit of
    `fit_dail_madsen` holds one of these, and `read_draws` reads one. The arrays are kept in the smallest unsigned type
    that fits, so convert them before subtracting.

    Parameters
    ----------
    sites
        The ids of the sites, in the order of the arrays.
    years
        The consecutive calendar years, in order.
    initial
        The birds in the first year, shaped (draws, sites).
    recruits
        The birds gained since the year before, shaped (draws, sites, years - 1). They belong to ``years[1:]``.
    losses
        The birds lost since the year before, shaped as `recruits`.
    species
        The species' name, or None if it is not known.
    doubts
        The sentences that mark the fit as doubtful. By default there are none.
    only_misfit
        Whether the only doubt is the predictive check: that the counts scatter far more than the model allows.

    Examples
    --------
    >>> import numpy as np
    >>> import birdpop_core as bp
    >>> draws = bp.DynamicsDraws(
    ...     sites=("a",),
    ...     years=(2001, 2002, 2003),
    ...     initial=np.array([[5]]),
    ...     recruits=np.array([[[1, 0]]]),
    ...     losses=np.array([[[2, 3]]]),
    ... )
    >>> draws.abundance().tolist(), draws.survivors().tolist()
    ([[[5, 4, 1]]], [[[3, 1]]])
    """

    sites: tuple[str, ...]
    years: tuple[int, ...]
    initial: Birds
    recruits: Birds
    losses: Birds
    species: str | None = None
    doubts: tuple[str, ...] = ()
    only_misfit: bool = False
    _surveys: Surveys | None = None

    def __post_init__(self) -> None:
        shape = (len(self.initial), len(self.sites), len(self.years) - 1)
        if (self.initial.shape, self.recruits.shape, self.losses.shape) != (shape[:2], shape, shape):
            raise InputError(
                f"The draws do not match {len(self.sites)} sites and {len(self.years)} years. "
                "Give initial by draw and site, and recruits and losses also by year after the first."
            )
        for name in ("initial", "recruits", "losses"):
            object.__setattr__(self, name, _compact(getattr(self, name), name))

    def __len__(self) -> int:
        return len(self.initial)

    def __repr__(self) -> str:
        return f"DynamicsDraws({len(self)} draws, {len(self.sites)} sites, {len(self.years)} years)"

    @property
    def doubtful(self) -> bool:
        """Whether a diagnostic of the fit failed."""
        return bool(self.doubts)

    def abundance(self, sites: slice = slice(None)) -> NDArray[np.int32]:
        """Give the birds present in each year.

        Parameters
        ----------
        sites
            A slice of the sites by position, such as ``slice(0, 10)``. By default it is all of them.

        Returns
        -------
        numpy.ndarray
            Whole birds, shaped (draws, sites, years).
        """
        initial = self.initial[:, sites]
        steps = np.empty((*initial.shape, len(self.years)), np.int32)
        steps[..., 0] = initial
        steps[..., 1:] = self.recruits[:, sites]
        steps[..., 1:] -= self.losses[:, sites]
        return np.cumsum(steps, axis=2, out=steps)

    def survivors(self, sites: slice = slice(None)) -> NDArray[np.int32]:
        """Give the birds that remain from the year before, ``S[t] = N[t-1] - L[t]``.

        Parameters
        ----------
        sites
            A slice of the sites by position, such as ``slice(0, 10)``. By default it is all of them.

        Returns
        -------
        numpy.ndarray
            Whole birds, shaped (draws, sites, years - 1). They belong to ``years[1:]``.
        """
        return self.abundance(sites)[..., :-1] - self.losses[:, sites].astype(np.int32)

    def _sums(self) -> tuple[Integers, Integers, Integers]:
        """N, R and L over all sites, by draw and year."""
        initial, recruits, losses = (
            part.sum(axis=1, dtype=np.int64) for part in (self.initial, self.recruits, self.losses)
        )
        return np.column_stack([initial, recruits - losses]).cumsum(axis=1), recruits, losses

    def _annual_index(self, level: float) -> AnnualIndex:
        abundance = self._sums()[0].T[None].astype(float)
        return AnnualIndex.from_draws(abundance, years=self.years, units="birds at all sites", level=level)

    def _means(self) -> tuple[Floats, Floats, Floats]:
        """N, R and L over all draws, by site and year."""
        initial, recruits, losses = (part.mean(axis=0) for part in (self.initial, self.recruits, self.losses))
        return np.column_stack([initial, recruits - losses]).cumsum(axis=1).clip(min=0), recruits, losses


def _compact(birds: Birds, name: str) -> Birds:
    """The same whole numbers in the smallest unsigned type."""
    if birds.dtype.kind not in "iu" or birds.min(initial=0) < 0:
        raise InputError(f"The draws of {name} must be whole numbers of birds, zero or more.")
    return birds.astype(np.min_scalar_type(birds.max(initial=0)), copy=False)
