"""The counts that a folder of ``dail-madsen`` keeps beside its draws."""

from pathlib import Path

import numpy as np
import pandas as pd

from birdpop_core.dynamics.dail_madsen.design import RATE_NAMES
from birdpop_core.dynamics.draws import DynamicsDraws
from birdpop_core.dynamics.fitted_surveys import Surveys
from birdpop_core.notices import warn

_REQUIRED = ("year", "count", "abundance_mean")


def read_surveys(folder: Path, draws: DynamicsDraws) -> Surveys | None:
    """The counts in by_site.csv. None if there is no such file, and with a warning if it is not that of the draws."""
    path, coefficients = folder / "by_site.csv", folder / "coefficients.csv"
    if not path.is_file():
        return None
    try:
        # birdpop wrote the file. The reader of users' tables would take ten times as long, for each of many species.
        table = pd.read_csv(path, usecols=lambda name: name in (*_REQUIRED, "detection"), dtype=np.float64)
        has_covariates = "detection" not in table and (
            not coefficients.is_file() or len(pd.read_csv(coefficients)) > len(RATE_NAMES)
        )
    except (OSError, ValueError) as error:
        warn(f"The counts in {folder} were not used, as its tables cannot be read ({error}); run dail-madsen again.")
        return None
    if not _belongs(table, draws):
        warn(f"{path} was not used, as its rows do not match the draws beside it; run dail-madsen again.")
        return None
    return Surveys.from_table(table, draws.sites, draws.years, has_covariates=has_covariates)


def _belongs(table: pd.DataFrame, draws: DynamicsDraws) -> bool:
    """Whether the rows are the draws' own, in their order, with counts that those birds could have given."""
    if not set(_REQUIRED) <= set(table):
        return False
    abundance, counted = draws._means()[0].ravel(), table["count"].notna().to_numpy()
    return bool(
        np.array_equal(table["year"], np.tile(draws.years, len(draws.sites)))
        and np.allclose(table["abundance_mean"], abundance, rtol=1e-4, atol=1e-3)
        and counted.any()
        and table["count"].between(0, abundance + 1e-3)[counted].all()
        and ("detection" not in table or table["detection"][counted].between(0, 1).all())
    )
