"""The working memory of the compiled code, used again for every site."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from birdpop_core.arrays import Floats

Records = NDArray[Any]

STORE_SIZE = 1 << 22

YEAR = np.dtype(
    [
        ("count", "i8"),  # 0 also where there was no survey, whose odds are 0
        ("logit", "f8"),  # of detection
        ("odds", "f8"),
        ("missed", "f8"),  # q = 1 - p
        ("log_missed", "f8"),
        ("unmarked", "f8"),  # mean number of birds present and never counted before this year
        ("loss_share", "f8"),  # P(lost this year | lost by this year and not counted since the last sighting)
        ("abundance", "f8"),  # E[N | counts]
        ("score", "f8"),  # derivative of the log-likelihood by the logit
        ("spread", "f8"),  # standard deviation of the logit, from missing covariates
        ("known_logit", "f8"),  # the logit with missing covariates at their means
        ("centre", "f8"),  # posterior mode of the standardised missing part of the logit
        ("scale", "f8"),  # and its standard deviation
    ]
)

SIGHTING = np.dtype(
    [
        ("year", "i8"),
        ("count", "f8"),
        ("odds", "f8"),
        ("missed", "f8"),
        ("unmarked", "f8"),
        ("stays", "f8"),  # P(a marked bird reaches the next sighting, or the end, without being counted)
        ("log_stays", "f8"),
        ("leaves", "f8"),  # P(it is lost first, without being counted)
        ("log_weight", "f8"),  # of each bird counted, in the reweighted model
        ("seen", "f8"),  # detection in the reweighted model
        ("unseen", "f8"),
        ("kept", "f8"),  # survival to the next sighting in the reweighted model
        ("dropped", "f8"),
        ("new", "f8"),  # mean number of birds counted for the first time
        ("before", "f8"),  # mean number of marked birds before the count
        ("innovation", "f8"),
        ("gain", "f8"),
        ("step", "f8"),
    ]
)

# Node 2e holds the marked birds before sighting e, and node 2e + 1 those after it. A state is
# `anchor + stride * i` with i from `low` to `high`; a move from the node before adds j to i.
NODE = np.dtype(
    [
        ("birds", "f8"),  # a mean or a draw
        ("move_mean", "f8"),
        ("move_variance", "f8"),
        ("own_mean", "f8"),
        ("own_precision", "f8"),
        ("variance", "f8"),
        ("anchor", "i8"),
        ("low", "i8"),
        ("high", "i8"),
        ("move_low", "i8"),
        ("move_high", "i8"),
        ("moves", "i8"),  # where in the store j = 0 lies
        ("predicted", "i8"),  # where i = 0 lies, before the node's own factor
        ("filtered", "i8"),  # and after it
    ]
)


class Rates(NamedTuple):
    """lambda, gamma, phi, 1 - phi and log(phi)."""

    initial: float
    recruitment: float
    survival: float
    loss: float
    log_survival: float


class Detection(NamedTuple):
    """The fields of `YEAR` that go with these names, by site and year."""

    logit: Floats
    odds: Floats
    log_missed: Floats
    spread: Floats


class Chain(NamedTuple):
    """Room for one site. `store` holds the probabilities, and `work[0]` adds up the effort spent."""

    years: Records
    sightings: Records
    nodes: Records
    store: Floats
    work: Floats


def new_chain(years: int) -> Chain:
    """Room for a site with this many years."""
    records = np.zeros(years, YEAR), np.zeros(years, SIGHTING), np.zeros(2 * years + 1, NODE)
    return Chain(*records, store=np.zeros(STORE_SIZE), work=np.zeros(1))
