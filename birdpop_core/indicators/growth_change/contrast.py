"""The growth in two periods and its change, with an interval that allows for good and bad years.

A period's growth is the least-squares slope of the log index. Even a steady population gives two slopes that differ,
because years fluctuate. How much is judged from the slowest waves in the path that the two lines leave unexplained:
were the trend steady, the change would be just another of those (Müller and Watson's low-frequency inference).
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from birdpop_core.arrays import Floats, Integers
from birdpop_core.data.annual_index import Period, checked_periods, slope_weights
from birdpop_core.data.growth_classes import growth_class
from birdpop_core.data.growth_rates import as_percent
from birdpop_core.errors import DataError, InputError
from birdpop_core.inference.summaries import summarise
from birdpop_core.wording import span

FEWEST_YEARS, _WAVES = 5, 8
_ENDS = ("", "_lower", "_upper")


def two_periods(periods: Iterable[Period] | None, years: Sequence[int]) -> tuple[Period, Period]:
    """An earlier and a later period of 5 or more of the `years`. By default the two halves, which share a year."""
    if periods is None:
        if len(years) < 2 * FEWEST_YEARS - 1:
            raise DataError(
                f"The fits share {len(years)} years, and comparing two periods needs {2 * FEWEST_YEARS - 1}."
            )
        middle = years[(len(years) - 1) // 2]
        return (years[0], middle), (middle, years[-1])
    chosen = sorted(checked_periods(periods, years))
    if len(chosen) != 2 or chosen[0][1] > chosen[1][0]:
        raise InputError("`periods` must be two that do not overlap, such as 1990-2005 and 2005-2020.")
    for first, last in chosen:
        if last - first + 1 < FEWEST_YEARS:
            raise InputError(
                f"`periods` holds {span(first, last)}, but a growth rate needs {FEWEST_YEARS} years or more."
            )
    return chosen[0], chosen[1]


@dataclass(frozen=True, eq=False)
class Contrast:
    """Weights on the `years` of two periods: of their `slopes`, and of each draw's `noise` in the change.

    The noise is the same linear function in every region, so fluctuations that regions share do not average out.
    """

    years: Integers
    slopes: Floats
    noise: Floats

    @classmethod
    def of(cls, periods: tuple[Period, Period], draws: int, random: np.random.Generator) -> Contrast:
        years = np.unique(np.concatenate([np.arange(first, last + 1) for first, last in periods]))
        slopes, time = np.zeros((2, len(years))), years - years[0]
        for weights, (first, last) in zip(slopes, periods, strict=True):
            within = (years >= first) & (years <= last)
            weights[within] = slope_weights(years[within])
        change, later = slopes[1] - slopes[0], (years - periods[1][0]).clip(min=0)
        apart = [years >= periods[1][0]] if periods[0][1] < periods[1][0] else []
        lines = np.column_stack([np.ones(len(years)), time, later, change, *apart])
        rest = np.eye(len(years)) - lines @ np.linalg.pinv(lines, 1e-10)
        # The leading components of a random walk are the slowest waves.
        waves = np.linalg.eigh(rest @ np.minimum.outer(time, time) @ rest)[1][:, -min(_WAVES, round(rest.trace())) :]
        count = waves.shape[1]
        student = random.standard_normal((count, draws)) / np.sqrt(random.chisquare(count, draws))
        return cls(years, slopes, np.linalg.norm(change) * waves @ student)

    def changes(self, logs: Floats) -> tuple[Floats, Floats]:
        """From log indices by region, year and draw: the two growth rates, and draws of their change, in percent."""
        slopes, noise = np.moveaxis(self.slopes @ logs, 1, 0), np.einsum("ryd,yd->rd", logs, self.noise)
        return as_percent(slopes), as_percent(slopes[1] + noise / 2) - as_percent(slopes[0] - noise / 2)

    def table(self, logs: Floats, level: float) -> pd.DataFrame:
        """A row for each region: earlier and later, estimate, their limits, probability_of_fall and class."""
        rates, change = self.changes(logs)
        earlier, later, (_, lower, upper) = (summarise(one, level) for one in (*rates, change))
        columns = {
            name + end: band
            for name, bands in (("earlier", earlier), ("later", later))
            for end, band in zip(_ENDS, bands, strict=True)
        }
        table = pd.DataFrame(columns).assign(estimate=later[0] - earlier[0], lower=lower, upper=upper)
        classes = [growth_class(*row) for row in zip(earlier[0], *later[1:], lower, upper, strict=True)]
        return table.assign(probability_of_fall=(change < 0).mean(axis=1), **{"class": classes})
