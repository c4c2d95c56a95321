"""Tables that list only the surveys on which a species was found."""

import numpy as np

from birdpop_core.io.tables.parsing.headers import loose_key
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.io.tables.parsing.repeats import ids_of
from birdpop_core.notices import warn

_USGS_HEADERS = {"speciestotal", "stoptotal", "rpid"}
_SHARE_OF_ONES = 0.05


def warn_of_missing_zeros(table: RawTable, *, one_series_each: bool) -> None:
    """Warn of a table without a 0, if it has the USGS's columns or is likely to have had some.

    That is likely if it is cut from a table of many species that `may_lack_rows`, or if it has gaps and many
    counts of 1. A table that writes its gaps as empty counts has been laid out by someone who knew the surveys.
    `one_series_each` is for a method that takes no zeros.
    """
    counts = table.cells["count"].to_numpy()
    if "site" not in table or (counts == 0).any() or np.isnan(counts).all():
        return
    years = table.cells["year"].groupby(ids_of(table, ["site"])).nunique()
    gaps = bool((years < table.cells["year"].nunique()).any())
    likely = (table.is_excerpt and table.may_lack_rows) or (gaps and np.mean(counts == 1) >= _SHARE_OF_ONES)
    is_usgs = not _USGS_HEADERS.isdisjoint(map(loose_key, table.headers.values()))
    if is_usgs or (likely and not one_series_each and not np.isnan(counts).any()):
        warn(
            f"{table.name} has no count of 0 for this species, so it may list sightings only. A site and year without "
            "a row was read as not surveyed, which hides declines and inflates totals. Add a row with 0 for each "
            "survey that did not find it; for the Breeding Bird Survey, import-bbs does that."
        )
