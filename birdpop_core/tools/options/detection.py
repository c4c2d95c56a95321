"""Detection factors as options: from a table, typed, or typed over a table's."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from birdpop_core.errors import InputError
from birdpop_core.notices import listing, warn
from birdpop_core.tools.frame import Choice, Input, Integer, Number, Option, Options, Table, Text
from birdpop_core.tools.options.inputs import FROM_YEAR, CountOptions

if TYPE_CHECKING:
    import pandas as pd

    from birdpop_core.abundance.factors import Detection, DetectionFactors

FACTOR_SETS = ("Detection distance and time of day (pif)", "Effective detection radius and availability (edr)")
Factor = Option[float | None]
_factor = partial(Number, advanced=True, minimum=0, unset="from the table of factors")


class _TypedFactors(Options):
    distance_m: Factor = _factor("Detection distance (m)", "Replaces the table's Dist2, and its bounds.")
    distance_lower_m: Factor = _factor("Detection distance, least (m)", "By default, from the distance category below.")
    distance_upper_m: Factor = _factor("Detection distance, most (m)", "By default, 1.1 times the distance.")
    pair_factor: Factor = _factor("Pair factor", "Birds present for each one detected, from 1 to 2 (Pair2).")
    time_factor: Factor = _factor("Time-of-day factor", "The factor itself, exp(TimeAdj.meanlog).")
    time_sdlog: Factor = _factor("Time-of-day factor, sd of log", "Its uncertainty (TimeAdj.sdlog).")
    edr_m: Factor = _factor("Effective detection radius (m)", "For the edr set.")
    edr_sd_m: Factor = _factor("Effective detection radius, sd (m)", "Its uncertainty.")
    availability: Factor = _factor("Availability", "The chance that a bird gives a cue during a stop, for the edr set.")
    availability_sd: Factor = _factor("Availability, sd", "Its uncertainty.")
    stops: Option[int] = Integer(
        "Stops on a route", "The number of point counts in one survey.", default=50, minimum=1, advanced=True
    )


class DetectionOptions(_TypedFactors, CountOptions):
    """The counts of one species, and its detection factors."""

    factors: Option[Input | None] = Table(
        "Detection factors",
        "The Partners in Flight table of factors. Without it, type them as options.",
        needed_unless="typed below",
    )
    species: Option[str | None] = Text(
        "Species", "Name or AOU code. It picks the row of the factors, and the counts if they hold several."
    )
    detection: Option[Detection] = Choice(
        "Set of detection factors",
        "pif: detection distance and time of day. edr: effective detection radius and availability.",
        choices=("pif", "edr"),
        meanings=FACTOR_SETS,
        default="pif",
    )
    from_year: Option[int | None] = replace(
        FROM_YEAR, help="Leave out earlier years. By default the last ten are used.", unset="use the last ten years"
    )

    def read_factors_and_counts(self) -> tuple[DetectionFactors, pd.DataFrame]:
        """The factors and the counts of one species. Without `species`, the counts' own picks the factors."""
        from birdpop_core.abundance.factors import DetectionFactors

        counts = None
        if self.factors is None or self.detection == "none":
            factors = DetectionFactors(species=self.species)
        else:
            factors, counts = self._from_table()
        factors = self.with_typed(factors)
        factors.check(self.detection)
        if counts is None:
            aliases = [str(name) for name in (factors.species, factors.aou) if name]
            counts = self.read_counts(aliases=aliases, require_species=False)
        return factors, counts

    def with_typed(self, factors: DetectionFactors) -> DetectionFactors:
        """The factors with the typed ones in their place. A typed distance drops the table's bounds."""
        typed = {name: value for name, value in self.pick(_TypedFactors.parameters).items() if value is not None}
        unbounded: dict[str, Any] = {"distance_lower_m": None, "distance_upper_m": None}
        factors = replace(factors, **(unbounded | typed if "distance_m" in typed else typed))
        if idle := [f"`{name}`" for name in typed if name not in factors.bearing_on(self.detection)]:
            warn(f"{listing(idle)} had no effect, being of another set of factors than `detection='{self.detection}'`.")
        return factors

    def _from_table(self) -> tuple[DetectionFactors, pd.DataFrame | None]:
        """Names change between lists, so a species that the table lacks is also sought by its counts' AOU code."""
        from birdpop_core.io.tables.factor_reader import read_factors

        table_format = self.table_format
        refusal = None
        if self.species is not None:
            try:
                return read_factors(self.factors, self.species, table_format=table_format), None
            except InputError as error:
                refusal = error
        try:
            counts = self.read_counts(require_species=False)
        except InputError as error:
            raise refusal or error from None
        own = [str(counts[column].iloc[0]).removesuffix(".0") for column in ("aou", "species") if column in counts]
        if refusal and str(self.species).casefold() not in map(str.casefold, own):
            raise refusal
        names: list[str | None] = [*own] if own else [None]
        for name in names:
            try:
                return read_factors(self.factors, name, table_format=table_format), counts
            except InputError as error:
                refusal = error
        raise InputError(str(refusal))
