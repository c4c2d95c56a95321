"""The yearly values of a layer's features, from the table that a tool wrote."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from birdpop_core.io.files.formulas import restore_text
from birdpop_core.tools.frame.outputs import Years


def read_years(path: Path, years: Years, options: Mapping[str, Any]) -> pd.DataFrame:
    """The key, the year, and those of the columns that the table has. `options` say which group the layer is of."""
    numbers = ["year", years.value, *years.limits, years.counts]
    names = dict.fromkeys((years.key, "group"), str)
    wanted = {*numbers, *names}
    rows = pd.read_csv(path, usecols=wanted.__contains__, dtype=names, keep_default_na=False, na_values=[""])
    for name in names.keys() & set(rows):
        rows[name] = rows[name].map({text: restore_text(text) for text in rows[name].dropna().unique()})
    if "group" in rows and "map_group" in options:
        rows = rows[rows["group"] == options["map_group"]]
    return rows
