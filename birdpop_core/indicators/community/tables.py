"""Birds and their change since the first year: of each species, and summed draw by draw over groups and regions."""

from __future__ import annotations

from collections import Counter

import numpy as np
import pandas as pd

from birdpop_core.arrays import Floats, Integers
from birdpop_core.data.annual_index import ALL
from birdpop_core.data.reshaping import stacked
from birdpop_core.indicators.community.species_birds import Birds
from birdpop_core.indicators.species_groups import Groups
from birdpop_core.inference.summaries import summarise

_ENDS = ("", "_lower", "_upper")
CHANGE, PERCENT = (tuple(name + end for end in _ENDS) for name in ("change", "percent_change"))


class Sums:
    """Holds the draws of the groups, and only the summaries of the species."""

    def __init__(self, groups: Groups, years: Integers, level: float) -> None:
        self._groups, self._years, self._level = groups, years, level
        self._sums: dict[tuple[str, str], Floats] = {}
        self._members: Counter[tuple[str, str]] = Counter()
        self._filled: dict[str, Floats] = {}
        self._species: dict[str, pd.DataFrame] = {}
        self._spans: dict[str, tuple[int, int]] = {}

    def add(self, birds: Birds) -> None:
        self._species[birds.species], self._spans[birds.species] = self._by_year(birds.drawn[ALL]), birds.span
        filled = birds.drawn[ALL] * ((self._years < birds.span[0]) | (self._years > birds.span[1]))[:, None]
        for group in self._groups.holding(birds.species):
            self._filled[group] = self._filled.get(group, 0) + filled
            for region, drawn in birds.drawn.items():
                self._sums[group, region] = self._sums.get((group, region), 0) + drawn.astype(float)
                self._members[group, region] += 1

    def totals(self) -> pd.DataFrame:
        """By group, region and year, with ``all`` first in both."""
        tables = {}
        for group, region in self._groups.ordered(self._sums):
            drawn = self._sums[group, region]
            filled = np.median(self._filled[group] / drawn.clip(min=1e-300), axis=1) if region == ALL else 0.0
            tables[group, region] = self._by_year(drawn).assign(
                species=self._members[group, region], filled_share=filled
            )
        return stacked(tables, ["group", "region"])

    def species_by_year(self) -> pd.DataFrame:
        table = stacked(self._species, ["species"])
        table.insert(1, "group", table["species"].map(self._groups.of))
        return table

    def species(self, table: pd.DataFrame) -> pd.DataFrame:
        """The last year of the `table` of `species_by_year`, from the greatest loss to the greatest gain."""
        first, last = (table[table["year"] == year].reset_index(drop=True) for year in self._years[[0, -1]])
        last = last.rename(columns={"year": "to"}).assign(birds_from=first["estimate"])
        last.insert(2, "from", first["year"])
        last[["first_year", "last_year"]] = list(self._spans.values())
        return last.sort_values("change", kind="stable", ignore_index=True)

    def _by_year(self, drawn: Floats) -> pd.DataFrame:
        change = drawn - drawn[0]
        with np.errstate(divide="ignore", invalid="ignore"):
            percent = 100 * change / np.where(drawn[0] > 0, drawn[0], np.nan)
        bands = np.vstack([summarise(one, self._level, skip_missing=True) for one in (drawn, change, percent)])
        columns = dict(zip(("estimate", "lower", "upper", *CHANGE, *PERCENT), bands, strict=True))
        return pd.DataFrame({"year": self._years, **columns, "probability_of_decline": (change < 0).mean(axis=1)})
