"""Parameters that several tools share, and the reading of the inputs that they name."""

from __future__ import annotations

from collections.abc import Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from birdpop_core.defaults import DEFAULT_LEVEL, DEFAULT_SEED, DEFAULT_SNAP_KM
from birdpop_core.tools.frame import Choice, Field, Integer, Layer, Number, Table, Text

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

    from birdpop_core.io.tables.parsing.table_format import TableFormat

COUNTS = Table(
    "counts", "Counts", "A table of site, year and count. 0 is none found; empty is no survey.", required=True
)
SPECIES = Text("species", "Species", "The species' name or code, where the counts hold several.")
YEARS = (
    Integer("from_year", "First year", "Leave out earlier years."),
    Integer("to_year", "Last year", "Leave out later years."),
)
COLUMNS = tuple(
    Field(
        f"{role}_column",
        f"{role.title()} column",
        f"The column of the {role}, if it has another name.",
        parent="counts",
        advanced=True,
    )
    for role in ("site", "year", "count", "species")
)
SURVEYS = (
    Choice(
        "visits",
        "Several visits in a year",
        "How to make one count of them. max suits territories; sum only if every site has as many visits.",
        choices=("max", "sum", "mean"),
        advanced=True,
    ),
    Integer(
        "season_start",
        "First month of a season",
        "For counts across New Year, such as 7. A season is named after the year in which it starts.",
        minimum=1,
        maximum=12,
        advanced=True,
    ),
    Text(
        "missing",
        "Codes for no survey",
        "Counts that mean not surveyed, besides -1 and NA.",
        multiple=True,
        advanced=True,
    ),
)
TABLE_FORMAT = (
    Text("encoding", "Text encoding", "The encoding of tables that do not mark theirs, such as cp1250.", advanced=True),
    Text("delimiter", "Column delimiter", "The character between columns (or tab), if it is not found.", advanced=True),
    Choice("decimal", "Decimal mark", "Settles a number such as 1,234.", choices=("point", "comma"), advanced=True),
    Choice(
        "date_order", "Date order", "Settles a date such as 03/06/2019.", choices=("dmy", "mdy", "ymd"), advanced=True
    ),
)
COUNT_OPTIONS = (SPECIES, *YEARS, *COLUMNS, *SURVEYS, *TABLE_FORMAT)
"""Everything that `counts_of` reads, besides `COUNTS`."""

SITES = Layer(
    "sites",
    "Sites",
    "Where the sites are: a layer, or a table of site, longitude and latitude.",
    geometry=("point", "line", "polygon"),
    required=True,
)
SITE_FIELD = Field(
    "site_field", "Site id field", "The field of site ids, if it is not found.", parent="sites", advanced=True
)

ROUTES = Layer(
    "routes",
    "Route paths",
    "The routes as lines. Start points may stand in.",
    geometry=("line", "point"),
    required=True,
)
ROUTE_FIELD = Field(
    "route_field", "Route id field", "The field of route ids, if it is not found.", parent="routes", advanced=True
)

REGIONS = Layer("regions", "Regions", "Polygons, each of which gets its own result.", geometry=("polygon",))
REGION_FIELD = Field("region_field", "Region name field", "The field that names the regions.", parent="regions")
SNAP_KM = Number(
    "snap_km",
    "Snapping distance (km)",
    "A route that starts outside every region joins the nearest within this distance.",
    default=DEFAULT_SNAP_KM,
    minimum=0,
    maximum=1000,
    advanced=True,
)

LEVEL = Number(
    "level",
    "Interval level",
    "The probability that an interval holds.",
    default=DEFAULT_LEVEL,
    minimum=0.5,
    maximum=0.999,
    advanced=True,
)
SEED = Integer(
    "seed",
    "Random seed",
    "The same seed gives the same numbers.",
    default=DEFAULT_SEED,
    minimum=0,
    maximum=2**31 - 1,
    advanced=True,
)


def table_format_of(options: SimpleNamespace) -> TableFormat:
    """The answers that `TABLE_FORMAT` gives to what a table leaves ambiguous."""
    from birdpop_core.io.tables.parsing.table_format import TableFormat

    return TableFormat(options.encoding, options.delimiter, options.decimal, options.date_order)


def reading_of(options: SimpleNamespace) -> dict[str, Any]:
    """`COUNT_OPTIONS` as arguments of `read_counts` and `read_series`."""
    given = {one.name: getattr(options, one.name) for one in (SPECIES, *YEARS, *COLUMNS, *SURVEYS)}
    return given | {"table_format": table_format_of(options)}


def counts_of(
    options: SimpleNamespace,
    *,
    aliases: Sequence[str] = (),
    require_site: bool = True,
    monthly: bool = False,
    keep_unsurveyed: bool = False,
    require_species: bool = True,
) -> pd.DataFrame:
    """The table that `COUNTS` and `COUNT_OPTIONS` name. `aliases` are other names and codes of the species.

    A tool that has another use for `--species` does not `require_species` to be in the table.
    """
    from birdpop_core.io.tables.count_reader import read_counts

    reading = reading_of(options)
    if options.species:
        reading["species"] = [options.species, *aliases]
    return read_counts(
        options.counts,
        **reading,
        require_site=require_site,
        monthly=monthly,
        keep_unsurveyed=keep_unsurveyed,
        require_species=require_species,
    )


def sites_of(options: SimpleNamespace, counts: pd.DataFrame | None = None) -> gpd.GeoDataFrame:
    """The points that `SITES` and `SITE_FIELD` name, with their ids spelt as in `counts`."""
    from birdpop_core.io.tables.site_ids import match_sites
    from birdpop_core.io.vector.read import read_sites

    sites = read_sites(options.sites, site_field=options.site_field, table_format=table_format_of(options))
    return sites if counts is None else match_sites(sites, counts)


def routes_of(options: SimpleNamespace) -> gpd.GeoDataFrame:
    """The paths that `ROUTES` and `ROUTE_FIELD` name."""
    from birdpop_core.io.vector.read import read_routes

    return read_routes(options.routes, route_field=options.route_field, table_format=table_format_of(options))


def regions_of(options: SimpleNamespace) -> gpd.GeoDataFrame | None:
    """The polygons that `REGIONS` and `REGION_FIELD` name, if any were given."""
    from birdpop_core.io.vector.read import read_regions

    return None if options.regions is None else read_regions(options.regions, region_field=options.region_field)
