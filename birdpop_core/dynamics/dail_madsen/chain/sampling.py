"""Backward sampling of a site's abundance, recruits and losses."""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.dail_madsen.chain.compiler import inlined_kernel, kernel
from birdpop_core.dynamics.dail_madsen.chain.workspace import Chain, Rates, Records

_INVERSION_LIMIT = 25.0  # the mean up to which searching the distribution beats NumPy's samplers


@kernel
def sample_nodes(random: Generator, nodes: Records, store: Floats, found: int, stride: int) -> None:
    """Set each node's `birds` to a draw, from the last to the first, given the forward probabilities."""
    state = 0
    for n in range(2 * found, 0, -1):
        previous, node = nodes[n - 1], nodes[n]
        first, last = max(node.move_low, state - previous.high), min(node.move_high, state - previous.low)
        # Small moves are the likely ones, so the search starts with them.
        move, end, step = (first, last, 1) if n % 2 else (last, first, -1)
        if move != end:
            left = random.random() * store[np.uint64(node.predicted + state)]
            while move != end:
                left -= store[np.uint64(node.moves + move)] * store[np.uint64(previous.filtered + state - move)]
                if left < 0:
                    break
                move += step
        state -= move
        previous.birds = previous.anchor + stride * state


@kernel
def sample_years(
    random: Generator, chain: Chain, found: int, rates: Rates, recruits: NDArray[np.int32], losses: NDArray[np.int32]
) -> int:
    """Draw each year's recruits and losses given the nodes' `birds`. Gives N in the first year.

    Going back in time, an unmarked bird is a recruit with probability gamma / u, a Poisson number of
    unmarked birds was lost, and the marked birds that left between two sightings are given their years.
    """
    years, nodes, leaving = chain.years, chain.nodes, 0
    if found > 0:
        last = chain.sightings[found - 1]
        leaving = _binomial(random, int(nodes[2 * found - 1].birds), last.leaves / (last.stays + last.leaves))
    unmarked = _poisson(random, years[-1].unmarked * years[-1].missed)
    for t in range(len(years) - 1, -1, -1):
        year = years[t]
        if year.count > 0:
            found -= 1
            unmarked += int(nodes[2 * found + 1].birds - nodes[2 * found].birds)
            leaving = int(nodes[2 * found - 1].birds - nodes[2 * found].birds) if found > 0 else 0
        if t > 0:
            arrived = _binomial(random, unmarked, rates.recruitment / year.unmarked)
            lost_unmarked = _poisson(random, years[t - 1].unmarked * years[t - 1].missed * rates.loss)
            lost_marked = _binomial(random, leaving, year.loss_share)
            recruits[t - 1], losses[t - 1] = arrived, lost_unmarked + lost_marked
            unmarked += lost_unmarked - arrived
            leaving -= lost_marked
    return unmarked


@inlined_kernel
def _poisson(random: Generator, mean: float) -> int:
    if mean > _INVERSION_LIMIT:
        return _large_poisson(random, mean)
    left = random.random()
    if left < 1 - mean:
        return 0
    drawn, chance = 0, math.exp(-mean)
    while left > chance > 0:
        left -= chance
        drawn += 1
        chance *= mean / drawn
    return drawn


@inlined_kernel
def _binomial(random: Generator, trials: int, chance: float) -> int:
    if trials == 0 or chance >= 1:
        return trials
    rare = min(chance, 1 - chance)
    drawn = (
        _many_successes(random, trials, rare)
        if trials * rare > _INVERSION_LIMIT
        else _few_successes(random, trials, rare)
    )
    return drawn if chance <= 0.5 else trials - drawn


@kernel
def _large_poisson(random: Generator, mean: float) -> int:
    return random.poisson(mean)


@kernel
def _many_successes(random: Generator, trials: int, chance: float) -> int:
    return random.binomial(trials, chance)


@kernel
def _few_successes(random: Generator, trials: int, chance: float) -> int:
    left = random.random()
    if left < 1 - trials * chance:
        return 0
    drawn, term, odds = 0, (1 - chance) ** trials, chance / (1 - chance)
    while left > term and drawn < trials:
        left -= term
        term *= odds * (trials - drawn) / (drawn + 1)
        drawn += 1
    return drawn
