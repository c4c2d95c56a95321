"""Draws of each species' birds in every year: from indices and population sizes, or from fits of a population."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from birdpop_core.abundance.population.result import PopulationFit
from birdpop_core.arrays import Floats, Integers
from birdpop_core.data.annual_index import ALL
from birdpop_core.data.traits import species_key
from birdpop_core.errors import DataError, InputError
from birdpop_core.indicators.community.population_sizes import Size
from birdpop_core.indicators.community.shrinkage import Shrinkage
from birdpop_core.indicators.community.summed_maps import SummedMaps
from birdpop_core.indicators.shared_regions import Fits, SharedRegions, in_turn, own_index
from birdpop_core.indicators.species_groups import Groups
from birdpop_core.indicators.species_series import GUESSED, Remarks, SpeciesSeries, random_for, shuffled
from birdpop_core.notices import listing, recorded, warn
from birdpop_core.progress import Progress, stage
from birdpop_core.wording import span, year_ranges

_ZERO = "An index of 0 has no logarithm, and was read as half the species' least other index, with a wide error"


class Birds(NamedTuple):
    """A species' draws in each region, by year and draw, and the first and last year that it has an index in."""

    species: str
    drawn: Mapping[str, Floats]
    span: tuple[int, int]


@dataclass(frozen=True)
class Drawing:
    """The years that were asked for, and how the draws are made."""

    years: range
    draws: int
    seed: int
    progress: Progress


def sized_series(fits: Fits, sizes: Mapping[str, Size], progress: Progress) -> dict[str, SpeciesSeries]:
    """The series of the species that have both an index and a size. The others are listed."""
    remarks, found, keys = Remarks(), {}, set(map(species_key, fits))
    for species, fit in in_turn(fits, progress, "Reading"):
        index = own_index(fit)
        series = SpeciesSeries.of(index, ALL) if ALL in index.regions else None
        if species_key(species) not in sizes:
            remarks.add("Species with no population size were left out", species)
        elif series is None or not (series.estimate > 0).any():
            remarks.add(f"Species with no index above 0 for {ALL!r} regions were left out", species)
        else:
            found[species] = series
            if series.guessed:
                remarks.add(GUESSED, species)
    if not found:
        raise DataError(
            f"No species has both an index and a population; spell them alike in both ({listing(fits, 3)})."
        )
    for key, size in sizes.items():
        if key not in keys:
            remarks.add("Species with a population size but no index were left out", size.species)
    remarks.say()
    return found


def smoothed_birds(
    series: Mapping[str, SpeciesSeries], sizes: Mapping[str, Size], groups: Groups, drawing: Drawing
) -> tuple[Integers, Iterator[Birds]]:
    """Every year from the first index to the last, and each species' smooth trajectory at its size."""
    every = np.arange(min(one.years[0] for one in series.values()), max(one.years[-1] for one in series.values()) + 1)
    years = _asked(every, drawing.years)
    _check_years_of_sizes(dict.fromkeys(series, every), sizes)
    if zeros := [species for species, one in series.items() if (one.estimate == 0).any()]:
        warn(f"{_ZERO} ({len(zeros):,}): {listing(zeros)}.")
    drawing.progress(0, "Smoothing the indices")
    model = Shrinkage.fitted(
        [_smoothable(one) for one in series.values()],
        [groups.of.get(species, "") for species in series],
        range(every[0], every[-1] + 1),
        drawing.draws,
        np.random.default_rng(drawing.seed),
    )
    rows = {species: row for row, species in enumerate(series)}

    def drawn(species: str, random: np.random.Generator) -> tuple[Floats, Integers]:
        return model.log_draws(rows[species], random), every

    return years, _at_their_sizes(
        series, sizes, drawn, years, replace(drawing, progress=stage(drawing.progress, 0.4, 1))
    )


def scaled_birds(
    series: Mapping[str, SpeciesSeries], sizes: Mapping[str, Size], drawing: Drawing
) -> tuple[Integers, Iterator[Birds]]:
    """The years that all fits share, and each one's own draws at its size."""
    held = {species: one.years for species, one in series.items()}
    years = _shared_years(held, drawing.years)
    _check_years_of_sizes(held, sizes)

    def drawn(species: str, random: np.random.Generator) -> tuple[Floats, Integers]:
        return series[species].log_draws(drawing.draws, random), held[species]

    return years, _at_their_sizes(series, sizes, drawn, years, drawing)


def _at_their_sizes(
    series: Mapping[str, SpeciesSeries],
    sizes: Mapping[str, Size],
    drawn: Callable[[str, np.random.Generator], tuple[Floats, Integers]],
    years: Integers,
    drawing: Drawing,
) -> Iterator[Birds]:
    """`drawn` gives a species' log trajectory by year and draw, and its years."""
    for species, one in in_turn(series, drawing.progress, "Drawing"):
        random = random_for(species, drawing.seed)
        logs, own = drawn(species, random)
        birds = sizes[species_key(species)].birds(logs, own, random)
        yield Birds(species, {ALL: birds[np.isin(own, years)]}, (one.years[0], one.years[-1]))


class FittedBirds:
    """Fits of a population, which hold their birds already. Going through them adds each to the `maps`."""

    def __init__(self, fits: Fits, regions: SharedRegions | None, drawing: Drawing, level: float) -> None:
        self._fits, self._regions, self._drawing = fits, regions, drawing
        years, grids, detections = {}, {}, {}
        for species, fit in self._populations(stage(drawing.progress, 0, 0.15), "Reading"):
            years[species], grids[species] = np.array(fit.years), fit._knots.grid
            detections[species] = fit.detection
        indices = [species for species, detection in detections.items() if detection == "none"]
        if 0 < len(indices) < len(years):
            raise InputError(
                f"The fits of {listing(indices, 5)} have no detection factors, so they are indices and cannot be added "
                "to birds; fit every species with factors."
            )
        if indices:
            warn("The fits have no detection factors, so totals are indices, in which conspicuous species weigh most.")
        elif len(set(detections.values())) > 1:
            warn("The fits mix the two sets of detection factors, which can differ threefold; use one `detection`.")
        self.are_indices, self.years = bool(indices), _shared_years(years, drawing.years)
        self.maps = SummedMaps(grids, (self.years[0], self.years[-1]), level)

    def __iter__(self) -> Iterator[Birds]:
        drawing = self._drawing
        for species, fit in self._populations(stage(drawing.progress, 0.15, 1), "Adding"):
            with recorded(quiet=True):
                sums = fit._sums(None if self._regions is None else fit._placed(self._regions.shapes))
            drawn = np.stack([sums.drawn(year) for year in self.years], axis=1)
            drawn = drawn[..., shuffled(drawn.shape[-1], drawing.draws, random_for(species, drawing.seed))]
            self.maps.add(fit)
            present = {name: own for name, own in zip(sums.names, drawn, strict=True) if own.any()}
            yield Birds(species, present, (fit.years[0], fit.years[-1]))

    def _populations(self, progress: Progress, doing: str) -> Iterator[tuple[str, PopulationFit]]:
        for species, fit in in_turn(self._fits, progress, doing):
            if not isinstance(fit, PopulationFit):
                raise InputError(
                    f"{species} has an index, but no number of birds; give `populations`, or fits of population."
                )
            yield species, fit


def _smoothable(series: SpeciesSeries) -> SpeciesSeries:
    """A base year is no better known than the others, though its error is written as 0."""
    estimate, sd = series.estimate, series.sd
    sd = np.where(sd > 0, sd, np.median(sd[sd > 0])) if (sd > 0).any() else sd
    least = estimate[estimate > 0].min() / 2
    return replace(series, estimate=estimate.clip(min=least), sd=np.where(estimate > 0, sd, np.maximum(sd, 1)))


def _asked(years: Integers, asked: range) -> Integers:
    if len(kept := years[(years >= asked.start) & (years < asked.stop)]) < 2:
        known = year_ranges(years) or "no year in common"
        raise DataError(f"A change needs two years within `from_year` and `to_year`, and the species have {known}.")
    return kept


def _shared_years(held: Mapping[str, Integers], asked: range) -> Integers:
    every, fits = np.unique(np.concatenate(list(held.values())), return_counts=True)
    years = _asked(every[fits == len(held)], asked)
    if lost := [year for year in np.setdiff1d(every, years) if year in asked]:
        short = [species for species, own in held.items() if not np.isin(lost, own).all()]
        warn(
            f"A sum needs every species, so it leaves out {year_ranges(lost)}, which these lack: {listing(short, 20)}."
        )
    return years


def _check_years_of_sizes(held: Mapping[str, Integers], sizes: Mapping[str, Size]) -> None:
    remarks = Remarks()
    for species, years in held.items():
        size = sizes[species_key(species)]
        size.years_among(years)
        if size.from_year < years[0] or size.to_year > years[-1]:
            remarks.add(
                f"Populations whose years reach beyond {span(years[0], years[-1])} were taken to be of those within",
                species,
            )
    remarks.say()
