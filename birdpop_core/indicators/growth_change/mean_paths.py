"""The mean log index of each group's species in each region, and the changes in its growth."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from birdpop_core.arrays import Floats, Integers
from birdpop_core.data.annual_index import ALL
from birdpop_core.indicators.growth_change.contrast import Contrast
from birdpop_core.indicators.shared_regions import SharedRegions
from birdpop_core.indicators.species_groups import Groups
from birdpop_core.inference.summaries import summarise
from birdpop_core.trends.trajectories.result import TrajectoriesFit


class Pattern(NamedTuple):
    """A group's change in the `strata`, with its draws; its `sites` in degrees; and the log `path` of ``all``."""

    strata: gpd.GeoSeries
    estimate: Floats
    drawn: Floats
    sites: Floats
    path: pd.DataFrame


class MeanPaths:
    """Holds the running sums of the groups, and none of the species' own draws."""

    def __init__(self, regions: SharedRegions, groups: Groups, contrast: Contrast, level: float) -> None:
        self.regions, self._groups, self._contrast, self._level = regions, groups, contrast, level
        self._members: Counter[tuple[str, str]] = Counter()
        self._sums: dict[tuple[str, str], Floats] = {}
        self._sites: dict[str, list[Floats]] = defaultdict(list)
        self._species: list[pd.DataFrame] = []

    def add(self, species: str, fit: TrajectoriesFit, order: Integers, *, tabulate: bool) -> None:
        """A fit's draws in this `order`. With `tabulate`, the species also gets rows of its own."""
        weights = self.regions.weights_in(fit)
        names = list(weights.table["region"])
        logs = np.log(weights.mean(fit._draws[:, self._contrast.years - fit.years[0]]))
        logs = (logs - logs.mean(axis=1, keepdims=True))[..., order]
        for group in self._groups.holding(species):
            self._sites[group].append(shapely.get_coordinates(fit.sites.geometry.to_numpy()))
            for name, own in zip(names, logs, strict=True):
                self._sums[group, name] = self._sums.get((group, name), 0) + own
                self._members[group, name] += 1
        if tabulate:
            self._species.append(
                self._table({"species": species, "group": self._groups.of.get(species), "region": names}, logs)
            )

    def species(self) -> pd.DataFrame:
        return pd.concat(self._species, ignore_index=True)

    def changes(self) -> pd.DataFrame:
        tables = (
            self._table(
                {"group": group, "region": names, "species": [self._members[group, one] for one in names]}, logs
            )
            for group, names, logs in self._by_group()
        )
        return pd.concat(tables, ignore_index=True)

    def patterns(self) -> dict[str, Pattern]:
        found = {}
        for group, names, logs in self._by_group():
            rates, drawn = self._contrast.changes(logs[1:])
            earlier, later = np.median(rates, axis=-1)
            sites = np.unique(np.vstack(self._sites[group]), axis=0)
            path = pd.DataFrame(summarise(logs[0], self._level).T, self._contrast.years)
            found[group] = Pattern(self.regions.shapes[names[1:]], later - earlier, drawn, sites, path)
        return found

    def _table(self, keys: dict[str, object], logs: Floats) -> pd.DataFrame:
        return pd.DataFrame(keys).join(self._contrast.table(logs, self._level))

    def _by_group(self) -> Iterator[tuple[str, list[str], Floats]]:
        """Each group, its regions after ``all``, and their means by region, year and draw."""
        for group in self._groups.names:
            names = [name for name in (ALL, *self.regions.shapes.index) if (group, name) in self._sums]
            yield group, names, np.array([self._sums[group, name] / self._members[group, name] for name in names])
