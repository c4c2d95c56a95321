"""Simulated counts from the Dail-Madsen model, with the true abundance, recruits and losses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from birdpop_core.dynamics.draws import DynamicsDraws
from birdpop_core.errors import InputError

TEMPERATURE_EFFECT = 0.05
TIME_EFFECT = -0.3
WIND_EFFECTS = (0.0, -0.15, -0.4)
SKY_EFFECTS = (0.0, -0.1, -0.3)


@dataclass(frozen=True, eq=False)
class SimulatedDynamics:
    """``counts`` (site, year, count and any weather) and the ``truth`` behind them, as one draw."""

    counts: pd.DataFrame
    truth: DynamicsDraws


def simulate_dynamics(
    sites: int | Sequence[str] = 100,
    years: Sequence[int] = range(2001, 2021),
    *,
    initial: ArrayLike = 10.0,
    recruitment: ArrayLike = 1.5,
    survival: ArrayLike = 0.85,
    detection: ArrayLike = 0.55,
    weather: bool = False,
    surveyed_share: float = 1.0,
    seed: int = 0,
) -> SimulatedDynamics:
    """Simulate counts from the Dail-Madsen model, in which birds survive, are recruited and are only partly detected.

    The birds at a site are ``N[1] ~ Poisson(initial)`` in the first year, and then
    ``N[t] = Binomial(N[t-1], survival) + Poisson(recruitment)``. A count is ``Binomial(N[t], detection)``.

    Parameters
    ----------
    sites
        The number of sites, which are then named ``s0001`` and so on; or their names.
    years
        The calendar years, in order. Each is one step of the model after the one before.
    initial
        The mean number of birds at a site in the first year: one number, or one for each site.
    recruitment
        The mean number of birds that join a site in a year, however many are there already: one number, or an array
        that broadcasts to (sites, years - 1).
    survival
        The probability that a bird survives and stays until the next year: one number, or an array that broadcasts to
        (sites, years - 1).
    detection
        The probability that a bird that is present is counted: one number, or an array that broadcasts to (sites,
        years). With `weather`, it is the probability at 15 °C, 5.5 hours after midnight, wind 0 and sky 0.
    weather
        Whether the counts gain the columns wind, sky, temperature and time, which move detection on the logit scale.
        Each °C adds 0.05 and each hour adds -0.3. Wind codes 1 and 2 add -0.15 and -0.4, and sky codes 1 and 2 add -0.1
        and -0.3.
    surveyed_share
        The probability that a site is surveyed in a year. A year without a survey has no row.
    seed
        The same seed gives the same birds and counts.

    Returns
    -------
    SimulatedDynamics
        Its `counts` are a table of site, year, count (birds) and any weather. Its `truth` is a `DynamicsDraws` of one
        draw, with the true birds, recruits and losses at every site in every year.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> simulated = bp.simulate_dynamics(3, range(2001, 2005), detection=1.0)
    >>> simulated.counts["count"].tolist() == simulated.truth.abundance().ravel().tolist()
    True
    """
    for name, value in {"survival": survival, "detection": detection, "surveyed_share": surveyed_share}.items():
        if not (np.min(np.asarray(value)) >= 0 and np.max(np.asarray(value)) <= 1):
            raise InputError(f"`{name}` is a probability, so it must lie between 0 and 1.")
    if not all(np.min(np.asarray(value)) >= 0 for value in (initial, recruitment)):
        raise InputError("`initial` and `recruitment` are numbers of birds, so they cannot be negative.")
    random = np.random.default_rng(seed)
    names = [f"s{i + 1:04d}" for i in range(sites)] if isinstance(sites, int) else list(sites)
    truth = _population(random, names, years, initial, recruitment, survival)
    abundance = truth.abundance()[0]
    counts = pd.DataFrame({"site": np.repeat(names, len(years)), "year": np.tile(years, len(names))})
    chance = np.broadcast_to(np.asarray(detection, float), abundance.shape).ravel()
    if weather:
        counts = counts.join(_weather(random, len(counts)))
        odds_ratio = np.exp(_weather_effect(counts))
        chance = chance * odds_ratio / (1 - chance + chance * odds_ratio)
    counts.insert(2, "count", random.binomial(abundance.ravel(), chance))
    surveyed = random.random(len(counts)) < surveyed_share
    return SimulatedDynamics(counts[surveyed].reset_index(drop=True), truth)


def _population(
    random: np.random.Generator,
    sites: Sequence[str],
    years: Sequence[int],
    initial: ArrayLike,
    recruitment: ArrayLike,
    survival: ArrayLike,
) -> DynamicsDraws:
    shape = (len(sites), len(years) - 1)
    first = random.poisson(np.asarray(initial, float), len(sites))
    recruits = random.poisson(np.asarray(recruitment, float), shape)
    loss_rate = 1 - np.broadcast_to(np.asarray(survival, float), shape)
    losses = np.empty(shape, np.int64)
    present = first
    for step in range(shape[1]):
        losses[:, step] = random.binomial(present, loss_rate[:, step])
        present = present - losses[:, step] + recruits[:, step]
    return DynamicsDraws(tuple(sites), tuple(years), first[None], recruits[None], losses[None])


def _weather(random: np.random.Generator, runs: int) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "wind": random.choice(len(WIND_EFFECTS), runs, p=(0.5, 0.3, 0.2)),
            "sky": random.choice(len(SKY_EFFECTS), runs, p=(0.5, 0.3, 0.2)),
            "temperature": random.normal(15, 4, runs).round(1),
            "time": random.normal(5.5, 0.4, runs).round(2),
        }
    )


def _weather_effect(runs: pd.DataFrame) -> NDArray[np.float64]:
    """What each run's weather adds to the logit of detection."""
    return np.asarray(
        np.take(WIND_EFFECTS, runs["wind"])
        + np.take(SKY_EFFECTS, runs["sky"])
        + TEMPERATURE_EFFECT * (runs["temperature"] - 15)
        + TIME_EFFECT * (runs["time"] - 5.5)
    )
