"""Detection factors as options: from a table, typed, or typed over a table's."""

from __future__ import annotations

from dataclasses import replace
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from birdpop_core.errors import InputError
from birdpop_core.notices import listing, warn
from birdpop_core.tools.frame import Choice, Integer, Number, Table, Text
from birdpop_core.tools.options import inputs as common

if TYPE_CHECKING:
    import pandas as pd

    from birdpop_core.abundance.factors import DetectionFactors

FACTORS = Table(
    "factors", "Detection factors", "The Partners in Flight table of factors. Without it, type them as options."
)
SPECIES = Text(
    "species", "Species", "Name or AOU code. It picks the row of the factors, and the counts if they hold several."
)
DETECTION = Choice(
    "detection",
    "Set of detection factors",
    "pif: detection distance and time of day. edr: effective detection radius and availability.",
    choices=("pif", "edr"),
    default="pif",
)
YEARS = (replace(common.YEARS[0], help="Leave out earlier years. By default the last ten are used."), common.YEARS[1])
TYPED = (
    *(
        Number(name, label, explanation, advanced=True, minimum=0)
        for name, label, explanation in (
            ("distance_m", "Detection distance (m)", "Replaces the table's Dist2, and its bounds."),
            ("distance_lower_m", "Detection distance, least (m)", "By default, from the distance category below."),
            ("distance_upper_m", "Detection distance, most (m)", "By default, 1.1 times the distance."),
            ("pair_factor", "Pair factor", "Birds present for each one detected, from 1 to 2 (Pair2)."),
            ("time_factor", "Time-of-day factor", "The factor itself, exp(TimeAdj.meanlog)."),
            ("time_sdlog", "Time-of-day factor, sd of log", "Its uncertainty (TimeAdj.sdlog)."),
            ("edr_m", "Effective detection radius (m)", "For the edr set."),
            ("edr_sd_m", "Effective detection radius, sd (m)", "Its uncertainty."),
            ("availability", "Availability", "The chance that a bird gives a cue during a stop, for the edr set."),
            ("availability_sd", "Availability, sd", "Its uncertainty."),
        )
    ),
    Integer(
        "stops", "Stops on a route", "The number of point counts in one survey.", default=50, minimum=1, advanced=True
    ),
)


def factors_and_counts_of(options: SimpleNamespace) -> tuple[DetectionFactors, pd.DataFrame]:
    """The factors and the counts of one species. Without `--species`, the counts' own picks the factors."""
    from birdpop_core.abundance.factors import DetectionFactors

    counts = None
    if options.factors is None:
        factors = DetectionFactors(species=options.species)
    else:
        factors, counts = _from_table(options)
    factors = with_typed(factors, options)
    factors.check(options.detection)
    if counts is None:
        aliases = [str(name) for name in (factors.species, factors.aou) if name]
        counts = common.counts_of(options, aliases=aliases, require_species=False)
    return factors, counts


def with_typed(factors: DetectionFactors, options: SimpleNamespace) -> DetectionFactors:
    """The factors with those of `TYPED` in their place. A typed distance drops the table's bounds."""
    typed = {one.name: getattr(options, one.name) for one in TYPED if getattr(options, one.name) is not None}
    unbounded: dict[str, Any] = {"distance_lower_m": None, "distance_upper_m": None} if "distance_m" in typed else {}
    factors = replace(factors, **(unbounded | typed))
    if idle := [
        one.flag for one in TYPED if one.name in typed and one.name not in factors.bearing_on(options.detection)
    ]:
        warn(f"{listing(idle)} had no effect, being of another set of factors than --detection {options.detection}.")
    return factors


def _from_table(options: SimpleNamespace) -> tuple[DetectionFactors, pd.DataFrame | None]:
    """Names change between lists, so a species that the table lacks is also sought by the AOU code in its counts."""
    from birdpop_core.io.tables.factor_reader import read_factors

    table_format = common.table_format_of(options)
    refusal = None
    if options.species is not None:
        try:
            return read_factors(options.factors, options.species, table_format=table_format), None
        except InputError as error:
            refusal = error
    try:
        counts = common.counts_of(options, require_species=False)
    except InputError as error:
        raise refusal or error from None
    own = [str(counts[column].iloc[0]).removesuffix(".0") for column in ("aou", "species") if column in counts]
    if refusal and str(options.species).casefold() not in map(str.casefold, own):
        raise refusal
    names: list[str | None] = [*own] if own else [None]
    for name in names:
        try:
            return read_factors(options.factors, name, table_format=table_format), counts
        except InputError as error:
            refusal = error
    raise InputError(str(refusal))
