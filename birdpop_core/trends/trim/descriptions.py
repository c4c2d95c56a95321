"""Tables that describe the counts: by cell, by site, by year and in all."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from birdpop_core.trends.trim.count_array import CountTable
from birdpop_core.trends.trim.stratum import StratumFit


def cell_table(fit: StratumFit) -> pd.DataFrame:
    """Every site and year (and month), with its observed, fitted and imputed count, all unweighted."""
    table = fit.table
    site, year, month = np.indices(table.counts.shape).reshape(3, -1)
    columns = {"site": pd.Index(table.sites).take(site), "year": table.years[year]}
    if table.months:
        columns["month"] = pd.Index(table.months).take(month)
    observed, fitted = table.counts.ravel(), fit.expected.ravel()
    columns |= {"observed": observed, "fitted": fitted, "imputed": np.where(np.isnan(observed), fitted, observed)}
    if (table.weights != 1).any():
        columns["weight"] = table.weights.ravel()
    return pd.DataFrame(columns)


def site_table(fit: StratumFit, grand_total: float) -> pd.DataFrame:
    """Each site's level, its share of the *grand_total*, and how far its counts stray from the model."""
    table, cells = fit.table, (1, 2)
    surveyed = table.counts >= 0
    imputed = np.where(surveyed, table.counts, fit.expected)
    return pd.DataFrame(
        {
            "site": table.sites,
            "surveys": surveyed.sum(axis=cells),
            "mean_observed": np.nanmean(table.counts, axis=cells),
            "mean_imputed": imputed.mean(axis=cells),
            "share_of_total": (table.weights * imputed).sum(axis=cells) / grand_total,
            "share_imputed": (imputed * ~surveyed).sum(axis=cells) / imputed.sum(axis=cells),
            "dispersion": np.nanmean((table.counts - fit.expected) ** 2 / fit.expected, axis=cells),
            "site_effect": np.log(fit.solution.levels),
        }
    )


def year_table(tables: Iterable[CountTable]) -> pd.DataFrame:
    """For each year, the numbers of positive, zero and missing counts, and the birds counted."""
    parts = [
        pd.DataFrame(
            {
                "year": table.years,
                "positive": (table.counts > 0).sum(axis=(0, 2)),
                "zero": (table.counts == 0).sum(axis=(0, 2)),
                "missing": np.isnan(table.counts).sum(axis=(0, 2)),
                "birds": np.nansum(table.counts, axis=(0, 2)),
            }
        )
        for table in tables
    ]
    years = pd.concat(parts).groupby("year", as_index=False).sum()
    return years.assign(mean_count=years["birds"] / (years["positive"] + years["zero"]))
