"""The inputs of the tools that make one number of many species."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from birdpop_core.errors import InputError
from birdpop_core.tools.frame import Folder, Input, Integer, Option, Table, Text
from birdpop_core.tools.options.inputs import FROM_YEAR, REGIONS, TO_YEAR, RegionOptions
from birdpop_core.tools.options.trait_table import TraitOptions
from birdpop_core.tools.options.uncertainty import LevelOption, SeedOption

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from birdpop_core.io.results.species_fits import SpeciesFits

FITS = Folder("Fits", "Output folders of a batch, or of single species.", multiple=True)
DRAWS = Integer("Draws", "How many the intervals come from.", default=2000, minimum=200, maximum=10_000, advanced=True)


class GroupOptions(TraitOptions, RegionOptions, LevelOption, SeedOption):
    """Groups of species, and regions."""

    group_column: Option[str | None] = Text(
        "Group column",
        "The column that puts species into groups, such as habitat: of the traits, or else of another table.",
    )
    regions: Option[Input | None] = replace(
        REGIONS, help="Polygons, each of which gets its own result. By default, any that the fits were run with."
    )
    leave_out: Option[tuple[str, ...]] = Text(
        "Species to leave out", "Their names, where * stands for any text, as in unid.*", multiple=True
    )
    map_group: Option[str] = Text("Group to map", "The group in the map layers.", default="all", advanced=True)
    draws: Option[int] = DRAWS

    def read_regions_of(self, fits: SpeciesFits | pd.DataFrame) -> gpd.GeoDataFrame | None:
        """Those given, or else those of the fits."""
        from birdpop_core.io.results.species_fits import SpeciesFits

        return fits.regions() if self.regions is None and isinstance(fits, SpeciesFits) else self.read_regions()


class IndexOptions(GroupOptions):
    """Species' indices, as a table or as fits."""

    indices: Option[Input | None] = Table(
        "Indices",
        "A table of species, year, index, and se or the 95% limits lower and upper. Give this or the fits.",
        needed_unless="there are fits",
    )
    fits: Option[tuple[str, ...]] = replace(
        FITS, help="Output folders of trajectories, population, trim, ml-index or dail-madsen, or of a batch of one."
    )
    from_year: Option[int | None] = FROM_YEAR
    to_year: Option[int | None] = TO_YEAR

    def read_indices(self) -> pd.DataFrame | SpeciesFits:
        from birdpop_core.data.traits import species_matching
        from birdpop_core.indicators.index_table import ERROR_COLUMNS, INDEX_COLUMNS
        from birdpop_core.io.results.species_fits import read_species_fits
        from birdpop_core.io.tables.read import read_table

        if (self.indices is None) == (not self.fits):
            raise InputError("Give either `indices`, a table, or `fits`, the folders of a batch.")
        if self.indices is None:
            return read_species_fits(self.fits, leave_out=self.leave_out)
        table = read_table(
            self.indices,
            required=("species", "year"),
            numbers=("year", *INDEX_COLUMNS, *ERROR_COLUMNS, "lower", "upper"),
            text=("species", "region", self.group_column or "group"),
            table_format=self.table_format,
        )
        unwanted = species_matching(self.leave_out, table["species"].dropna().unique(), "leave_out")
        return table[~table["species"].isin(unwanted)]
