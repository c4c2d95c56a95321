"""One species' counts from the rows of its forms, and what its other kin would add."""

import numpy as np
import pandas as pd

from birdpop_core.data.related_species import candidates_of, warn_of_unidentified, whole_species
from birdpop_core.io.tables.parsing.cells import as_category
from birdpop_core.io.tables.parsing.raw import OWN, RawTable
from birdpop_core.io.tables.parsing.repeats import combined, ids_of
from birdpop_core.io.tables.parsing.species_names import Names, species_key
from birdpop_core.notices import listing, warn


def as_one_species(table: RawTable, keys: list[str], aliases: tuple[str, ...]) -> RawTable:
    """The rows marked `OWN`, with the forms of each survey summed. `keys` tell the surveys apart."""
    own = table.cells[OWN].to_numpy()
    table = table.dropped(OWN)
    if "species" not in table:
        return table.where(own)
    column = Names.of(table, "species")
    names = column.within(own)
    whole = whole_species(names[0]) if names else ""
    if not own.all():
        _warn_of_kin(table, column, own, names)
    table = table.where(own)
    by_whole_name = species_key(whole) in map(species_key, aliases)
    if not by_whole_name or names == [whole] or {whole_species(name) for name in names} != {whole}:
        return table
    if len(names) > 1:
        warn(f"{whole} is the sum of its recorded forms: {', '.join(names)}.")
        visits = [*keys, *(["date"] if "date" in table else [])]
        # A form's second row for a survey stays a second row, to be dealt with as a repeat.
        turn = pd.Series(own[own]).groupby(ids_of(table, ["species", *visits])).cumcount().to_numpy()
        table = combined(table, ids_of(table.with_values(**{OWN: turn}), [*visits, OWN]), "sum")
    first = np.zeros(len(table.cells), dtype=np.int8)
    table = table.with_values(species=as_category(first, [whole]))
    return table.with_values(aou=as_category(first, [table.cells["aou"].iloc[0]])) if "aou" in table else table


def _warn_of_kin(table: RawTable, column: Names, own: np.ndarray, names: list[str]) -> None:
    def by_year(rows: np.ndarray) -> pd.Series:
        return table.cells["count"][rows].groupby(table.cells["year"].to_numpy()[rows]).sum()

    species = names[0] if len(names) == 1 else whole_species(names[0])
    others = [name for name in column.within(~own) if name not in names]
    if forms := [name for name in others if not candidates_of(name)]:
        warn(f"{species} does not include the birds of {listing(forms)}.")
    for name in filter(candidates_of, others):
        warn_of_unidentified(species, by_year(own), name, by_year(column.rows_of([name])))
