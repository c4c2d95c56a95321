"""The counts as a table of sites by years by months, with a weight and categories for every cell."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core.arrays import Floats, Integers
from birdpop_core.errors import DataError, InputError
from birdpop_core.limits import check_year_span
from birdpop_core.notices import listing, warn
from birdpop_core.trends.trim.rows import WEIGHT

#: Sites times years times months. All BBS routes over all their years have 300,000.
MAX_CELLS = 20_000_000


class Covariate(NamedTuple):
    """A categorical covariate; `codes` holds each cell's place among the `categories`."""

    name: str
    categories: tuple[str, ...]
    codes: Integers


@dataclass(frozen=True)
class CountTable:
    """Arrays are sites by years by months. Yearly counts have no `months`, and a last axis of length 1.

    Years are consecutive. A count is NaN where there was no survey. `covariance` is that of each site's counts,
    as sites by years by years, if the user gave it. `years_of_others` are those in which sites without birds, which
    are not in the table, were surveyed.
    """

    sites: NDArray[np.object_]
    years: Integers
    months: tuple[str, ...]
    counts: Floats
    weights: Floats
    covariates: tuple[Covariate, ...] = ()
    covariance: Floats | None = None
    years_of_others: frozenset[int] = frozenset()

    def none_surveyed(self, years: Iterable[object]) -> str:
        """How to say that the table has no survey in some years, although the sites that were left out may have."""
        others = not self.years_of_others.isdisjoint(years)
        return f"No site {'that ever had the species ' * others}was surveyed"


def count_table(rows: pd.DataFrame, first: int, last: int, covariates: Sequence[str], *, monthly: bool) -> CountTable:
    """Lay out cleaned rows over the years *first* to *last*. Row order makes no difference."""
    if first == last:
        raise DataError(f"All counts are from {first}, and a trend needs at least two years.")
    check_year_span(first, last, "the counts")
    site_codes, names = pd.factorize(rows["site"], sort=True)
    month_codes, months = categories_of(rows["month"]) if monthly else (np.zeros(len(rows)), ())
    sites, shape = names.to_numpy(object), (len(names), last - first + 1, len(months) or 1)
    check_cells(shape, "sites, years and months")
    cells = np.ravel_multi_index((site_codes, rows["year"].to_numpy() - first, month_codes.astype(int)), shape)

    def laid_out(values: pd.Series | Floats) -> Floats:
        grid = np.full(shape, np.nan)
        grid.ravel()[cells] = values
        return grid

    weights = _completed(laid_out(rows[WEIGHT]), sites, "weight") if WEIGHT in rows else np.ones(shape)
    if not weights.all():
        site, year, _ = np.argwhere(weights == 0)[0]
        raise InputError(f"The weight of site {sites[site]} in {first + year} is 0; give a positive number.")
    classes = []
    for name in covariates:
        codes, categories = categories_of(rows[name])
        classes.append(Covariate(name, categories, _completed(laid_out(codes), sites, name).astype(np.int64)))
        if len(categories) == 1:
            warn(f"The covariate {name} is {categories[0]} at every site, so it has no effect.")
    return CountTable(sites, np.arange(first, last + 1), months, laid_out(rows["count"]), weights, tuple(classes))


def check_cells(shape: tuple[int, ...], axes: str) -> None:
    """Refuse an array of more than `MAX_CELLS` cells before it is made."""
    if np.prod(shape, dtype=float) > MAX_CELLS:
        raise InputError(
            f"The {axes} make a table of {' by '.join(f'{side:,}' for side in shape)} cells, more than the limit of "
            f"{MAX_CELLS:,}; look for a wrong column or year, or fit fewer sites at once."
        )


def categories_of(column: pd.Series) -> tuple[Floats, tuple[str, ...]]:
    """Each row's code (NaN if empty) and the categories' names, in order of number or else of name.

    >>> categories_of(pd.Series([10.0, 2.0, None, 10.0]))
    (array([ 1.,  0., nan,  1.]), ('2', '10'))
    """
    codes, values = pd.factorize(column)
    names = [str(value).removesuffix(".0") if isinstance(value, float) else str(value) for value in values]
    distinct = sorted(set(names) - {""})
    numbers = pd.to_numeric(pd.Series(distinct, dtype=object), errors="coerce")
    if numbers.notna().all():
        distinct = [distinct[place] for place in np.argsort(numbers.to_numpy(), kind="stable")]
    places = {name: place for place, name in enumerate(distinct)}
    return np.array([*(places.get(name, np.nan) for name in names), np.nan])[codes], tuple(distinct)


def _completed(grid: Floats, sites: NDArray[np.object_], name: str) -> Floats:
    """Fill each empty cell with its site's latest earlier value, or else its first. A site without any is refused."""
    flat = grid.reshape(len(grid), -1)
    known = ~np.isnan(flat)
    if (lacking := sites[~known.any(axis=1)]).size:
        raise InputError(f"No {name} is given for {listing(lacking, most=10)}; give one, or remove those sites.")
    guessed = (np.nanmin(flat, axis=1) < np.nanmax(flat, axis=1)) & ~known.all(axis=1)
    if guessed.any():
        warn(
            f"The {name} changes over time at {listing(sites[guessed])}. Where it is not given, the latest earlier "
            "value was used, or else the first."
        )
    source = np.where(known, np.arange(flat.shape[1]), known.argmax(axis=1)[:, None])
    return np.take_along_axis(flat, np.maximum.accumulate(source, axis=1), axis=1).reshape(grid.shape)
