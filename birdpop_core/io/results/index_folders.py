"""The annual index in an output folder of ``trim``, ``ml-index`` or ``dail-madsen``."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from birdpop_core.arrays import Floats
from birdpop_core.data.annual_index import ALL, AnnualIndex, index_of_regions
from birdpop_core.errors import InputError
from birdpop_core.io.results.draws_file import read_draws
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.io.tables.read import read_table

_AS_WRITTEN = TableFormat("utf-8", ",", "point")


class _Stored(NamedTuple):
    """A table of values and their errors, the column of its regions if it has any, and the table of its covariance."""

    file: str
    value: str
    error: str
    region: str | None
    covariance: str


_TABLES = {
    "trim": (
        _Stored("totals.csv", "imputed", "se_imputed", None, "covariance.csv"),
        _Stored("totals_by_stratum.csv", "imputed", "se_imputed", "stratum", "covariance_by_stratum.csv"),
    ),
    "ml-index": (
        _Stored("indices.csv", "index", "se", None, "covariance.csv"),
        _Stored("indices_by_region.csv", "index", "se", "region", "covariance_by_region.csv"),
    ),
}
INDEX_TOOLS = (*_TABLES, "dail-madsen")


def lacks_covariance(summary: Mapping[str, Any]) -> bool:
    """Whether a folder holds an index without its covariance, as those of the first release may."""
    files = summary["files"]
    return any(one.file in files and one.covariance not in files for one in _TABLES.get(summary["tool"], ()))


def read_index(folder: Path, summary: Mapping[str, Any]) -> AnnualIndex:
    """The index of ``all``, and of any strata or regions. Without a covariance, the years are independent."""
    level = summary["parameters"]["level"]
    if summary["tool"] == "dail-madsen":
        return read_draws(folder)._annual_index(level)
    regions: dict[str, tuple[pd.DataFrame, Floats]] = {}
    for stored in _TABLES[summary["tool"]]:
        if stored.file not in summary["files"]:
            continue
        values = _by_region(folder / stored.file, stored.region, ["year", stored.value, stored.error, "lower", "upper"])
        held = stored.covariance in summary["files"]
        pairs = _by_region(folder / stored.covariance, stored.region, ["year", "year2", "covariance"]) if held else {}
        for name, rows in values.items():
            covariance = _matrix(pairs[name], rows["year"]) if name in pairs else np.diag(rows[stored.error] ** 2)
            regions[name] = rows.rename(columns={stored.value: "value"}).astype({"year": int}), covariance
    return index_of_regions(regions, "value", "", level)


def _by_region(path: Path, region: str | None, numbers: list[str]) -> dict[str, pd.DataFrame]:
    if not path.is_file():
        raise InputError(f"{path} is missing; run the tool again.")
    names = [region] if region else []
    table = read_table(path, required=[*names, *numbers], numbers=numbers, text=names, table_format=_AS_WRITTEN)
    if region is None:
        return {ALL: table}
    return {f"{ALL} (region)" if name == ALL else str(name): rows for name, rows in table.groupby(region, sort=False)}


def _matrix(pairs: pd.DataFrame, years: pd.Series) -> Floats:
    table = pairs.drop_duplicates(["year", "year2"]).pivot(index="year", columns="year2", values="covariance")
    return np.asarray(table.reindex(index=years, columns=years), float)
