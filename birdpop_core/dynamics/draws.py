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
    """Whole birds by draw, site and year, with ``N[t] = N[t-1] - L[t] + R[t]``.

    ``initial`` is N in the first year, shaped (draws, sites). ``recruits`` (R) and ``losses`` (L)
    are shaped (draws, sites, years - 1) and belong to ``years[1:]``. They are held in the smallest
    unsigned type that fits, so convert them before subtracting. ``doubts`` are the sentences that
    mark the fit as doubtful, and ``only_misfit`` says that the predictive check is the only one.

    >>> draws = DynamicsDraws(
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
        """N, shaped (draws, sites, years), for all sites or a slice of them."""
        initial = self.initial[:, sites]
        steps = np.empty((*initial.shape, len(self.years)), np.int32)
        steps[..., 0] = initial
        steps[..., 1:] = self.recruits[:, sites]
        steps[..., 1:] -= self.losses[:, sites]
        return np.cumsum(steps, axis=2, out=steps)

    def survivors(self, sites: slice = slice(None)) -> NDArray[np.int32]:
        """``S[t] = N[t-1] - L[t]``, shaped (draws, sites, years - 1)."""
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
