"""One species' index in one region, on the log scale: its errors and its joint draws."""

from __future__ import annotations

import zlib
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from birdpop_core.arrays import Floats, Integers
from birdpop_core.data.annual_index import AnnualIndex
from birdpop_core.data.traits import species_key
from birdpop_core.errors import InputError
from birdpop_core.notices import listing, warn

FEWEST_DRAWS, MOST_DRAWS = 200, 10_000
_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class SpeciesSeries:
    """The `years` that have an `estimate`, and each one's `sd` on the log scale, which is 0 for an estimate of 0.

    An error that is missing is `guessed`: as the median of the others, or without any from the scatter of the series.
    """

    years: Integers
    estimate: Floats
    sd: Floats
    guessed: bool
    _correlation: Floats | None
    _drawn: Floats | None

    @classmethod
    def of(cls, index: AnnualIndex, region: str, years: range | None = None) -> SpeciesSeries:
        row, every = index.regions.index(region), np.array(index.years)
        known = np.isfinite(index.estimate[row]) & (True if years is None else np.isin(every, years))
        estimate = np.asarray(index.estimate[row, known], float)
        if index.draws is not None:
            drawn = _at_one_level(index.draws[row, known], estimate)
            return cls(every[known], estimate, np.where(estimate > 0, drawn.std(axis=1), 0), False, None, drawn)
        covariance = np.asarray(index.covariance)[row][np.ix_(known, known)]
        se = np.sqrt(np.diag(covariance).clip(min=0))
        with np.errstate(divide="ignore", invalid="ignore"):
            sd, correlation = np.where(estimate > 0, se / estimate, 0), covariance / np.outer(se, se)
        sd[np.isnan(sd) & np.isin(estimate, (1, 100))] = 0  # A base year's error is often left blank.
        if guessed := bool(np.isnan(sd).any()):
            sd[np.isnan(sd)] = np.median(sd[sd > 0]) if (sd > 0).any() else _scatter(estimate[estimate > 0])
        correlation = np.where(np.isfinite(correlation) & ~np.eye(len(sd), dtype=bool), correlation, 0)
        return cls(
            every[known], estimate, sd, guessed, correlation + np.eye(len(sd)) if correlation.any() else None, None
        )

    def log_draws(self, draws: int, random: np.random.Generator) -> Floats:
        """By year and draw: the fit's own, or else normal around the log of the estimate."""
        if self._drawn is not None:
            return self._drawn[:, shuffled(self._drawn.shape[1], draws, random)]
        errors = random.standard_normal((len(self.years), draws), np.float32)
        if self._correlation is not None:
            values, vectors = np.linalg.eigh(self._correlation)
            errors = (vectors * np.sqrt(values.clip(min=0))) @ vectors.T @ errors
        return np.asarray(np.log(self.estimate.clip(min=_TINY))[:, None] + self.sd[:, None] * errors, np.float32)


class Remarks:
    """Sentences that each hold for some species, so that one warning can list them all."""

    def __init__(self) -> None:
        self._species: dict[str, dict[str, None]] = defaultdict(dict)

    def add(self, remark: str, species: str) -> None:
        self._species[remark][species] = None

    def say(self) -> None:
        for remark, names in self._species.items():
            warn(f"{remark} ({len(names):,}): {listing(names)}.")


GUESSED = "Missing errors were taken from the species' other years, or else from the scatter of its index"


def random_for(species: str, seed: int) -> np.random.Generator:
    """Each species has its own random numbers, so adding one does not change the draws of the others."""
    return np.random.default_rng([seed, zlib.crc32(species_key(species).encode(errors="replace"))])


def shuffled(held: int, draws: int, random: np.random.Generator) -> Integers:
    """Which of a fit's draws to use. Fits with one seed share random numbers, so their errors would add up in step."""
    return np.concatenate([random.permutation(held) for _ in range(-(-draws // held))])[:draws]


def check_draws(draws: int) -> None:
    if not FEWEST_DRAWS <= draws <= MOST_DRAWS:
        raise InputError(f"`draws` must lie between {FEWEST_DRAWS} and {MOST_DRAWS:,}; it was {draws}.")


def chosen_years(from_year: int | None, to_year: int | None) -> range:
    """The years from one to the other, where either may be open."""
    years = range(0 if from_year is None else from_year, 3000 if to_year is None else to_year + 1)
    if len(years) < 2:
        raise InputError(f"`from_year` ({from_year}) must come before `to_year` ({to_year}).")
    return years


def _at_one_level(drawn: Floats, estimate: Floats) -> Floats:
    """Log draws, each scaled to the estimate's mean. An uncertain level, such as detection gives, is no trend."""
    level = drawn.sum(axis=0, dtype=float).clip(min=_TINY) / max(estimate.sum(), _TINY)
    return np.asarray(np.log((drawn / level).clip(min=np.maximum(estimate[:, None] * 1e-6, _TINY))), np.float32)


def _scatter(estimate: Floats) -> float:
    """Independent errors of variance v give second differences the variance 6 v."""
    return float(np.sqrt(np.mean(np.diff(np.log(estimate), 2) ** 2) / 6)) if len(estimate) > 2 else 0.0
