"""Draws of every site's abundance, recruits and losses, each under its own draw of the parameters."""

from dataclasses import dataclass

import numpy as np

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.dail_madsen.chain.workspace import Rates
from birdpop_core.dynamics.dail_madsen.design import Design
from birdpop_core.dynamics.dail_madsen.model import Model, Paths, rates_of
from birdpop_core.dynamics.draws import Birds, DynamicsDraws
from birdpop_core.errors import FitError
from birdpop_core.inference.importance import WeightedPoints
from birdpop_core.progress import Progress

REPLICATES = 100
_MOST_AT_ONCE = 25


@dataclass(frozen=True, eq=False)
class Sample:
    """Row k of `parameters` goes with draw k of `birds`. `discrepancies` stacks `_discrepancies`."""

    parameters: Floats
    birds: DynamicsDraws
    discrepancies: Floats


def sample_paths(
    model: Model, weighted: WeightedPoints, draws: int, random: np.random.Generator, progress: Progress
) -> Sample:
    """Resample the parameters and sample the paths backward. The draws come in random order."""
    design = model.design
    sites, years = design.counts.shape
    source = weighted.resample(draws, random, offset=1 - random.random())
    stores: list[Birds] = [np.zeros((draws, sites, *steps), np.uint8) for steps in ((), (years - 1,), (years - 1,))]
    discrepancies, done = np.zeros((min(draws, REPLICATES), 2, 2)), 0
    for row in np.unique(source):
        uses, rates = np.flatnonzero(source == row), rates_of(weighted.points[row])
        for slots in np.array_split(uses, -(-len(uses) // _MOST_AT_ONCE)):
            progress(done / draws, "Drawing abundance, recruits and losses")
            paths = model.sample(weighted.points[row], len(slots), random)
            if paths is None:
                raise FitError("The model could not follow the counts under one draw; use fewer detection covariates.")
            stores = [_put(store, slots, birds) for store, birds in zip(stores, paths[:3], strict=True)]
            for draw in np.flatnonzero(slots < REPLICATES).tolist():
                discrepancies[slots[draw]] = _discrepancies(design, rates, paths, draw, random)
            done += len(slots)
    initial, recruits, losses = stores
    birds = DynamicsDraws(design.sites, design.years, initial, recruits, losses)
    return Sample(weighted.points[source], birds, discrepancies)


def _put(store: Birds, slots: Birds, birds: Birds) -> Birds:
    """Store some draws, in a wider type only when they need it."""
    store = store.astype(np.promote_types(store.dtype, np.min_scalar_type(birds.max())), copy=False)
    store[slots] = birds
    return store


def _discrepancies(design: Design, rates: Rates, paths: Paths, draw: int, random: np.random.Generator) -> Floats:
    """Freeman-Tukey ``sum((sqrt(y) - sqrt(E y))^2)``: rows first year and later years, columns counts and new counts.

    This is the posterior predictive check: both are predicted from the birds of the year before.
    A count is ``Binomial(N[t-1], phi p) + Poisson(gamma p)``, and in the first year ``Poisson(lambda p)``.
    Predicting it from its own year's N would be blind to flocks, which a fit absorbs as p near 1 and N = y.
    """
    steps = np.zeros(design.counts.shape, np.int64)
    steps[:, 1], steps[:, 2:] = paths.initial[draw], (paths.recruits[draw] - paths.losses[draw])[:, :-1]
    before = steps.cumsum(axis=1)[design.surveyed]
    later = np.nonzero(design.surveyed)[1] > 0
    detection = 1 / (1 + np.exp(-paths.logit[design.surveyed]))
    returning, arriving = rates.survival * detection, np.where(later, rates.recruitment, rates.initial) * detection
    expected = np.sqrt(before * returning + arriving)
    replicated = random.binomial(before, returning) + random.poisson(arriving)
    errors = (np.sqrt([design.counts[design.surveyed], replicated]) - expected) ** 2
    return np.array([errors @ ~later, errors @ later])
