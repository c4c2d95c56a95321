"""Whether a class of change goes beyond what the same analysis gives for steady trends."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from birdpop_core.data.change_classes import CLASSES
from birdpop_core.dynamics.vital_rates.departures import Departures

#: The changes that have a baseline, and the rate whose slope each is.
JUDGED = {"delta_g": "g", "delta_r": "r", "delta_l": "l"}
EXCESS = ("excess_g", "excess_g_lower", "excess_g_upper")

#: The classes that the model gives to any steady growth and to any steady decline.
BUILT_IN = ("increasing, recruitment-falling", "declining, recruitment-rising")


def is_supported(code: NDArray[np.integer], table: pd.DataFrame) -> NDArray[np.bool_]:
    """Whether each class's driver lies beyond its baseline, and the growth rate surely moved the way the class says.

    The interval of the excess must exclude zero. For a `BUILT_IN` class it must also lie beyond ``delta_g_steady``,
    since otherwise most of the change could be the model's own doing. Whatever is missing is not supported.

    >>> table = pd.DataFrame({"delta_l": 2, "delta_l_steady": [1, 1, 3], "excess_g_upper": [-1, 1, -1]})
    >>> table = table.assign(delta_r=0, delta_r_steady=0, delta_g_steady=0, excess_g_lower=-5)
    >>> is_supported(np.full(3, 4), table).tolist()  # declining, loss-rising
    [True, False, False]
    """
    beyond_r, beyond_l = (table[name] - table[f"{name}_steady"] for name in ("delta_r", "delta_l"))
    drivers = {
        "loss-falling": beyond_l < 0,
        "recruitment-rising": beyond_r > 0,
        "recruitment-falling": beyond_r < 0,
        "loss-rising": beyond_l > 0,
    }
    supported = np.zeros(len(table), bool)
    for each in CLASSES:
        bar = table["delta_g_steady"].to_numpy() if each.name in BUILT_IN else np.zeros(len(table))
        rises, falls = table["excess_g_lower"] > bar.clip(min=0), table["excess_g_upper"] < bar.clip(max=0)
        supported |= (code == each.code) & (drivers[each.driver] & (rises if each.growth_rises else falls)).to_numpy()
    return supported


def supported_rows(table: pd.DataFrame) -> NDArray[np.bool_]:
    """`is_supported` for a table that names each row's class."""
    codes = {each.name: each.code for each in CLASSES}
    return is_supported(np.array([codes.get(name, 0) for name in table["class"]]), table)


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
