"""Counts on relative abundance, in space and time, as a `LatentModel`.

``log mean = log abundance + level[route] + trajectory[place, year] + observer + first year + day of the season``

A route's level is normal about ``mean + field[place]``. Trajectories average 0 over the recent years, so the field is the
calibration of those years, which are the ones that the raster describes. Each yearly step is a stratum's steady slope
plus a fluctuation, and both are pooled with its neighbours'.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from birdpop_core.abundance.calibration.weighting import sampling_errors
from birdpop_core.abundance.population.calibration_field import Layer, size_and_range
from birdpop_core.abundance.population.route_surveys import RouteSurveys
from birdpop_core.arrays import Floats, Integers
from birdpop_core.inference.latent_model import NOISE, Scale, half_normal, half_student
from birdpop_core.inference.model_builder import ModelBuilder, blocks_by_sets
from birdpop_core.trends.trajectories.model import SCALES as TRAJECTORY_SCALES
from birdpop_core.trends.trajectories.pooling import SpatialPooling

#: A layer of the field has its number after the name, and so does each kind of route but the usual one.
SCALES = {
    NOISE: TRAJECTORY_SCALES[NOISE],
    "observer_sd": TRAJECTORY_SCALES["observer_sd"],
    "route_sd": Scale(half_student(1), 0.7),
    "layer_sd": Scale(half_normal(0.3), 0.2),
    "shared_step_sd": Scale(half_student(0.1), 0.05),
    "stratum_step_sd": Scale(half_student(0.05), 0.04),
    "stratum_slope_sd": Scale(half_student(0.03), 0.015),
}
_MEAN_SD, _SLOPE_SD, _NEARLY_FIXED = 10.0, 0.1, 1e-3


class PopulationModel:
    """The `latent` model. `blend` has each route's weights on the strata, of which `pairs` are neighbours."""

    def __init__(
        self,
        surveys: RouteSurveys,
        layers: Sequence[Layer],
        blend: sparse.csr_array,
        pairs: Integers,
        random: np.random.Generator,
    ) -> None:
        self._surveys, self._layers, self._blend, self._random = surveys, layers, blend, random
        self._shape = blend.shape[1], len(surveys.years)
        self._builder = builder = ModelBuilder(self._blocks(), SCALES)
        self._add_levels()
        in_time = self._add_time(pairs)
        own = self._add_survey_terms()
        self.latent = builder.model(surveys.count, own + in_time, self._start(), surveys.log_abundance)
        self._recent_own, self._recent_time = own[surveys.recent], in_time[surveys.recent]
        self._route_means = surveys.recent_means()

    def derive(self, unknowns: Floats, scales: Mapping[str, float]) -> dict[str, np.ndarray]:
        """For each column: the log calibration at the knots and the routes, the strata's log trajectories, and more.

        The calibration is in birds counted for each unit of abundance. It is scaled so that, over the recent surveys,
        it expects as many birds as the routes with their own effects do. So routes count by their abundance, and no
        lognormal mean is taken. `sampling` is how far all ground may differ from those routes.
        """
        at, surveys = self._builder.at, self._surveys
        sds = np.array([scales[f"layer_sd {number}"] for number in range(len(self._layers))])
        at_routes = at_knots = 0
        for number, (layer, sd) in enumerate(zip(self._layers, sds, strict=True)):
            own = unknowns[at[f"layer {number}"]]
            unseen = sd * self._random.standard_normal((layer.beyond.shape[1], unknowns.shape[1]))
            at_routes, at_knots = (
                at_routes + layer.at_routes @ own,
                at_knots + layer.at_knots @ own + layer.beyond @ unseen,
            )
        in_time, recent = self._recent_time @ unknowns, np.unique(surveys.route[surveys.recent])
        fitted = self._route_means @ np.exp((in_time + self._recent_own @ unknowns).clip(-60, 60))
        mapped = self._route_means @ np.exp(in_time.clip(-60, 60)) * np.exp(at_routes[recent])
        abundance = surveys.abundance[recent]
        scaling = np.log(abundance @ fitted / (abundance @ mapped) / surveys.usual_abundance)
        shares = abundance * np.median(mapped / (abundance @ mapped), axis=1)
        shares, effects = shares / shares.sum(), np.log(fitted / mapped)
        size, range_km = size_and_range(np.array([layer.spacing_km for layer in self._layers]), sds)
        shape = (*self._shape, unknowns.shape[1])
        return {
            "at_knots": (scaling + at_knots).astype(np.float32),
            "at_routes": (scaling + at_routes).astype(np.float32),
            "trajectories": (unknowns[at["trajectories"]] if "trajectories" in at else np.zeros(shape))
            .reshape(shape)
            .astype(np.float32),
            "sampling": sampling_errors(shares @ (effects - shares @ effects) ** 2, shares, self._random),
            "field_sd": np.full(unknowns.shape[1], size),
            "field_range_km": np.full(unknowns.shape[1], range_km),
            **{name: unknowns[at[name][0]] for name in surveys.covariates},
        }

    def _blocks(self) -> dict[str, Integers]:
        """The unknowns by name, each with its block. Routes and observers go by the strata that they touch."""
        surveys, (strata, years) = self._surveys, self._shape
        blocks: dict[str, Integers] = {}
        if years > 1:
            blocks |= {"trajectories": np.repeat(np.arange(strata), years), "slopes": np.arange(strata)}
        numbers: dict[tuple[int, ...], int] = {}
        survey, stratum = self._blend[surveys.route].tocoo().coords
        for name, members in (("levels", surveys.route), ("observers", surveys.observer)):
            if members is not None:
                blocks[name] = strata + blocks_by_sets(members[survey], stratum, numbers)
        taken = strata + len(numbers)
        for number, layer in enumerate(self._layers):
            blocks[f"layer {number}"] = taken + layer.blocks
            taken += layer.blocks.max() + 1
        common = {"mean": 1, "kinds": int(surveys.kind.max()), **dict.fromkeys(surveys.covariates, 1)}
        return blocks | {name: np.full(size, -1) for name, size in common.items()}

    def _add_levels(self) -> None:
        """Routes of an unusual kind have a mean and an sd of their own, so they cannot sway the usual ones."""
        builder, kind = self._builder, self._surveys.kind
        means = builder.picked("mean", np.zeros(len(kind), int))
        builder.add(builder.picked("mean"), _MEAN_SD)
        for number, layer in enumerate(self._layers):
            builder.add(builder.picked(f"layer {number}"), f"layer_sd {number}")
            means += layer.at_routes @ builder.picked(f"layer {number}")
        if kind.any():
            builder.add(builder.picked("kinds"), 1.0)
            means += sparse.csr_array(1.0 * (kind[:, None] == np.arange(1, kind.max() + 1))) @ builder.picked("kinds")
        effects = builder.picked("levels") - means
        for number in range(kind.max() + 1):
            builder.add(effects[kind == number], f"route_sd {number}" if number else "route_sd")

    def _add_time(self, pairs: Integers) -> sparse.csr_array:
        """The prior of the trajectories. It returns their part of the design."""
        builder, surveys, (strata, years) = self._builder, self._surveys, self._shape
        if years == 1:
            return sparse.csr_array((len(surveys.count), builder.size))
        trajectories, each, pooling = (
            builder.picked("trajectories"),
            sparse.eye_array(strata),
            SpatialPooling(pairs, strata),
        )
        recent = np.isin(np.arange(years), surveys.year[surveys.recent])
        builder.add(sparse.kron(each, recent[None] / recent.sum(), "csr") @ trajectories, _NEARLY_FIXED)
        steps = sparse.kron(each, np.diff(np.eye(years), axis=0), "csr") @ trajectories
        slopes = builder.picked("slopes", np.repeat(np.arange(strata), years - 1))
        pooling.add(builder, steps - slopes, "shared_step_sd", "stratum_step_sd")
        pooling.add(builder, builder.picked("slopes"), _SLOPE_SD, "stratum_slope_sd")
        blend = self._blend[surveys.route].tocoo()
        survey, stratum = blend.coords
        places = survey, builder.at["trajectories"][stratum * years + surveys.year[survey]]
        return sparse.csr_array((blend.data, places), (len(surveys.count), builder.size))

    def _add_survey_terms(self) -> sparse.csr_array:
        """The priors of observers and covariates. It returns their part of the design, with the routes' levels."""
        builder, surveys = self._builder, self._surveys
        design = builder.picked("levels", surveys.route)
        if surveys.observer is not None:
            builder.add(builder.picked("observers"), "observer_sd")
            design += builder.picked("observers", surveys.observer)
        for name, values in surveys.covariates.items():
            builder.add(builder.picked(name), 1.0)
            design += sparse.csr_array(values[:, None]) @ builder.picked(name)
        return design

    def _start(self) -> dict[str, Floats]:
        """Flat trajectories, and each route near its own mean count."""
        surveys = self._surveys
        birds, effort = (
            np.bincount(surveys.route, surveys.count),
            np.bincount(surveys.route, np.exp(surveys.log_abundance)),
        )
        return {"mean": np.zeros(1), "levels": np.log((birds + 0.5) / (effort + 0.5 * effort.sum() / birds.sum()))}
