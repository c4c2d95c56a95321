"""The counts that a species' draws were fitted to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from birdpop_core.arrays import Floats


@dataclass(frozen=True, eq=False, repr=False)
class Surveys:
    """``counts`` by site and year, NaN where there was no survey, and the chance of ``detection`` at each.

    ``detection`` is None where it was not stored. ``lacks_covariates`` says that it then differed between surveys.
    """

    sites: tuple[str, ...]
    years: tuple[int, ...]
    counts: Floats
    detection: Floats | None = None
    lacks_covariates: bool = False

    @classmethod
    def from_table(
        cls, by_site: pd.DataFrame, sites: tuple[str, ...], years: tuple[int, ...], *, has_covariates: bool = False
    ) -> Surveys:
        """From a fit's table with a row for each site and, within it, for each year."""

        def column(name: str) -> Floats:
            return by_site[name].to_numpy(np.float64, na_value=np.nan).reshape(len(sites), len(years))

        detection = column("detection") if "detection" in by_site else None
        return cls(sites, years, column("count"), detection, has_covariates and detection is None)
