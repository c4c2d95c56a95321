"""Whether counts and a raster can be of the same birds."""

import numpy as np
import pandas as pd

from birdpop_core.errors import DataError
from birdpop_core.notices import warn

_SCANT = 0.05
_PLAIN_SHARE, _DOUBTFUL_SHARE = 0.25, 0.1
_LEAST_OCCUPIED = 5
_SURE = 2.33
_SURELY_OPPOSED = -3.0
_CAUSE = "The raster may be of another species or season"


def require_agreement(routes: pd.DataFrame, allow_mismatch: bool) -> None:
    """Refuse counts that plainly lie elsewhere than the raster's birds, and warn of those that may.

    The routes of least abundance, which hold a twentieth of it, should have about a twentieth of the birds. A share
    that is surely over a quarter is plain disagreement, and so are counts that surely fall as abundance rises.
    """
    known = routes[np.isfinite(routes["relative_abundance"])]
    abundance, counts = known["relative_abundance"], known["mean_count"]
    if not (abundance.sum() > 0 and counts.sum() > 0):
        return
    held = abundance.groupby(abundance).sum().cumsum() / abundance.sum()
    share = counts[abundance.map(held) <= _SCANT].sum() / counts.sum()
    least = _least_share(share, counts.sum() ** 2 / (counts**2).sum())
    fault = f"{share:.0%} of the birds were counted on routes where the raster has few or none"
    plain = least > _PLAIN_SHARE and (counts > 0).sum() >= _LEAST_OCCUPIED
    if not plain and _rank_score(abundance, counts) < _SURELY_OPPOSED:
        plain, fault = True, "the more birds the raster has around a route, the fewer were counted"
    if plain and not allow_mismatch:
        raise DataError(
            f"The counts and the raster disagree: {fault}. {_CAUSE}; check it and its `band`, "
            "or insist with `allow_mismatch`."
        )
    if plain:
        warn(f"The counts and the raster disagree, so the total may be far off: {fault}. {_CAUSE}.")
    elif least > _DOUBTFUL_SHARE:
        warn(f"The counts fit the raster poorly: {fault}. {_CAUSE}; check it and its `band`.")


def _least_share(share: float, routes: float) -> float:
    """Wilson's lower 99% limit, for birds that come in so many equal lots."""
    slack = _SURE**2 / routes
    return float((share + slack / 2 - np.sqrt(slack * max(share * (1 - share), 0) + slack**2 / 4)) / (1 + slack))


def _rank_score(abundance: pd.Series, counts: pd.Series) -> float:
    """Spearman's correlation in standard errors."""
    if abundance.nunique() == 1 or counts.nunique() == 1:
        return 0.0
    return float(abundance.rank().corr(counts.rank()) * np.sqrt(len(counts) - 1))
