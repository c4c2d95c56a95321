"""Recruitment and loss of groups of birds, their change over time, and its class."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from birdpop_core.data.change_classes import CLASSES
from birdpop_core.defaults import DEFAULT_LEVEL, DEFAULT_SEED
from birdpop_core.dynamics.draws import DynamicsDraws
from birdpop_core.dynamics.vital_rates.acceleration import CLASSED, Change, classify
from birdpop_core.dynamics.vital_rates.aggregation import QUANTITIES, STATISTICS, Birds, describe
from birdpop_core.dynamics.vital_rates.class_support import (
    BUILT_IN,
    EXCESS,
    JUDGED,
    departures_by_group,
    steady_rates,
    supported_rows,
)
from birdpop_core.dynamics.vital_rates.departures import Departures
from birdpop_core.dynamics.vital_rates.excess import FEWEST_YEARS_JUDGED, can_be_judged, pooled_excess, separate_excess
from birdpop_core.dynamics.vital_rates.grouping import Grouping, HasDraws
from birdpop_core.dynamics.vital_rates.random_slopes import (
    MUCH_SCATTER,
    RandomSlopesFit,
    fit_random_slopes,
    mean_slopes,
)
from birdpop_core.dynamics.vital_rates.slope_posterior import FEWEST_TO_POOL
from birdpop_core.errors import DataError, InputError
from birdpop_core.inference.summaries import Estimate
from birdpop_core.notices import counted, listing, recorded, warn
from birdpop_core.progress import Progress, no_progress
from birdpop_core.results import Result
from birdpop_core.spatial.places import as_points, with_places

if TYPE_CHECKING:
    import geopandas as gpd
    from matplotlib.figure import Figure

CHANGES = {"delta_n": "abundance", "delta_g": "g", "delta_g_t1": "g_t1", "delta_r": "r", "delta_l": "l"}
"""Each change, and the quantity whose slope it is."""


@dataclass(frozen=True, repr=False)
class VitalRatesFit(Result):
    """The rates of growth, recruitment and loss and their changes, as `fit_vital_rates` gives them.

    A class is supported only where its change goes beyond what the same analysis gives for steady trends, and the
    counts show that to be more than noise.

    Attributes
    ----------
    rates
        A row for each group and year. abundance, recruits and losses are in birds. g, r and l are the year's change,
        recruits and losses for each bird of the year before, and g_t1 is the change since the first year for each bird
        then. Each is a median, with further columns ending in ``_lower``, ``_upper``, ``_mean`` and ``_sd``. All but
        abundance are NaN in the first year.
    changes
        A row for each group. delta_n is the slope of abundance in birds a year, and delta_g, delta_g_t1, delta_r and
        delta_l are the changes of the rates in a year, each with limits and a standard deviation. direction and driver
        make up the class. direction_credible and driver_credible say whether each holds throughout the intervals, and
        credible whether both do. The columns ending in ``_steady`` are the slopes that steady trends give. excess_g,
        with its limits, is the yearly change in the growth rate beyond steady trends, and supported is the verdict.
    grand_slopes
        The mean of each of those slopes over all groups, as an `Estimate` under a name such as ``"delta_g"``.
    species
        What became of each fit: species, group, whether it was used, whether it is doubtful, and the reason.
    by
        What the birds were summed by: ``"site"``, ``"species"`` or the name of a trait.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    warnings
        The warnings that were given, as sentences: what was left out or assumed, and any doubts.

    Examples
    --------
    The growth rate is the recruitment rate less the loss rate.

    >>> import birdpop_core as bp
    >>> simulated = bp.simulate_dynamics(30, range(2001, 2009))
    >>> fit = bp.fit_dail_madsen(simulated.counts, draws=20)
    >>> rates = bp.fit_vital_rates(fit, by="species", include_doubtful=True).rates
    >>> round(float((rates["r_mean"] - rates["l_mean"] - rates["g_mean"]).abs().max()), 6)
    0.0
    """

    rates: pd.DataFrame
    changes: pd.DataFrame
    grand_slopes: dict[str, Estimate]
    species: pd.DataFrame
    by: str
    level: float
    warnings: tuple[str, ...]
    _steady: pd.DataFrame | None = None

    @property
    def points(self) -> gpd.GeoDataFrame:
        """The rows of ``changes`` whose place is known, as a point layer."""
        if "longitude" not in self.changes:
            raise InputError("These changes have no places; group by site, and give sites= to fit_vital_rates.")
        return as_points(self.changes)

    def summary(self) -> dict[str, Any]:
        """The grand slopes, and how many groups fall in each class, credibly so, and with support."""
        members = {each.name: self.changes[self.changes["class"] == each.name] for each in CLASSES}
        return {
            "by": self.by,
            "groups": len(self.changes),
            "supported": int(self.changes["supported"].sum()),
            "species_used": int(self.species["used"].sum()),
            "species_left_out": int((~self.species["used"]).sum()),
            **self.grand_slopes,
            "classes": {
                name: {"groups": len(rows), **{mark: int(rows[mark].sum()) for mark in ("credible", "supported")}}
                for name, rows in members.items()
            },
        }

    def plot(self) -> Figure:
        """The diagram of delta-l against delta-r, beside the number of groups in each class."""
        from birdpop_core.figures.vital_rates import plot_changes

        species = counted(self.species["used"].sum(), "species", "species")
        return plot_changes(self.changes, self.grand_slopes, f"Changes by {self.by} ({species})")

    def plot_rates(self) -> Figure:
        """Abundance and the rates of growth, recruitment and loss over the years, a line for each group."""
        from birdpop_core.figures.vital_rates import plot_rates

        return plot_rates(self.rates, self.by)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Changes": self.changes[["group", *CHANGES, "class", "credible", "supported"]]}


def fit_vital_rates(
    fits: Iterable[HasDraws | DynamicsDraws] | HasDraws | DynamicsDraws,
    *,
    by: str = "site",
    sites: pd.DataFrame | None = None,
    traits: pd.DataFrame | None = None,
    include_misfits: bool = False,
    include_doubtful: bool = False,
    level: float = DEFAULT_LEVEL,
    seed: int = DEFAULT_SEED,
    progress: Progress = no_progress,
) -> VitalRatesFit:
    """Estimate how the rates of growth, recruitment and loss change over time, by site, species or group.

    Dail-Madsen fits are summed draw by draw. Growth g, recruitment r and loss l are a year's change, recruits and
    losses over the birds of the year before. `fit_random_slopes` then gives the slope over the years of each rate and
    of abundance. A group's class joins its direction, declining or increasing, with its driver: whichever of
    recruitment and loss changes more, rising or falling. Doubtful fits, species without the trait, and years that
    follow one in which a group has no birds are left out and listed.

    The model gives a class even to a steady trend, so trust only those that are marked as supported. That is judged
    from the counts, which come with `fit_dail_madsen` and `read_fits`. Bare draws are never supported, and are listed.
    Treat the driver as a hypothesis, since one count a year cannot tell a lost bird from a missing recruit.

    Parameters
    ----------
    fits
        One result of `fit_dail_madsen` or its `DynamicsDraws`, or one for each of several species. Each needs at least
        10 draws and 3 years. They are taken one at a time, so a generator such as `read_fits` needs no more memory for
        hundreds of species than for two.
    by
        What to sum the birds by: ``"site"``, ``"species"``, or the name of a column of `traits`.
    sites
        The place of each site: a point layer with a column site, as `read_sites` gives, or a table of site, longitude
        and latitude in degrees. It is needed only for maps, and is used only with ``by="site"``.
    traits
        A table with a column species and the column that `by` names. It is not needed by site or by species.
    include_misfits
        If true, fits are kept whose only doubt is the predictive check: that the counts scatter far more than the model
        allows.
    include_doubtful
        If true, all doubtful fits are kept. One that cannot tell detection from abundance may swamp every sum.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    seed
        The seed with which each species' draws are shuffled before they are summed. The same seed gives the same
        result.
    progress
        A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by raising
        `Cancelled`.

    Returns
    -------
    VitalRatesFit
        The rates of each group in each year, their slopes with intervals, and each group's class.

    Examples
    --------
    The simulated sites start with 30 birds, and decline toward 10.

    >>> import birdpop_core as bp
    >>> simulated = bp.simulate_dynamics(30, range(2001, 2009), initial=30)
    >>> fit = bp.fit_dail_madsen(simulated.counts, draws=20)
    >>> rates = bp.fit_vital_rates(fit, by="species", include_doubtful=True)
    >>> rates.changes["direction"].tolist()
    ['declining']
    """
    with recorded() as sentences:
        grouping = Grouping(by, traits, include_misfits=include_misfits, include_doubtful=include_doubtful, seed=seed)
        rates, steady = _rates(grouping.sums(fits if isinstance(fits, Iterable) else [fits]), level, progress)
        slopes = _slopes(rates, level, progress)
        changes = _changes(rates["group"].unique(), slopes)
        changes = _with_support(changes, steady, by, level)
        _warn_of_drivers(changes)
        if sites is not None and by == "site":
            changes = with_places(changes, sites, key="group")
        elif sites is not None:
            warn(f"The sites are not used when grouping by {by}; maps need `by='site'`.")
    grand_slopes = {name: fit.grand_slope for name, fit in slopes.items()}
    return VitalRatesFit(rates, changes, grand_slopes, grouping.species, by, level, tuple(sentences), steady)


def values_of(rates: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """The group, year, value and sd to which a quantity's lines are fitted, for groups with two or more years."""
    values = rates[["group", "year"]].assign(value=rates[f"{quantity}_mean"], sd=rates[f"{quantity}_sd"]).dropna()
    return values[values.duplicated("group", keep=False)]


def _rates(sums: Iterable[tuple[str, Birds]], level: float, progress: Progress) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table of rates, and for the same rows the steady rates and the departures, NaN without counts."""
    groups: list[str] = []
    years: list[int] = []
    described, departures = [], []
    for group, birds in sums:
        progress(0, "Summing the draws")
        groups += [group] * len(birds.years)
        years += birds.years
        described.append(describe(birds, level))
        unknown = np.full((len(Departures._fields), len(birds.years)), np.nan)
        departures.append(unknown if birds.departures is None else birds.departures)
    rates = pd.DataFrame(np.vstack(described), columns=[name + end for name in QUANTITIES for end in STATISTICS])
    rates.insert(0, "year", years)
    rates.insert(0, "group", groups)
    empty = rates.loc[rates["recruits"].notna() & rates["g"].isna(), "group"]
    if len(empty):
        warn(
            f"Years that follow one with no birds have no rates, and are empty in the table of rates ({len(empty):,} "
            f"in all, for {listing(empty.unique(), most=20)})."
        )
    return rates, steady_rates(rates, Departures(*np.hstack(departures)))


def _slopes(rates: pd.DataFrame, level: float, progress: Progress) -> dict[str, RandomSlopesFit]:
    """Random slopes for each change that has any, with one warning for all where each would repeat it."""
    slopes = {}
    for done, (name, quantity) in enumerate(CHANGES.items()):
        progress(done / len(CHANGES), "Fitting the changes over time")
        values = values_of(rates, quantity)
        if len(values):
            with recorded(quiet=True):
                slopes[name] = fit_random_slopes(values, level=level)
    if "delta_g" not in slopes:
        raise DataError("No group has birds in enough years for a change in its rates; use commoner species.")
    if 1 < len(slopes["delta_g"].slopes) < FEWEST_TO_POOL:
        warn("Two groups are too few to share information, so each has its own line, and a grand slope is their mean.")
    scattered = [name for name, fit in slopes.items() if (fit.dispersion or 0) > MUCH_SCATTER]
    if scattered:
        warn(
            f"The intervals of {listing(scattered)} are too narrow: the yearly values stray from straight lines "
            "by more than their uncertainty, which is all that the method allows for."
        )
    return slopes


def _changes(groups: Iterable[str], slopes: dict[str, RandomSlopesFit]) -> pd.DataFrame:
    changes = pd.DataFrame({"group": groups})
    for name in CHANGES:
        found = slopes[name].slopes.set_index("group") if name in slopes else pd.DataFrame()
        columns = found.reindex(index=changes["group"], columns=["slope", "lower", "upper", "sd"])
        changes[[name, f"{name}_lower", f"{name}_upper", f"{name}_sd"]] = columns.to_numpy(np.float64)
    classified = classify(
        *(Change(*changes[[name, f"{name}_lower", f"{name}_upper"]].to_numpy().T) for name in CLASSED)
    )
    names = pd.DataFrame(
        [(each.direction, each.driver, each.name) for each in CLASSES],
        index=[each.code for each in CLASSES],
        columns=["direction", "driver", "class"],
    )
    changes = changes.join(names.reindex(classified.code).reset_index(drop=True))
    _warn_of_gaps(changes)
    return changes.assign(
        direction_credible=classified.direction_credible,
        driver_credible=classified.driver_credible,
        credible=classified.direction_credible & classified.driver_credible,
    )


def _with_support(changes: pd.DataFrame, steady: pd.DataFrame, by: str, level: float) -> pd.DataFrame:
    """The changes with their baselines, which are the same random slopes of the steady rates, and the verdict."""
    changes = changes.copy()
    for name, quantity in JUDGED.items():
        changes[f"{name}_steady"] = changes["group"].map(mean_slopes(values_of(steady, quantity))).astype(float)
    changes[list(EXCESS)] = np.nan
    departures = departures_by_group(steady, changes["group"])
    classed, judged = changes["class"].notna(), can_be_judged(departures)
    if (rows := (classed & judged).to_numpy()).any():
        excess_of = pooled_excess if by == "site" else separate_excess
        changes.loc[rows, list(EXCESS)] = np.column_stack(excess_of(departures.of(rows), level))
    if (short := classed & ~judged & changes["delta_g_steady"].notna()).any():
        warn(
            f"Groups with no bird counted, or surveys in fewer than {FEWEST_YEARS_JUDGED} years, cannot be told from a "
            f"steady trend, and are not supported ({short.sum():,}): {listing(changes.loc[short, 'group'], most=20)}."
        )
    return changes.assign(supported=supported_rows(changes))


def _warn_of_drivers(changes: pd.DataFrame) -> None:
    """The two ways in which the model's constant rates, not the birds, decide a class."""
    warn(
        "Treat the driver as a hypothesis, even where it is credible and supported. The model holds survival and the "
        "number of recruits constant, and one count a year cannot tell a lost bird from a missing recruit: in "
        "simulations, a fall in recruitment is classed as loss-rising."
    )
    if built_in := (changes["class"].isin(BUILT_IN) & ~changes["supported"]).sum():
        warn(
            f"The class is '{BUILT_IN[0]}' or '{BUILT_IN[1]}', and is not supported, for {built_in:,} of "
            f"{len(changes):,} groups. The model gives these classes to any steady growth or decline, because it "
            "divides a constant number of recruits by a changing abundance. Only a class marked as supported is "
            "evidence that the growth rate changed."
        )


def _warn_of_gaps(changes: pd.DataFrame) -> None:
    unclassed = changes["class"].isna()
    gaps = {
        "with birds in too few years have no change of rates and no class": unclassed,
        "without birds in the first year have no delta_g_t1": changes["delta_g_t1"].isna() & ~unclassed,
    }
    for what, lacking in gaps.items():
        if lacking.any():
            warn(f"Groups {what} ({lacking.sum():,}): {listing(changes.loc[lacking, 'group'], most=20)}.")
