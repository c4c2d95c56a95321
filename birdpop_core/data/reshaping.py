"""Tables of results, put together."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from birdpop_core.data.annual_index import Period


def stacked(tables: Mapping[Any, pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    """Tables one below the other, with their `keys` as the first columns.

    >>> stacked({"north": pd.DataFrame({"birds": [3]})}, ["region"]).to_dict("records")
    [{'region': 'north', 'birds': 3}]
    """
    return pd.concat(tables, names=keys).reset_index(keys).reset_index(drop=True)


def periods_across(rows: pd.DataFrame, periods: Sequence[Period], repeated: Sequence[str]) -> pd.DataFrame:
    """A row a region: the first period's columns, then those `repeated` for each, as in ``lower_1990_2019``."""
    parts = [rows[(rows["from"] == first) & (rows["to"] == last)].set_index("region") for first, last in periods]
    dated = (
        part[list(repeated)].add_suffix(f"_{first}_{last}") for part, (first, last) in zip(parts, periods, strict=True)
    )
    return pd.concat([parts[0], *dated], axis=1).reset_index()
