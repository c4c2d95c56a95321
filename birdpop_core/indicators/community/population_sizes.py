"""Species' population sizes, which put their trajectories on the scale of birds."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from birdpop_core.arrays import Floats, Integers
from birdpop_core.data.columns import header_key, numbers_in
from birdpop_core.data.traits import species_key
from birdpop_core.errors import InputError
from birdpop_core.indicators.index_table import refuse_rows, species_in
from birdpop_core.inference.summaries import normal_quantile
from birdpop_core.notices import listing, warn
from birdpop_core.wording import span, year_ranges

SIZE_COLUMNS = ("population", "lower", "upper", "from_year", "to_year")


class Size(NamedTuple):
    """The mean number of birds from one year to another, with its 95% limits."""

    species: str
    population: float
    lower: float
    upper: float
    from_year: float
    to_year: float

    def years_among(self, years: Integers) -> np.ndarray:
        """Which of the `years` the size is of."""
        if not (own := (years >= self.from_year) & (years <= self.to_year)).any():
            raise InputError(
                f"The population of {self.species} is of {span(int(self.from_year), int(self.to_year))}, but the "
                f"indices are of {year_ranges(years)}; give from_year and to_year among those."
            )
        return np.asarray(own)

    def birds(self, logs: Floats, years: Integers, random: np.random.Generator) -> Floats:
        """A log trajectory by year and draw, scaled so that its mean over these years is a draw of the population."""
        own = self.years_among(years)
        relative = np.exp((logs - logs[own].max(axis=0)).clip(max=30))
        return np.asarray(relative * self._drawn(logs.shape[1], random) / relative[own].mean(axis=0), np.float32)

    def _drawn(self, draws: int, random: np.random.Generator) -> Floats:
        """Each half is lognormal, so the median and both limits are those given. Toward a limit of 0 it is normal."""
        reach = random.standard_normal(draws) / normal_quantile(0.95)
        above = (self.upper / self.population) ** reach.clip(min=0)
        below = (self.population / self.lower) ** reach.clip(max=0) if self.lower > 0 else (1 + reach).clip(0, 1)
        return np.asarray(self.population * above * below)


def sizes_in(table: pd.DataFrame) -> dict[str, Size]:
    """By `species_key`, from species and the `SIZE_COLUMNS`. An empty limit is taken to be the population itself."""
    table = table.rename(columns=header_key).reset_index(drop=True)
    if absent := [name for name in ("species", *SIZE_COLUMNS) if name not in table]:
        raise InputError(f"The populations have no column {listing(absent)}; they have {listing(table.columns)}.")
    rows = pd.DataFrame(
        {"species": species_in(table, "The populations")} | {n: numbers_in(table, n) for n in SIZE_COLUMNS}
    )
    rows = rows.dropna(subset="population")
    size, years = rows["population"], rows[["from_year", "to_year"]]
    faults = {
        "more than one population; keep one row for each species": rows.duplicated("species"),
        "a population that is not above 0; correct it, or leave the species out": size <= 0,
        "an infinite value; correct it": np.isinf(rows[list(SIZE_COLUMNS)]).any(axis=1),
        "a population outside its own limits; check lower and upper": (size < rows["lower"]) | (size > rows["upper"]),
        "no whole from_year and to_year, in that order; give the years that its population is of": (
            (years % 1 != 0).any(axis=1) | (rows["from_year"] > rows["to_year"])
        ),
    }
    for fault, wrong in faults.items():
        refuse_rows(rows, wrong, fault)
    if len(exact := rows.loc[rows[["lower", "upper"]].isna().any(axis=1), "species"]):
        warn(f"Populations without limits were taken as exact ({len(exact):,}): {listing(exact)}.")
    return {species_key(row[0]): Size(*row) for row in rows.fillna({"lower": size, "upper": size}).to_numpy()}
