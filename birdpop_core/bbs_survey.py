"""What reading a release gives: counts with their zeros, and the routes' start points."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from birdpop_core.errors import DataError
from birdpop_core.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Rows of `BbsSurvey.counts`, at about 110 bytes each. `counts_by_species` has no such limit.
MAX_ROWS_IN_MEMORY = 20_000_000


@dataclass(frozen=True, eq=False)
class BbsSurvey(Result):
    """The accepted runs of the Breeding Bird Survey, and the chosen species' counts on them.

    Attributes:
        runs: site, year, observer, date, wind, sky, temperature (°C) and time (hours) of each run.
        sites: the routes' start points, in EPSG:4326.
        species: names and taxonomy of each species, the ``runs`` that had it, and its ``birds``.
    """

    runs: pd.DataFrame
    sites: gpd.GeoDataFrame
    species: pd.DataFrame
    _sightings: tuple[pd.Series, ...] = field(repr=False)
    warnings: tuple[str, ...] = ()

    @cached_property
    def counts(self) -> pd.DataFrame:
        """One row for each species on each run, with 0 where it was not seen."""
        rows = len(self.runs) * len(self.species)
        if rows > MAX_ROWS_IN_MEMORY:
            raise DataError(
                f"With their zeros these counts have {rows:,} rows, too many to hold as one table. "
                "Take them a species at a time from counts_by_species(), or choose fewer."
            )
        return pd.concat(self.counts_by_species(), ignore_index=True)

    def counts_by_species(self) -> Iterator[pd.DataFrame]:
        """The rows of `counts`, a species at a time, so that the whole survey needs little memory."""
        names, codes = self.species["species"], self.species["aou"]
        for name, aou, seen in zip(names, codes, self._sightings, strict=True):
            count = np.zeros(len(self.runs))
            count[seen.index] = seen
            table = self.runs.copy(deep=False)
            table.insert(2, "count", count)
            table.insert(3, "species", name)
            table.insert(4, "aou", aou)
            yield table[~np.isnan(count)] if seen.hasnans else table

    def summary(self) -> dict[str, Any]:
        """How many species, routes, runs and birds were read, and the years that they span."""
        return {
            "species": len(self.species),
            "routes": int(self.runs["site"].nunique()),
            "runs": len(self.runs),
            "first_year": int(self.runs["year"].min()),
            "last_year": int(self.runs["year"].max()),
            "birds": int(self.species["birds"].sum()),
        }

    def plot(self) -> Figure:
        """Where the routes lie, and how many were run in each year."""
        from birdpop_core.figures.coverage import plot_survey

        names = self.species["species"]
        return plot_survey(self.runs, self.sites, names.iloc[0] if len(names) == 1 else f"{len(names):,} species")

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"species": self.species}
