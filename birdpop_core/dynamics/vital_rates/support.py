"""Whether a class of change goes beyond what the same analysis gives for steady trends."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core.arrays import Floats
from birdpop_core.data.change_classes import CLASSES, DRIVERS
from birdpop_core.dynamics.vital_rates.acceleration import Change
from birdpop_core.dynamics.vital_rates.departures import Departures

#: The changes that have a baseline, and the rate whose slope each is.
JUDGED = {"delta_g": "g", "delta_r": "r", "delta_l": "l"}
EXCESS = ("excess_g", "excess_g_lower", "excess_g_upper")

# For each driver: the sign that it gives to a change in growth, and whether it is one of loss.
_GROWTH = np.array([1 if driver in ("loss-falling", "recruitment-rising") else -1 for driver in DRIVERS])
_OF_LOSS = np.array([driver.startswith("loss") for driver in DRIVERS])


def is_supported(code: NDArray[np.integer], beyond: Mapping[str, Floats], excess: Change) -> NDArray[np.bool_]:
    """Whether the driver of each class lies `beyond` its baseline, and the growth rate surely moved as the class says.

    ``beyond`` holds delta_r and delta_l, each less its baseline. Whatever is missing is not supported.

    >>> beyond = {"delta_r": np.zeros(3), "delta_l": np.array([1.0, 1.0, -1.0])}
    >>> excess = Change(np.full(3, -2.0), np.full(3, -5.0), np.array([-1.0, 1.0, -1.0]))
    >>> is_supported(np.full(3, 4), beyond, excess).tolist()  # declining, loss-rising
    [True, False, False]
    """
    driver = (code - 1) % len(DRIVERS)
    growth = _GROWTH[driver]
    by_driver = growth * np.where(_OF_LOSS[driver], -beyond["delta_l"], beyond["delta_r"])
    return np.asarray((code > 0) & (by_driver > 0) & np.where(growth > 0, excess.lower > 0, excess.upper < 0))


def supported_rows(table: pd.DataFrame) -> NDArray[np.bool_]:
    """`is_supported` for a table with the class, the changes, their baselines and the excess."""
    code = table["class"].map({each.name: each.code for each in CLASSES}).fillna(0).to_numpy(int)
    beyond = {name: (table[name] - table[f"{name}_steady"]).to_numpy() for name in JUDGED}
    return is_supported(code, beyond, Change(*table[list(EXCESS)].to_numpy().T))


def departures_by_group(steady: pd.DataFrame, groups: pd.Series) -> Departures:
    """The departures in a table of `steady_rates`, by group and year. They are 0 where a group has none."""
    years = range(steady["year"].min(), steady["year"].max() + 1)
    parts = (steady.pivot(index="group", columns="year", values=name) for name in Departures._fields)
    return Departures(*(part.reindex(index=groups, columns=years).fillna(0).to_numpy() for part in parts))


def steady_rates(rates: pd.DataFrame, departures: Departures) -> pd.DataFrame:
    """The mean g, r and l of each row of ``rates`` without its departures, beside their sds and those departures.

    A rate is only taken where there is a bird, so none is divided by less than one.
    """
    abundance, recruits = rates["abundance_mean"], rates["recruits_mean"]

    def rates_at(abundance: pd.Series, recruits: pd.Series) -> dict[str, pd.Series]:
        before = abundance.groupby(rates["group"], sort=False).shift()
        amounts = {"g": abundance - before, "r": recruits, "l": before - abundance + recruits}
        return {name: amount / before.clip(lower=1) for name, amount in amounts.items()}

    found = rates_at(abundance, recruits)
    steady = rates_at((abundance - departures.abundance).clip(lower=0), recruits - departures.recruits)
    means = {f"{name}_mean": rates[f"{name}_mean"] + steady[name] - found[name] for name in found}
    return rates[["group", "year", *(f"{name}_sd" for name in found)]].assign(**means, **departures._asdict())
