"""Tables of counts."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

import pandas as pd

from ..errors import InputError
from .tables import TableFormat, header_key, read_table


def read_all_counts(
    source: str | PathLike[str] | pd.DataFrame,
    *,
    from_year: int | None = None,
    to_year: int | None = None,
    site_column: str | None = None,
    year_column: str | None = None,
    count_column: str | None = None,
    require_site: bool = True,
    monthly: bool = False,
    keep_unsurveyed: bool = False,
    table_format: TableFormat | None = None,
) -> pd.DataFrame:
    """Counts of any number of species."""
    given = {"site": site_column, "year": year_column, "count": count_column}
    names = {header_key(column or role): role for role, column in given.items()}
    site, year, count = names
    table = read_table(
        source, numbers=[year, count], text=[site, "observer", "species"]
    )
    table = table.rename(columns=names)
    years = [column for column in table if str(column).isdigit()]
    if years and "year" not in table:
        others = [column for column in table if column not in years]
        table = table.melt(others, years, "year", "count")
    for column in ["site", "year", "count"][not require_site :]:
        if column not in table:
            raise InputError(
                f"The counts have no column '{column}'; name it with --{column}-column."
            )
    table["year"] = table["year"].astype("int64")
    table["count"] = table["count"].where(table["count"] != -1).astype(float)
    if "date" in table:
        table["date"] = pd.to_datetime(table["date"])
    table = table[table["year"].between(from_year or 0, to_year or 9999)]
    keys = [
        key
        for key in ["species", "site", "year", "month"][: 3 + monthly]
        if key in table
    ]
    repeated = table[table.duplicated(keys)]
    if len(repeated):
        raise InputError(f"Two counts for {repeated[keys].iloc[0].tolist()}; keep one.")
    return (table if keep_unsurveyed else table.dropna(subset="count")).reset_index(
        drop=True
    )


def read_counts(
    source: str | PathLike[str] | pd.DataFrame,
    *,
    species: str | int | Sequence[str | int] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Counts of one species."""
    table = read_all_counts(source, **options)
    if "species" not in table or table["species"].nunique() < 2:
        return table
    aliases = (
        [species] if species is None or isinstance(species, str | int) else species
    )
    wanted = [str(alias).lower() for alias in aliases]
    chosen = table["species"].str.lower().isin(wanted)
    if "aou" in table:
        chosen |= table["aou"].astype(str).isin(wanted)
    if not chosen.any():
        raise InputError(
            "The counts hold several species; choose one of them with --species."
        )
    return table[chosen].reset_index(drop=True)
