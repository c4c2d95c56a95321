"""Limits on input, each well above real use, so that a slip of the finger is refused at once."""

from birdpop_core.errors import InputError

#: Rows of one table. Every species on every BBS run, with zeros, is about 90 million.
MAX_ROWS = 200_000_000
#: Columns of one table: as many as a spreadsheet holds.
MAX_COLUMNS = 16_384
#: Features of one vector layer.
MAX_FEATURES = 10_000_000
#: The earliest and the latest year of a survey.
FIRST_YEAR, LAST_YEAR = 1500, 2200
#: Years from the first survey of a table to its last, both included.
MAX_YEAR_SPAN = 300
#: The largest count of one survey.
MAX_COUNT = 1e12
#: Cells of a grid that a tool lays out. North America at 1 km has about 60 million.
MAX_GRID_CELLS = 100_000_000
#: Cells of a raster that is read, in all and along a side. North America at 30 m has about 60 billion.
MAX_RASTER_CELLS, MAX_RASTER_SIDE = 100_000_000_000, 10_000_000
#: Bytes that one zip file may unpack to, with the zips inside it.
MAX_UNPACKED_BYTES = 8 * 2**30
#: Files in one zip file, with the zips inside it.
MAX_ZIP_MEMBERS = 20_000
#: Levels of zips within zips. A BBS release has three.
MAX_ZIP_DEPTH = 4
#: Bytes of a TRIM data file: about three million rows. The largest schemes have a tenth of that.
MAX_TRIM_DATA_BYTES = 64 * 2**20
#: Bytes of a TRIM command file, and its runs and covariates.
MAX_TRIM_COMMAND_BYTES, MAX_TRIM_RUNS, MAX_TRIM_COVARIATES = 2**20, 100, 100
#: Strata of one fit of trajectories, and their number times the years.
MAX_STRATA, MAX_STRATUM_YEARS = 1500, 60_000
#: Strata times years times draws: a gigabyte for each of the index and its smooth.
MAX_INDEX_DRAWS = 250_000_000


def check_rows(rows: int, name: str) -> None:
    """Refuse the table called *name* if it has more than `MAX_ROWS` rows."""
    if rows > MAX_ROWS:
        raise InputError(f"{name} has more than {MAX_ROWS:,} rows, which is the limit; split it by species.")


def check_columns(columns: int, name: str) -> None:
    """Refuse the table called *name* if it has more than `MAX_COLUMNS` columns."""
    if columns > MAX_COLUMNS:
        raise InputError(f"{name} has more than {MAX_COLUMNS:,} columns, which is the limit; give one row a survey.")


def check_years(first: float, last: float, name: str) -> None:
    """Refuse years outside `FIRST_YEAR` to `LAST_YEAR`, or that span over `MAX_YEAR_SPAN`.

    >>> check_years(1966, 2024, "counts.csv")
    """
    for year in (first, last):
        if not FIRST_YEAR <= year <= LAST_YEAR:
            raise InputError(
                f"{name} has the year {year:.0f}, but years must lie between {FIRST_YEAR} and {LAST_YEAR}; correct it."
            )
    check_year_span(first, last, name)


def check_year_span(first: float, last: float, name: str) -> None:
    """Refuse years, or time points numbered 1, 2, 3..., that span over `MAX_YEAR_SPAN`."""
    if last - first >= MAX_YEAR_SPAN:
        raise InputError(
            f"The years of {name} run from {first:.0f} to {last:.0f}, more than the limit of "
            f"{MAX_YEAR_SPAN} years; correct the year that is mistyped."
        )


def check_grid(rows: float, columns: float) -> None:
    """Refuse a grid of more than `MAX_GRID_CELLS` cells. Call it before allocating the grid."""
    if not rows * columns <= MAX_GRID_CELLS:
        raise InputError(
            f"The grid would have {rows:,.0f} by {columns:,.0f} cells, more than the limit of "
            f"{MAX_GRID_CELLS:,} cells; raise `resolution_km`."
        )


def check_hexagon_width(cell_km: float | None) -> None:
    """Refuse a width that no hexagon on the globe can have. None leaves it to the default."""
    if cell_km is not None and not 0 < cell_km <= 8000:
        raise InputError(f"`cell_km` is the width of a hexagon, above 0 and up to 8,000 km; it was {cell_km}.")


def check_strata(
    strata: int, years: int, remedy: str = "use larger strata or fewer years, or raise `min_sites`"
) -> None:
    """Refuse more than `MAX_STRATA` strata, or more than `MAX_STRATUM_YEARS` of them times the years."""
    if strata > MAX_STRATA or strata * years > MAX_STRATUM_YEARS:
        raise InputError(
            f"There are {strata:,} strata over {years} years, but the limit is {MAX_STRATA:,} strata, and "
            f"{MAX_STRATUM_YEARS:,} for strata times years; {remedy}."
        )
