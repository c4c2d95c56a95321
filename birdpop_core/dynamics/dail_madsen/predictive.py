"""The posterior predictive check: the counts beside new ones, both predicted from the birds of the year before."""

from __future__ import annotations

import numpy as np

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.dail_madsen.chain.workspace import Rates
from birdpop_core.dynamics.dail_madsen.design import Design
from birdpop_core.dynamics.dail_madsen.model import Paths


def discrepancies_of(design: Design, rates: Rates, paths: Paths, draw: int, random: np.random.Generator) -> Floats:
    """Freeman-Tukey ``sum((sqrt(y) - sqrt(E y))^2)``: rows first year and later years, columns counts and new counts.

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
