"""A table of species' indices, as one `AnnualIndex` for each species."""

import numpy as np
import pandas as pd

from birdpop_core.data.annual_index import ALL, AnnualIndex, index_of_regions
from birdpop_core.data.columns import header_key, numbers_in
from birdpop_core.data.traits import species_key
from birdpop_core.defaults import DEFAULT_LEVEL
from birdpop_core.errors import DataError, InputError
from birdpop_core.inference.summaries import normal_quantile
from birdpop_core.limits import check_years
from birdpop_core.notices import counted, listing, warn

#: The names that the two columns go by, here and in the tables of the other tools.
INDEX_COLUMNS, ERROR_COLUMNS = ("index", "estimate", "imputed"), ("se", "se_imputed", "standard_error")


def indices_in(table: pd.DataFrame) -> dict[str, AnnualIndex]:
    """From species, year, index, and se or the 95% limits lower and upper; and perhaps region.

    Limits give an error on the log scale. The years' errors are taken to be independent, and a missing one is NaN.
    """
    rows = _checked(_rows(table.rename(columns=header_key).reset_index(drop=True))).sort_values("year", kind="stable")
    indices = {}
    for species, own in sorted(rows.groupby("species"), key=lambda pair: pair[1].index.min()):
        regions = {str(name): (part, np.diag(part["se"].to_numpy() ** 2)) for name, part in own.groupby("region")}
        indices[str(species)] = index_of_regions(regions, "index", "", DEFAULT_LEVEL)
    return indices


def species_in(table: pd.DataFrame, what: str) -> pd.Series:
    """The column of species, with each one spelt as it is first. `what` the table is begins a refusal."""
    names = table["species"].astype("string").str.strip().replace("", pd.NA)
    if names.isna().any():
        raise InputError(f"{what} have {counted(names.isna().sum(), 'row')} with no species; name it in every row.")
    return names.groupby(names.map(species_key)).transform("first").astype(str)


def refuse_rows(rows: pd.DataFrame, wrong: pd.Series, fault: str) -> None:
    """Refuse the first of the rows that are `wrong`, by its species and any year."""
    if wrong.any():
        first = rows[wrong].iloc[0]
        year = f" in {first['year']:g}" if "year" in rows and pd.notna(first["year"]) else ""
        others = f" ({counted(wrong.sum(), 'row')} in all)" if wrong.sum() > 1 else ""
        raise InputError(f"{first['species']}{year}{others} has {fault}.")


def _rows(table: pd.DataFrame) -> pd.DataFrame:
    value, error = (next((name for name in names if name in table), None) for names in (INDEX_COLUMNS, ERROR_COLUMNS))
    limited = "lower" in table and "upper" in table
    needs = {"species": "species" in table, "year": "year" in table, "index": value}
    needs["se (or lower and upper)"] = error or limited
    if absent := [name for name, found in needs.items() if not found]:
        raise InputError(f"The indices have no column {listing(absent)}; they have {listing(table.columns)}.")
    sources = {"year": "year", "index": value, "se": error} | {end: limited and end for end in ("lower", "upper")}
    numbers = {name: numbers_in(table, column) if column else np.nan for name, column in sources.items()}
    species = species_in(table, "The indices")
    rows = pd.DataFrame({"species": species, "region": _regions(table, species), **numbers})
    if not rows["index"].notna().any():
        raise DataError("The indices hold no values.")
    if empty := list(rows.loc[~rows["species"].isin(rows.dropna(subset="index")["species"]), "species"].unique()):
        warn(f"Species with no index in any year were left out ({len(empty):,}): {listing(empty)}.")
    return rows.dropna(subset="index")


def _regions(table: pd.DataFrame, species: pd.Series) -> pd.Series | str:
    """A row that names no region is of the whole. So are all rows if no species has two regions."""
    if "region" not in table:
        return ALL
    regions = table["region"].astype("string").str.strip().fillna(ALL).replace("", ALL).astype(str)
    if regions.groupby(species).nunique().max() < 2:
        return ALL
    if not (regions == ALL).any():
        raise InputError(
            f"The indices are of several regions ({listing(regions.unique(), 3)}), and none is named {ALL!r}; add "
            "each species' rows for all regions together under that name, or keep one region."
        )
    return regions


def _checked(rows: pd.DataFrame) -> pd.DataFrame:
    refuse_rows(rows, rows["year"] % 1 != 0, "an index without a whole year; write one in every row")
    years = rows["year"]
    if years.max() > 300:  # TRIM's years may be numbered from 1.
        check_years(years.min(), years.max(), "The table of indices")
    index, lower, upper = rows["index"], rows["lower"], rows["upper"]
    faults = {
        "more than one index; keep one row for each species and year": rows.duplicated(["species", "region", "year"]),
        "a negative index or error; leave the cell empty if it is not known": (index < 0) | (rows["se"] < 0),
        "an infinite value; correct it": np.isinf(rows[["index", "se", "lower", "upper"]]).any(axis=1),
        "an index outside its own limits; check the columns lower and upper": (index < lower) | (index > upper),
    }
    for fault, wrong in faults.items():
        refuse_rows(rows, wrong, fault)
    with np.errstate(divide="ignore", invalid="ignore"):
        # A limit at or below 0 comes from an interval that is symmetric, and not so on the log scale.
        reach = np.where(lower > 0, index * np.log(upper / lower) / 2, upper - index)
    return rows.assign(year=years.astype(int), se=rows["se"].where(rows["se"].notna(), reach / normal_quantile(0.95)))
