"""One pass over the species, which adds each to the chains of its groups and regions, and notes what became of it."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from birdpop_core.data.annual_index import ALL, AnnualIndex
from birdpop_core.errors import DataError, InputError
from birdpop_core.indicators.indicator.chaining import Chain, Links, bounded_draws, is_bounded, why_left_out
from birdpop_core.indicators.species_groups import Groups
from birdpop_core.indicators.species_series import GUESSED, Remarks, SpeciesSeries, random_for
from birdpop_core.wording import year_ranges

_BOUNDED = "So that no one species rules, indices were held at 1% of their base, or to a tenfold change in a year"

_COLUMNS = ["species", "group", "used", "reason", "first_year", "last_year", "regions"]


class Linking:
    """Holds the running sums of the groups, and none of the species' own draws."""

    def __init__(self, groups: Groups, years: range, draws: int, seed: int) -> None:
        self._groups, self._years, self._draws, self._seed = groups, years, draws, seed
        self._links: dict[tuple[str, str], Links] = defaultdict(Links)
        self._rows: list[dict[str, Any]] = []
        self._remarks = Remarks()

    def add(self, species: str, index: AnnualIndex) -> None:
        random = random_for(species, self._seed)
        row = {"species": species, "group": self._groups.of.get(species), "reason": f"no index of {ALL!r} regions"}
        if ALL in index.regions:
            whole = SpeciesSeries.of(index, ALL, self._years)
            row |= {"reason": self._link(species, ALL, whole, random)}
            row |= {"first_year": min(whole.years, default=None), "last_year": max(whole.years, default=None)}
        regions = [region for region in index.regions if region != ALL]
        reasons = [self._link(species, name, SpeciesSeries.of(index, name, self._years), random) for name in regions]
        for reason in filter(None, reasons):
            self._remarks.add(f"Species were left out of the regions where they have {reason}", species)
        self._rows.append({**row, "regions": reasons.count("")})

    def chains(self, base: int | None) -> dict[tuple[str, str], Chain]:
        """By group and region, with ``all`` first in both."""
        if (ALL, ALL) not in self._links:
            raise DataError(f"No species can be used; {self._rows[0]['species']} has {self._rows[0]['reason']}.")
        whole = self._links[ALL, ALL].chained(base)
        if whole is None:
            raise DataError("No two years in a row are shared by most of the species, so there is nothing to chain.")
        if base not in (None, whole.base):
            raise InputError(f"`base` is {base}, but the indicator's years are {year_ranges(whole.years)}; choose one.")
        others = (key for key in self._groups.ordered(self._links) if key != (ALL, ALL))
        return {(ALL, ALL): whole} | {key: chain for key in others if (chain := self._links[key].chained(whole.base))}

    def species(self, whole: Chain) -> pd.DataFrame:
        """What became of each in the chain of the `whole`. All that was left out or assumed is also said."""
        changes = whole.changes
        for row in self._rows:
            row["reason"] = row["reason"] or ("" if row["species"] in changes else "no two years in a row")
            if row["reason"]:
                self._remarks.add(f"Species with {row['reason']} were left out", row["species"])
        for species in changes.columns[(changes.isna() & changes.ffill().notna() & changes.bfill().notna()).any()]:
            self._remarks.add("Some species' change across a gap in their years is not counted", species)
        self._remarks.say()
        table = pd.DataFrame(self._rows, columns=_COLUMNS).astype({"first_year": "Int64", "last_year": "Int64"})
        return table.assign(used=table["reason"] == "")

    def _link(self, species: str, region: str, series: SpeciesSeries, random: np.random.Generator) -> str:
        """Add one series, or give the reason why not."""
        if reason := why_left_out(series):
            return reason
        if series.guessed:
            self._remarks.add(GUESSED, species)
        if region == ALL and is_bounded(series):
            self._remarks.add(_BOUNDED, species)
        logs = bounded_draws(series, self._draws, random)
        for group in self._groups.holding(species):
            self._links[group, region].add(species, series.years, logs)
        return ""
