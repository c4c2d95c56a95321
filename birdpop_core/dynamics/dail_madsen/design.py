"""Counts and detection covariates as the arrays that the model works on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core.arrays import Floats, Integers
from birdpop_core.errors import DataError, InputError
from birdpop_core.notices import counted, listing, warn

RATE_NAMES = ("log_lambda", "log_gamma", "logit_phi", "logit_p")
WEATHER = ("wind", "sky", "temperature", "time")
CODES = ("wind", "sky", "observer", "site")
FEWEST_YEARS = 3
LARGEST_COUNT = 1_000_000
MOST_COEFFICIENTS = 60


@dataclass(frozen=True, eq=False)
class Design:
    """Counts by site and year, 0 where `surveyed` is false, and the covariates by site, year and column.

    A numeric column is centred and divided by its entry of `units`; where it is `missing` it is 0.
    `references` words the covariates at which detection is ``logit_p``.
    """

    sites: tuple[str, ...]
    years: tuple[int, ...]
    counts: Integers
    surveyed: NDArray[np.bool_]
    columns: Floats
    missing: NDArray[np.bool_]
    names: tuple[str, ...]
    units: Floats
    references: dict[str, float | str]

    @property
    def collinear(self) -> bool:
        """Whether some covariates only repeat others, which makes the likelihood's Hessian exactly singular."""
        rows = self.columns[self.surveyed]
        rows = np.column_stack([np.ones(len(rows)), rows])
        return bool(np.linalg.matrix_rank(rows.T @ rows, hermitian=True) < rows.shape[1])

    def subsample(self, most_sites: int) -> Design:
        """No covariates, and at most this many sites, spread evenly from the richest to the poorest."""
        order = np.argsort(-self.counts.sum(axis=1), kind="stable")
        step = math.ceil(len(order) / most_sites)
        rows = order[min(step // 2, np.count_nonzero(self.counts.any(axis=1)) // 2) :: step]
        return replace(
            self,
            sites=tuple(self.sites[row] for row in rows),
            counts=self.counts[rows],
            surveyed=self.surveyed[rows],
            columns=self.columns[rows, :, :0],
            missing=self.missing[rows, :, :0],
            names=(),
            units=self.units[:0],
            references={},
        )


def build_design(rows: pd.DataFrame, years: range, covariates: Sequence[str] | None, min_surveys: int | None) -> Design:
    """Arrange surveyed rows. Sites with too few surveys are left out; sites without the species stay."""
    _check_counts(rows, years)
    names = _covariate_names(rows, covariates)
    rows = _well_surveyed(rows, years, min_surveys)
    site, sites = pd.factorize(rows["site"])
    place = (site, rows["year"].to_numpy() - years.start)
    counts = np.zeros((len(sites), len(years)), np.int64)
    surveyed = np.zeros(counts.shape, bool)
    counts[place], surveyed[place] = rows["count"], True
    table, units, references = _covariate_table(rows, names)
    columns = np.zeros((*counts.shape, table.shape[1]))
    columns[place] = table
    missing = np.isnan(columns)
    columns[missing] = 0
    return Design(tuple(sites), tuple(years), counts, surveyed, columns, missing, tuple(table), units, references)


def _check_counts(rows: pd.DataFrame, years: range) -> None:
    if (found := rows["year"].nunique()) < FEWEST_YEARS:
        raise DataError(
            f"The Dail-Madsen model needs surveys in at least {FEWEST_YEARS} years, and "
            f"{years.start}-{years[-1]} has them in {found}; choose a longer period."
        )
    for faulty, fault in (
        (rows["count"] % 1 != 0, "is not a whole number; the model counts single birds, so round it"),
        (rows["count"] > LARGEST_COUNT, f"is above the limit of {LARGEST_COUNT:,}; correct it, or leave the site out"),
    ):
        if faulty.any():
            row = rows[faulty].iloc[0]
            raise InputError(f"The count {row['count']:.10g} at site {row['site']} in {row['year']} {fault}.")


def _covariate_names(rows: pd.DataFrame, chosen: Sequence[str] | None) -> list[str]:
    if chosen is None:
        return [name for name in WEATHER if name in rows]
    names = list(dict.fromkeys([chosen] if isinstance(chosen, str) else chosen))
    usable = [name for name in rows.columns if name != "count" and name not in RATE_NAMES]
    if absent := [name for name in names if name not in usable]:
        raise InputError(f"Detection cannot depend on {listing(absent)}; choose among {listing(usable)}, or none.")
    return names


def _well_surveyed(rows: pd.DataFrame, years: range, min_surveys: int | None) -> pd.DataFrame:
    needed = math.ceil(4 * len(years) / 7) if min_surveys is None else min_surveys
    if needed < 1:
        raise InputError(f"The least number of surveys of a site must be 1 or more; it was {needed}.")
    surveys = rows.groupby("site", sort=False)["year"].size()
    period = f"{years.start}-{years[-1]}"
    if surveys.max() < needed:
        raise DataError(
            f"No site has {needed} surveys in {period}; the most is {surveys.max()}. "
            "Lower `min_surveys`, or choose other years."
        )
    sparse = rows["site"].isin(dropped := surveys.index[surveys < needed])
    if len(dropped):
        warn(f"Left out {counted(len(dropped), 'site')} with under {needed} surveys in {period}: {listing(dropped)}.")
    if not rows.loc[~sparse, "count"].any():
        advice = "lower `min_surveys`" if rows["count"].any() else "choose other years or another species"
        raise DataError(f"No bird was counted in {period} at the sites with at least {needed} surveys; {advice}.")
    return rows[~sparse]


def _covariate_table(rows: pd.DataFrame, names: list[str]) -> tuple[pd.DataFrame, Floats, dict[str, float | str]]:
    columns: dict[str, pd.Series] = {}
    units: list[float] = []
    references: dict[str, float | str] = {}
    for name in names:
        values = rows[name]
        if values.nunique() < 2:
            warn(f"Left {name} out of detection, because it {'never varies' if values.count() else 'has no values'}.")
        elif name in CODES or not pd.api.types.is_numeric_dtype(values) or pd.api.types.is_bool_dtype(values):
            references[name], indicators = _indicators(name, values)
            columns |= indicators
            units += [1.0] * len(indicators)
        else:
            values = _numbers(name, values)
            references[name] = float(values.mean())
            columns[name] = (values - values.mean()) / values.std()
            units.append(values.std())
    if len(columns) > MOST_COEFFICIENTS:
        raise InputError(f"Detection would have {len(columns)} coefficients; use at most {MOST_COEFFICIENTS}.")
    return pd.DataFrame(columns, index=rows.index, dtype=float), np.array(units), references


def _numbers(name: str, values: pd.Series) -> pd.Series:
    values = values.astype(float)
    if np.isinf(values).any():
        raise InputError(f"The covariate {name} holds an infinite value; correct it, or leave the cell empty.")
    if gaps := values.isna().sum():
        warn(
            f"{name} is missing in {counted(gaps, 'survey')}, and is integrated there over a normal "
            f"distribution with mean {values.mean():.4g} and standard deviation {values.std():.3g}."
        )
    return values


def _indicators(name: str, values: pd.Series) -> tuple[str, dict[str, pd.Series]]:
    """The first category, and a column of 0 and 1 for each other. A missing one becomes the commonest."""
    categories = values.astype("category").cat.remove_unused_categories().cat
    labels = [f"{label:.12g}" if isinstance(label, float) else str(label) for label in categories.categories]
    if len(labels) > MOST_COEFFICIENTS:
        raise InputError(
            f"The covariate {name} has {len(labels):,} categories ({listing(labels, most=3)}), above the limit of "
            f"{MOST_COEFFICIENTS}; group them or, if it is a measurement, make every cell a number."
        )
    codes = categories.codes
    if gaps := (codes < 0).sum():
        commonest = int(np.bincount(codes[codes >= 0]).argmax())
        warn(
            f"{name} is missing in {counted(gaps, 'survey')}, and is taken there as {labels[commonest]}, the commonest."
        )
        codes = codes.mask(codes < 0, commonest)
    return labels[0], {f"{name}[{label}]": codes == code for code, label in enumerate(labels) if code}
