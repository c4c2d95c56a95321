"""Covariates that are known for each site, joined to the counts."""

from collections.abc import Iterable

import pandas as pd

from birdpop_core.data.columns import header_key


def with_site_covariates(counts: pd.DataFrame, sites: pd.DataFrame, names: Iterable[str | None]) -> pd.DataFrame:
    """The counts with each of the named columns that only `sites` has. A site that it lacks gets missing values.

    >>> counts, sites = pd.DataFrame({"site": ["a", "b"]}), pd.DataFrame({"site": ["b"], "Soil Type": ["clay"]})
    >>> with_site_covariates(counts, sites, ["soil_type"])["soil_type"].fillna("?").tolist()
    ['?', 'clay']
    """
    wanted, by_site = set(names) - set(counts.columns), sites.set_index("site")
    fields = {header_key(field): field for field in by_site.columns if field != "geometry"}
    return counts.assign(**{name: counts["site"].map(by_site[fields[name]]) for name in fields if name in wanted})
