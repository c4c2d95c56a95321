"""The inputs that several tools take. Each class reads what its options name."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from birdpop_core.defaults import DEFAULT_SNAP_KM
from birdpop_core.tools.frame import (
    Band,
    Choice,
    Field,
    Folder,
    Input,
    Integer,
    Layer,
    Number,
    Option,
    Options,
    Raster,
    Table,
    Text,
)

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
    import xarray as xr

    from birdpop_core.io.tables.parsing.table_format import TableFormat

_AS_FOUND = "found from the table"

COUNTS = Table("Counts", "A table of site, year and count. 0 is none found; empty is no survey.", required=True)
SITES = Layer(
    "Sites",
    "Where the sites are: a layer, or a table of site, longitude and latitude.",
    geometry=("point", "line", "polygon"),
    required=True,
)
REGIONS = Layer("Regions", "Polygons, each of which gets its own result.", geometry=("polygon",))
SNAP_KM = Number(
    "Snapping distance (km)",
    "A route that starts outside every region joins the nearest within this distance.",
    default=DEFAULT_SNAP_KM,
    minimum=0,
    maximum=1000,
    advanced=True,
)
FROM_YEAR = Integer("First year", "Leave out earlier years.", unset="the first in the data")
TO_YEAR = Integer("Last year", "Leave out later years.", unset="the last in the data")
CACHE = Folder("Cache folder", "Where downloads are kept. Without it, your account's usual cache.", written=True)


class TableOptions(Options):
    """The answers to what a table leaves ambiguous."""

    encoding: Option[str | None] = Text(
        "Text encoding",
        "The encoding of tables that do not mark theirs, such as cp1250.",
        unset=_AS_FOUND,
        advanced=True,
    )
    delimiter: Option[str | None] = Text(
        "Column delimiter",
        "The character between columns (or tab), if it is not found.",
        unset=_AS_FOUND,
        advanced=True,
    )
    decimal: Option[str | None] = Choice(
        "Decimal mark",
        "Settles a number such as 1,234.",
        choices=("point", "comma"),
        meanings=("Point, as in 1.5", "Comma, as in 1,5"),
        unset=_AS_FOUND,
        advanced=True,
    )
    date_order: Option[str | None] = Choice(
        "Date order",
        "Settles a date such as 03/06/2019.",
        choices=("dmy", "mdy", "ymd"),
        meanings=("Day, month, year", "Month, day, year", "Year, month, day"),
        unset=_AS_FOUND,
        advanced=True,
    )

    @property
    def table_format(self) -> TableFormat:
        from birdpop_core.io.tables.parsing.table_format import TableFormat

        return TableFormat(self.encoding, self.delimiter, self.decimal, self.date_order)


def _column(role: str) -> Field:
    return Field(
        f"{role.title()} column", f"The column of the {role}, if it has another name.", parent="counts", advanced=True
    )


class ColumnOptions(TableOptions):
    """A table of counts, and where its columns are."""

    counts: Option[Input] = COUNTS
    site_column: Option[str | None] = _column("site")
    year_column: Option[str | None] = _column("year")
    count_column: Option[str | None] = _column("count")
    species_column: Option[str | None] = _column("species")


class CountOptions(ColumnOptions):
    """The counts of one species."""

    species: Option[str | None] = Text("Species", "The species' name or code, where the counts hold several.")
    from_year: Option[int | None] = FROM_YEAR
    to_year: Option[int | None] = TO_YEAR
    visits: Option[str | None] = Choice(
        "Several visits in a year",
        "How to make one count of them. max suits territories; sum only if every site has as many visits.",
        choices=("max", "sum", "mean"),
        meanings=("Take the highest count", "Add the counts", "Take the mean count"),
        unset="refuse them",
        advanced=True,
    )
    season_start: Option[int | None] = Integer(
        "First month of a season",
        "For counts across New Year, such as 7. A season is named after the year in which it starts.",
        minimum=1,
        maximum=12,
        unset="1, the calendar year",
        advanced=True,
    )
    missing: Option[tuple[str, ...]] = Text(
        "Codes for no survey", "Counts that mean not surveyed, besides -1 and NA.", multiple=True, advanced=True
    )

    @property
    def reading(self) -> dict[str, Any]:
        """The arguments of `read_counts` and `read_series`."""
        return self.pick([*READING, "table_format"])

    def read_counts(
        self,
        *,
        aliases: Sequence[str] = (),
        monthly: bool = False,
        keep_unsurveyed: bool = False,
        require_species: bool = True,
    ) -> pd.DataFrame:
        """`aliases` are other names and codes of the species.

        A tool that has another use for `species` does not `require_species` to be in the table.
        """
        from birdpop_core.io.tables.count_reader import read_counts

        reading: dict[str, Any] = self.reading | {"species": [self.species, *aliases] if self.species else None}
        return read_counts(
            self.counts, **reading, monthly=monthly, keep_unsurveyed=keep_unsurveyed, require_species=require_species
        )


#: The options that choose and combine the rows of the counts.
READING = tuple(name for name in CountOptions.parameters if name not in ("counts", *TableOptions.parameters))


class SiteOptions(TableOptions):
    """The sites' points."""

    sites: Option[Input] = SITES
    site_field: Option[str | None] = Field(
        "Site id field", "The field of site ids, if it is not found.", parent="sites", advanced=True
    )

    def read_sites(self, counts: pd.DataFrame | None = None) -> gpd.GeoDataFrame:
        """The points, with their ids spelt as in `counts`."""
        from birdpop_core.io.tables.site_ids import match_sites
        from birdpop_core.io.vector.read import read_sites

        sites = read_sites(self.sites, site_field=self.site_field, table_format=self.table_format)
        return sites if counts is None else match_sites(sites, counts)

    def read_sites_if_given(self, counts: pd.DataFrame | None = None) -> gpd.GeoDataFrame | None:
        return None if self.sites is None else self.read_sites(counts)


class RouteOptions(TableOptions):
    """The routes' paths, and the width of their buffers."""

    routes: Option[Input] = Layer(
        "Route paths", "The routes as lines. Start points may stand in.", geometry=("line", "point"), required=True
    )
    buffer_m: Option[float] = Number(
        "Buffer width (m)", "Ground metres on each side of the path.", default=1000, minimum=10, maximum=100_000
    )
    route_field: Option[str | None] = Field(
        "Route id field", "The field of route ids, if it is not found.", parent="routes", advanced=True
    )

    def read_routes(self) -> gpd.GeoDataFrame:
        from birdpop_core.io.vector.read import read_routes

        return read_routes(self.routes, route_field=self.route_field, table_format=self.table_format)


class RegionOptions(Options):
    """Polygons that get results of their own."""

    regions: Option[Input | None] = REGIONS
    region_field: Option[str | None] = Field("Region name field", "The field that names the regions.", parent="regions")

    def read_regions(self) -> gpd.GeoDataFrame | None:
        from birdpop_core.io.vector.read import read_regions

        return None if self.regions is None else read_regions(self.regions, region_field=self.region_field)


class LandOptions(Options):
    """The land within degree blocks."""

    land: Option[Input | None] = Layer(
        "Land", "Polygons of land: only the part of a degree block within them counts.", geometry=("polygon",)
    )

    def read_land(self) -> gpd.GeoDataFrame | None:
        from birdpop_core.io.vector.read import read_polygons

        return None if self.land is None else read_polygons(self.land)


class AbundanceOptions(Options):
    """A band of relative abundance."""

    abundance: Option[str | xr.DataArray] = Raster(
        "Relative abundance", "A raster such as eBird's seasonal mean abundance.", required=True
    )
    band: Option[str | None] = Band(
        "Band",
        "A name or number. By default breeding, else resident, else the only one.",
        parent="abundance",
        unset="breeding",
    )

    def read_abundance(self) -> xr.DataArray:
        from birdpop_core.io.raster.read import read_abundance

        return read_abundance(self.abundance, band=self.band)
