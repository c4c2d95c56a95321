"""The table that puts species into groups."""

from __future__ import annotations

from typing import TYPE_CHECKING

from birdpop_core.tools.frame import Input, Option, Table
from birdpop_core.tools.options.inputs import TableOptions

if TYPE_CHECKING:
    import pandas as pd


class TraitOptions(TableOptions):
    traits: Option[Input | None] = Table(
        "Traits", "A table with a species column, or the Breeding Bird Survey's SpeciesList file."
    )

    def read_traits(self, trait: str | None) -> pd.DataFrame | None:
        """The user's table, or the survey's species list, which is known by its name. The `trait` stays text."""
        from birdpop_core.io.bbs.species_list import read_species_list
        from birdpop_core.io.tables.read import read_table
        from birdpop_core.tools.frame.parameters import path_of

        if self.traits is None:
            return None
        path = path_of(self.traits)
        if path is not None and (path.is_dir() or path.name.lower().startswith("specieslist")):
            return read_species_list(path)
        return read_table(self.traits, text=("species", "aou", trait or "group"), table_format=self.table_format)
