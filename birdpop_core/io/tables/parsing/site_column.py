"""The column of site ids, which counts and layers name and spell in the same ways."""

import re

import numpy as np
import pandas as pd

from birdpop_core.io.tables.parsing.cells import as_category, distinct, quoted
from birdpop_core.io.tables.parsing.date_cells import month_of
from birdpop_core.io.tables.parsing.headers import loose_key
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.tables.parsing.text_columns import labels, warn_of_lookalikes
from birdpop_core.io.tables.site_ids import route_from_rteno
from birdpop_core.notices import warn

SITE_HEADERS = ("site", "site_id", "site_code", "rteno", "route", "route_id", "site_name", "route_name")

_NO_ID = re.compile(r"#N/A|#[A-Z/0]+[!?]|NaN|nan|NULL|[Nn]/[Aa]")
_MEXICO = "484"
_SPREADSHEET_DATE = re.compile(r"[0-9]{1,2}[-. ]+([^\W\d]{3})|([^\W\d]{3})[- ][0-9]{2}|[0-9]{4}-[0-9]{2}-[0-9]{2}")


def site_ids(table: RawTable, key: str) -> pd.Series:
    """A column as categories of site ids. ``RTENO``, and ``Route`` beside ``StateNum``, give ``STATE-ROUTE``.

    A spreadsheet's error, such as ``#REF!``, is no id.
    """
    ids = labels(table, key)
    ids = ids.cat.remove_categories([name for name in ids.cat.categories.tolist() if _NO_ID.fullmatch(name)])
    header = loose_key(table.headers[key])
    if header == "rteno":
        codes, names = distinct(ids)
        ids = pd.Series(as_category(codes, [name and route_from_rteno(name) for name in names]), index=ids.index)
    elif header == "route" and (state := table.find(["statenum"])):
        ids = _numbered_within_states(table, key, state)
    warn_of_lookalikes(table, key, ids)
    _warn_of_accidents(table, key, ids)
    return ids


def _numbered_within_states(table: RawTable, route: str, state: str) -> pd.Series:
    keys = [key for key in (table.find(["countrynum"]), state, route) if key]
    parts = pd.DataFrame({key: labels(table, key) for key in keys})
    codes = parts.groupby(keys, sort=False, observed=True, dropna=False).ngroup().to_numpy()
    firsts = parts.iloc[np.unique(codes, return_index=True)[1]]
    return pd.Series(as_category(codes, [_route_id(*row[::-1]) for row in firsts.to_numpy()]), index=parts.index)


def _route_id(route: object, state: object, country: object = None) -> str | None:
    """``STATE-ROUTE``. Mexico's state numbers repeat those of other countries, so its ids start with its own number."""
    if not isinstance(route, str):
        return None
    if not (isinstance(state, str) and route.isdigit()):
        return route
    numbers = [_MEXICO] * (country == _MEXICO) + [state, route]
    return "-".join(number.lstrip("0") or "0" for number in numbers)


def _warn_of_accidents(table: RawTable, key: str, ids: pd.Series) -> None:
    """Warn of ids that a program is likelier to have written than a person."""
    for name in ids.cat.categories.tolist():
        if name == "NA":
            warn(f"{table.name}: 'NA' was read as the id of a site; leave the cell empty if the site is unknown.")
        elif (match := _SPREADSHEET_DATE.fullmatch(name)) and (not match.lastindex or month_of(match[match.lastindex])):
            warn(
                f"{table.name}: the site id {quoted(name)} looks like a date. A spreadsheet turns ids such as 2-1 into "
                f"dates unless the column {quoted(table.headers[key])} is formatted as text."
            )
            return
