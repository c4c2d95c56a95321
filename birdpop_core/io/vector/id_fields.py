"""Which field of a layer names its features."""

from dataclasses import replace

import numpy as np
import pandas as pd

from birdpop_core.errors import InputError
from birdpop_core.io.tables.parsing.cells import as_text, distinct, is_filled, quoted
from birdpop_core.io.tables.parsing.number_cells import parse_number
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.tables.parsing.site_column import SITE_HEADERS, site_ids
from birdpop_core.io.tables.parsing.text_columns import labels
from birdpop_core.io.vector.features import Features
from birdpop_core.notices import warn

_REGION_HEADERS = ("region", "region_name", "strata_name", "stratum")
_GENERAL_HEADERS = ("id", "name")


def with_ids(features: Features, role: str, field: str | None, option: str) -> Features:
    """The features that have an id, with the ids as text under the key *role*. Their own field stays too."""
    table = features.table
    usual = SITE_HEADERS if role == "site" else _REGION_HEADERS
    key = _named_field(table, field, option) if field else table.find(usual) or _likeliest_field(table, option)
    ids = site_ids(table, key) if role == "site" else labels(table, key)
    if key != role and role in table:
        table = table.renamed({role: f"{role}_2"})
    features = replace(features, table=table.with_values(**{role: ids.array}).with_ids([role]))
    return features.without(ids.isna().to_numpy(), f"nothing in the field {quoted(table.headers.get(key, key))}")


def with_optional_ids(features: Features, field: str | None) -> Features:
    """Every feature, with its id under the key ``site``, or else its number."""
    table = features.table
    key = _named_field(table, field, "`site_field`") if field else table.find(SITE_HEADERS + _GENERAL_HEADERS)
    ids = pd.Series(np.arange(1, len(table.cells) + 1), index=table.cells.index).astype(str)
    ids = as_text(site_ids(table, key)).fillna("row " + ids) if key else ids
    return replace(features, table=table.with_values(site=ids).with_ids(["site"]))


def _named_field(table: RawTable, field: str, option: str) -> str:
    key = table.find([field])
    if not key:
        raise InputError(f"{table.name} has no field {quoted(field)} (it has {table.header_list()}); correct {option}.")
    return key


def _likeliest_field(table: RawTable, option: str) -> str:
    """The field of ids in a layer that has none of the usual names: one called id or name, or the only candidate."""
    filled = [
        key for key in table.headers if key not in ("longitude", "latitude") and is_filled(table.cells[key]).any()
    ]
    texts = text_fields(table)
    general = _GENERAL_HEADERS[::-1] if option == "`region_field`" else _GENERAL_HEADERS
    candidates = [key for key in general if key in filled][:1] or (texts if len(filled) > 1 else filled)
    if len(candidates) != 1:
        raise InputError(
            f"It is not clear which field of {table.name} holds the ids (it has {table.header_list()}); name it with "
            f"{option}."
        )
    if len(filled) > 1:
        warn(f"{table.name}: ids come from the field {quoted(table.headers[candidates[0]])}; {option} names another.")
    return candidates[0]


def text_fields(table: RawTable) -> list[str]:
    """The keys of the fields that hold anything but numbers."""
    cells = {key: distinct(column)[1] for key, column in table.cells.items() if column.dtype.kind == "O"}
    return [key for key in cells if any(parse_number(cell) is None for cell in cells[key])]
