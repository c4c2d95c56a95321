"""A population's tables for some regions and the whole range: birds by year, changes, and sources of uncertainty."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from birdpop_core.abundance.calibration.result import BANDS
from birdpop_core.abundance.population.bird_draws import BirdDraws
from birdpop_core.arrays import Floats
from birdpop_core.data.annual_index import AnnualIndex, Period
from birdpop_core.data.growth_rates import RATES
from birdpop_core.inference.summaries import summarise
from birdpop_core.progress import Progress, no_progress


@dataclass(frozen=True, eq=False)
class RegionSums:
    """Regions by their `names` and their `weights` on the knots."""

    names: Sequence[str]
    weights: sparse.csr_array
    draws: BirdDraws
    years: tuple[int, ...]
    level: float

    def only(self, name: str) -> RegionSums:
        """One of the regions alone."""
        return replace(self, names=[name], weights=self.weights[[self.names.index(name)]])

    def drawn(self, year: int) -> Floats:
        """Birds by region and draw."""
        return self.draws.sums(self.weights, year - self.years[0])

    def bands(self, year: int, drawn: Floats | None = None) -> Floats:
        """The estimate and the limits of a year's birds, by band and region."""
        limits = summarise(self.drawn(year) if drawn is None else drawn, self.level)[1:]
        return np.vstack([self.weights @ self.draws.estimate(year - self.years[0]), limits])

    def by_year(self, progress: Progress = no_progress) -> pd.DataFrame:
        """region, year, estimate, lower, upper. Only one year's draws are held at a time."""
        years = []
        for done, year in enumerate(self.years):
            progress(done / len(self.years), "Summing the regions")
            years.append(self.bands(year))
        rows = pd.MultiIndex.from_product([self.names, self.years], names=["region", "year"])
        return pd.DataFrame(np.stack(years, axis=-1).reshape(len(BANDS), -1).T, rows, BANDS).reset_index()

    def index(self, units: str, years: Sequence[int] | None = None) -> AnnualIndex:
        """The birds of these years, by default all, with their draws."""
        years = self.years if years is None else years
        drawn = np.stack([self.drawn(year) for year in years], axis=1)
        estimate, lower, upper = np.stack([self.bands(year, drawn[:, at]) for at, year in enumerate(years)], axis=-1)
        return AnnualIndex(
            regions=tuple(self.names),
            years=tuple(years),
            estimate=estimate,
            lower=lower,
            upper=upper,
            draws=drawn,
            units=units,
            level=self.level,
        )

    def changes(self, periods: Sequence[Period]) -> pd.DataFrame:
        """A row for each region and period, as `PopulationFit.changes` describes."""
        tables = []
        for period in periods:
            index = self.index("", period)
            (before, after), drawn = index.estimate.T, np.asarray(index.draws)
            _, lower, upper = summarise(drawn[:, 1] - drawn[:, 0], self.level)
            trends = index.trends().rename(columns=dict(zip(BANDS, RATES, strict=True)))
            birds = {
                "estimate": after - before,
                "lower": lower,
                "upper": upper,
                "birds_from": before,
                "birds_to": after,
            }
            tables.append(pd.concat([trends.iloc[:, :3], pd.DataFrame(birds), trends.iloc[:, 3:]], axis=1))
        return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)

    def uncertainty(self, year: int, factors: Mapping[str, Floats]) -> pd.DataFrame:
        """region, source, share: each source's part of the variance of the log of a year's birds.

        The first two are nearly independent, and the rest wholly so. A region without birds has no rows.
        """
        recent = self.weights @ self.draws.counted(None)
        held = (recent > 0).all(axis=1)
        sources = {
            "calibration in this place": recent[held],
            "trajectory to this year": (self.weights @ self.draws.counted(year - self.years[0]))[held] / recent[held],
            "choice of routes": self.draws.sampling,
            **factors,
        }
        variances = pd.DataFrame(
            {name: np.log(values.clip(min=1e-300)).var(axis=-1) for name, values in sources.items()},
            pd.Index(self.names, name="region")[held],
        )
        shares = variances.div(variances.sum(axis=1), axis=0).rename_axis(columns="source")
        return shares.stack().rename("share").reset_index()
