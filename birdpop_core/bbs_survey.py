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
    """The accepted runs of the Breeding Bird Survey, and the chosen species' counts on them. `read_bbs` gives one.

    A run is one survey of one route in one year.

    Attributes
    ----------
    runs
        A row for each run: site, year, observer, date, wind and sky (the survey's codes at the start), temperature (the
        mean of start and end, in °C) and time (the start, in hours after midnight). A detail that was not recorded, or
        is impossible, is missing.
    sites
        The routes' start points in EPSG:4326, with site, name, country, state, stratum, bcr (Bird Conservation Region),
        and longitude and latitude in degrees. A route without a possible start point is not among them.
    species
        A row for each species, with the names and taxonomy that `read_species_list` gives. The column runs is the
        number of runs that found it, and birds is the sum of its counts.
    warnings
        Sentences that say what was left out or assumed in reading.

    Examples
    --------
    >>> import tempfile
    >>> import birdpop_core as bp
    >>> run = "CountryNum,StateNum,Route,RPID,Year"
    >>> release = {  # made-up lines in the survey's layout
    ...     "SpeciesList.csv": ["AOU,English_Common_Name", "7550,Wood Thrush", "7560,Veery"],
    ...     "Routes.csv": [
    ...         "CountryNum,StateNum,Route,Latitude,Longitude,RouteTypeID,RouteTypeDetailID",
    ...         "840,49,1,46.9,-89.3,1,1",
    ...     ],
    ...     "Weather.csv": [f"{run},RunType", "840,49,1,101,2018,1", "840,49,1,101,2019,1"],
    ...     "Counts.csv": [f"{run},AOU,SpeciesTotal", "840,49,1,101,2018,7550,4", "840,49,1,101,2019,7560,2"],
    ... }
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for name, lines in release.items():
    ...         with open(f"{folder}/{name}", "w") as file:
    ...             for line in lines:
    ...                 print(line, file=file)
    ...     survey = bp.read_bbs(folder, species="all")
    >>> survey.summary()
    {'species': 2, 'routes': 1, 'runs': 2, 'first_year': 2018, 'last_year': 2019, 'birds': 6}
    """

    runs: pd.DataFrame
    sites: gpd.GeoDataFrame
    species: pd.DataFrame
    _sightings: tuple[pd.Series, ...] = field(repr=False)
    warnings: tuple[str, ...] = ()

    @cached_property
    def counts(self) -> pd.DataFrame:
        """One row for each species on each run, with 0 where it was not seen.

        The columns are those of `runs`, with count (birds on the whole route), species and aou (its code). A run whose
        record of a species gives no number has no row for that species. A table of more than 20 million rows is
        refused; use `counts_by_species` then.
        """
        rows = len(self.runs) * len(self.species)
        if rows > MAX_ROWS_IN_MEMORY:
            raise DataError(
                f"With their zeros these counts have {rows:,} rows, too many to hold as one table. "
                "Take them a species at a time from counts_by_species(), or choose fewer."
            )
        return pd.concat(self.counts_by_species(), ignore_index=True)

    def counts_by_species(self) -> Iterator[pd.DataFrame]:
        """The rows of `counts`, a species at a time, so that the whole survey needs little memory.

        Yields
        ------
        pandas.DataFrame
            One species' rows, in the order of `species`.
        """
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
