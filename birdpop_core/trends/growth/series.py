"""Sorting a table of counts into the series that can be fitted and those that cannot."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from birdpop_core.arrays import Floats
from birdpop_core.data.counts import surveyed
from birdpop_core.data.growth_rates import as_percent
from birdpop_core.errors import DataError
from birdpop_core.notices import counted, listing, warn

FEWEST_SURVEYS = 5
LEAST_SCATTER = 1e-8


@dataclass(frozen=True)
class Series:
    """The surveys of one site in order of time. `site` is empty where the counts name none."""

    site: str
    years: Floats
    counts: Floats

    def fault(self) -> str:
        """Why the series cannot be fitted, with the way out; empty if it can."""
        faults = []
        repeated = self.years[1:][self.years[1:] == self.years[:-1]]
        if len(repeated):
            remedy = "keep one, or give `visits`" + ("" if self.site else ", or name the sites with `site_column`")
            faults.append(f"more than one count for {_years(np.unique(repeated))}, a repeated year ({remedy})")
        if not self.counts.all():
            faults.append(
                f"a zero count, which has no logarithm, in {_years(self.years[self.counts == 0])} "
                "(choose other years, or use trim or route-trends)"
            )
        if len(self.years) < FEWEST_SURVEYS:
            faults.append(
                f"only {counted(len(self.years), 'count')}, which is too short (at least {FEWEST_SURVEYS} are needed)"
            )
        if not faults and np.ptp(rates := np.diff(np.log(self.counts)) / np.diff(self.years)) < LEAST_SCATTER:
            faults.append(f"a change of exactly {as_percent(rates[0]):.4g}% every year, so no noise to estimate")
        return ", and ".join(faults)


def sorted_series(counts: pd.DataFrame) -> tuple[list[Series], pd.DataFrame]:
    """The series to fit, in the order of the table, and the site and reason of each that is skipped."""
    every = _split(counts)
    faults = [series.fault() for series in every]
    skipped = pd.DataFrame(
        [(series.site, fault) for series, fault in zip(every, faults, strict=True) if fault], columns=["site", "reason"]
    )
    reasons = [f"site {site} has {fault}" for site, fault in skipped.head(3).itertuples(index=False)]
    if len(every) == 1 and faults[0]:
        raise DataError(f"The series{f' of site {every[0].site}' if every[0].site else ''} has {faults[0]}.")
    if len(skipped) == len(every):
        raise DataError(f"None of the {len(every):,} series can be fitted. For example, {'; '.join(reasons)}.")
    if len(skipped):
        warn(
            f"{len(skipped):,} of {len(every):,} series could not be fitted ({listing(skipped['site'], most=10)}); "
            f"the table of skipped series gives each reason. {'For example, ' if len(skipped) > 3 else 'Here '}"
            f"{'; '.join(reasons)}."
        )
    with_zero = sum(not series.counts.all() for series in every)
    if with_zero:
        warn(
            f"Skipping {counted(with_zero, 'series', 'series')} with a zero leaves out the sites where the species is "
            "scarce, arriving or vanishing, so the fitted sites may not represent the rest; route-trends keeps them."
        )
    return [series for series, fault in zip(every, faults, strict=True) if not fault], skipped


def _split(counts: pd.DataFrame) -> list[Series]:
    table = counts.assign(site=counts.get("site", ""), row=np.arange(len(counts)))
    if "year" in table:
        # `surveyed` wants whole years and no repeats. Here a time may have a fraction, and a repeat fails one series.
        times = pd.to_numeric(table["year"], errors="coerce").astype(float)
        table = table.assign(exact_year=times, year=np.floor(times).astype(object).where(times.notna(), table["year"]))
    sites = pd.Index(table["site"].dropna().astype(str).unique())
    table = surveyed(table, key=("site", "year", "row"))
    number = sites.get_indexer(table["site"])
    order = np.lexsort((table["exact_year"], number))
    ends = np.cumsum(np.bincount(number, minlength=len(sites)))[:-1]
    years, values = (np.split(table[name].to_numpy()[order], ends) for name in ("exact_year", "count"))
    return [Series(*parts) for parts in zip(sites, years, values, strict=True)]


def _years(years: Floats) -> str:
    return listing(f"{year:.10g}" for year in years)
