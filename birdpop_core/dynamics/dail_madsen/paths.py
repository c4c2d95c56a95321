"""Draws of every site's abundance, recruits and losses, each under its own draw of the parameters."""

from dataclasses import dataclass

import numpy as np

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.dail_madsen.model import Model, rates_of
from birdpop_core.dynamics.dail_madsen.predictive import discrepancies_of
from birdpop_core.dynamics.draws import Birds, DynamicsDraws
from birdpop_core.errors import FitError
from birdpop_core.inference.importance import WeightedPoints
from birdpop_core.progress import Progress

REPLICATES = 100
_MOST_AT_ONCE = 25


@dataclass(frozen=True, eq=False)
class Sample:
    """Row k of `parameters` goes with draw k of `birds`. `discrepancies` stacks `discrepancies_of`."""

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
                discrepancies[slots[draw]] = discrepancies_of(design, rates, paths, draw, random)
            done += len(slots)
    initial, recruits, losses = stores
    birds = DynamicsDraws(design.sites, design.years, initial, recruits, losses)
    return Sample(weighted.points[source], birds, discrepancies)


def _put(store: Birds, slots: Birds, birds: Birds) -> Birds:
    """Store some draws, in a wider type only when they need it."""
    store = store.astype(np.promote_types(store.dtype, np.min_scalar_type(birds.max())), copy=False)
    store[slots] = birds
    return store
