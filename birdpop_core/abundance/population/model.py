"""Counts on relative abundance, in space and time, as two `LatentModel`s.

``log mean = log abundance + field[place] + trajectory[place, year] + route + observer + first year + season``

The trajectories are fitted to all the years, and then the field to the recent ones alone. A route's habitat changes
over decades, so in one fit its old counts would bend today's map. Each trajectory averages 0 over its own recent
surveys, which leaves the two parts nearly independent.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from birdpop_core.abundance.calibration.weighting import sampling_errors
from birdpop_core.abundance.population.calibration_field import Layer, size_and_range
from birdpop_core.abundance.population.route_surveys import RouteSurveys
from birdpop_core.arrays import Floats, Integers
from birdpop_core.inference.latent_model import NOISE, LatentModel, Scale, half_normal, half_student
from birdpop_core.inference.model_builder import ModelBuilder, blocks_by_sets
from birdpop_core.trends.trajectories.model import SCALES as TRAJECTORY_SCALES
from birdpop_core.trends.trajectories.pooling import SpatialPooling

#: A layer of the field has its number after the name, and so does each kind of route but the usual one.
SCALES = {
    NOISE: TRAJECTORY_SCALES[NOISE],
    "observer_sd": TRAJECTORY_SCALES["observer_sd"],
    "route_sd": Scale(half_student(1), 0.7),
    "level_sd": Scale(half_student(1), 0.6),
    "layer_sd": Scale(half_normal(0.3), 0.25),
    "shared_step_sd": Scale(half_student(0.1), 0.06),
    "shared_swing_sd": Scale(half_student(0.1), 0.05),
    "stratum_step_sd": Scale(half_student(0.1), 0.08),
    "stratum_slope_sd": Scale(half_student(0.03), 0.015),
}
_MEAN_SD, _SLOPE_SD, _NEARLY_FIXED, _MOST_TIMES = 10.0, 0.1, 1e-3, 6


class TimeModel:
    """The strata's trajectories. `blend` has each route's weights on the strata, of which `pairs` are neighbours.

    A yearly step is a steady slope plus a fluctuation, and both are pooled with the neighbours'. Good and bad years
    that pass are shared by all. In place of the field, each stratum has a level.
    """

    def __init__(self, surveys: RouteSurveys, blend: sparse.csr_array, pairs: Integers) -> None:
        strata, years = self._shape = blend.shape[1], len(surveys.years)
        own = {"trajectories": np.repeat(np.arange(strata), years), "slopes": np.arange(strata)}
        self._builder = builder = ModelBuilder(
            _blocks(surveys, blend, own | {"strata": np.arange(strata), "swings": np.full(years, -1)}), SCALES
        )
        trajectories, pooling = builder.picked("trajectories"), SpatialPooling(pairs, strata)
        steps = sparse.kron(sparse.eye_array(strata), np.diff(np.eye(years), axis=0), "csr") @ trajectories
        slopes = builder.picked("slopes", np.repeat(np.arange(strata), years - 1))
        swings = sparse.csr_array(np.tile(np.diff(np.eye(years), axis=0), (strata, 1))) @ builder.picked("swings")
        builder.add(builder.picked("swings"), "shared_swing_sd")
        pooling.add(builder, steps - slopes - swings, "shared_step_sd", "stratum_step_sd")
        pooling.add(builder, builder.picked("slopes"), _SLOPE_SD, "stratum_slope_sd")
        pooling.add(builder, builder.picked("strata"), _MEAN_SD, "level_sd")
        # What all strata share is held by dense rows. These loose priors keep the sparse part definite without them.
        builder.add(builder.picked("slopes"), 1.0)
        builder.add(trajectories, 100.0)

        shares = blend[surveys.route].tocoo()
        survey, stratum = shares.coords
        places = survey, stratum * years + surveys.year[survey]
        #: From the trajectories, by stratum and then year, to each survey's.
        self.at_surveys = sparse.csr_array((shares.data, places), (len(surveys.count), strata * years))
        effort = (surveys.recent @ self.at_surveys).reshape(strata, years)
        effort += effort.sum(axis=0) / effort.sum()
        means = sparse.block_diag(list(effort[:, None] / effort.sum(axis=1)[:, None, None]), "csr")
        builder.add(means @ trajectories, _NEARLY_FIXED)
        self._covariates = surveys.covariates
        self.latent = _with_surveys(builder, surveys, blend @ builder.picked("strata"), self.at_surveys @ trajectories)

    def derive(self, unknowns: Floats, scales: Mapping[str, float]) -> dict[str, np.ndarray]:
        """Each column's log `trajectories` by stratum and year, and its covariates' effects."""
        at = self._builder.at
        trajectories = unknowns[at["trajectories"]].reshape(*self._shape, -1).astype(np.float32)
        return {"trajectories": trajectories, **{name: unknowns[at[name][0]] for name in self._covariates}}


class SpaceModel:
    """The field, from recent `surveys` whose log trajectories are `in_time`. `blend` tells which routes are near."""

    def __init__(
        self,
        surveys: RouteSurveys,
        in_time: Floats,
        layers: Sequence[Layer],
        blend: sparse.csr_array,
        random: np.random.Generator,
    ) -> None:
        self._surveys, self._layers, self._random = surveys, layers, random
        firsts = blend.shape[1] + np.cumsum([0, *(layer.blocks.max() + 1 for layer in layers)])
        own = {f"layer {number}": firsts[number] + layer.blocks for number, layer in enumerate(layers)}
        self._builder = builder = ModelBuilder(_blocks(surveys, blend, own | {"mean": np.full(1, -1)}), SCALES)
        builder.add(builder.picked("mean"), _MEAN_SD)
        mean = builder.picked("mean", np.zeros(len(surveys.abundance), int))
        self._field = mean
        for number, layer in enumerate(layers):
            builder.add(builder.picked(f"layer {number}"), f"layer_sd {number}")
            self._field = self._field + layer.at_routes @ builder.picked(f"layer {number}")
        # Where the raster has few birds, a count over it swings wildly, and would bend the field where the birds are.
        usual = sparse.diags_array(1.0 * (surveys.kind == 0), format="csr")
        self.latent = _with_surveys(builder, surveys, mean + usual @ (self._field - mean), 0, in_time)
        self._route_means = surveys.route_means()
        self._in_time = surveys.abundance * (self._route_means @ np.exp(in_time))
        self._counted = self._route_means @ surveys.count
        # A normal draw of a log mean has a long tail even where the counts, being zeros, rule it out.
        self._most = _MOST_TIMES * (self._counted + 1 / np.bincount(surveys.route))

    def derive(self, unknowns: Floats, scales: Mapping[str, float]) -> dict[str, np.ndarray]:
        """Each column's `field` at the layers' places, the sum of the routes' `fitted` mean counts, and more.

        Scarce routes add their own counts to that sum. `sampling` is how far all ground may differ from the other
        routes, which count by the birds expected on them.
        """
        at, columns = self._builder.at, unknowns.shape[1]
        sds = np.array([scales[f"layer_sd {number}"] for number in range(len(self._layers))])
        field = sum(
            layer.at_places @ unknowns[at[f"layer {number}"]]
            + layer.beyond @ self._random.normal(0, sd, (layer.beyond.shape[1], columns))
            for number, (layer, sd) in enumerate(zip(self._layers, sds, strict=True))
        )
        predictors = self.latent.design @ unknowns + np.reshape(self.latent.offset, (-1, 1))
        usual = self._surveys.kind == 0
        fitted = np.minimum(self._route_means @ np.exp(predictors.clip(-60, 60)), self._most[:, None])[usual]
        mapped = self._in_time[usual, None] * np.exp((self._field @ unknowns)[usual].clip(-60, 60))
        shares, effects = (mapped / mapped.sum(axis=0)).mean(axis=1), np.log(fitted / mapped)
        size, range_km = size_and_range(np.array([layer.spacing_km for layer in self._layers]), sds)
        return {
            "field": np.asarray(field, np.float32),
            "fitted": fitted.sum(axis=0) + self._counted[~usual].sum(),
            "sampling": sampling_errors(shares @ (effects - shares @ effects) ** 2, shares, self._random),
            "field_sd": np.full(columns, size),
            "field_range_km": np.full(columns, range_km),
        }


def _blocks(surveys: RouteSurveys, blend: sparse.csr_array, own: dict[str, Integers]) -> dict[str, Integers]:
    """A model's `own` unknowns, and those of its surveys. Routes and observers go by the strata that they touch."""
    blocks, taken = dict(own), max(labels.max() for labels in own.values()) + 1
    numbers: dict[tuple[int, ...], int] = {}
    survey, stratum = blend[surveys.route].tocoo().coords
    for name, members in (("levels", surveys.route), ("observers", surveys.observer)):
        if members is not None:
            blocks[name] = taken + blocks_by_sets(members[survey], stratum, numbers)
    common = {"kinds": int(surveys.kind.max()), **dict.fromkeys(surveys.covariates, 1)}
    return blocks | {name: np.full(size, -1) for name, size in common.items()}


def _with_surveys(
    builder: ModelBuilder,
    surveys: RouteSurveys,
    means: sparse.csr_array,
    design: sparse.csr_array | int,
    offset: Floats | float = 0,
) -> LatentModel:
    """The model, with observers, covariates, and a level for each route that is normal about its row of `means`.

    Routes of an unusual kind have a mean and an sd of their own, so they cannot sway the usual ones.
    """
    kind, design = surveys.kind, builder.picked("levels", surveys.route) + design
    if kind.any():
        builder.add(builder.picked("kinds"), 1.0)
        means = means + sparse.csr_array(1.0 * (kind[:, None] == np.arange(1, kind.max() + 1))) @ builder.picked(
            "kinds"
        )
    effects = builder.picked("levels") - means
    for number in range(kind.max() + 1):
        builder.add(effects[kind == number], f"route_sd {number}" if number else "route_sd")
    if surveys.observer is not None:
        builder.add(builder.picked("observers"), "observer_sd")
        design += builder.picked("observers", surveys.observer)
    for name, values in surveys.covariates.items():
        builder.add(builder.picked(name), 1.0)
        design += sparse.csr_array(values[:, None]) @ builder.picked(name)
    offset = offset + np.log(surveys.abundance / surveys.usual_abundance)[surveys.route]
    birds, effort = np.bincount(surveys.route, surveys.count), np.bincount(surveys.route, np.exp(offset))
    levels = np.log((birds + 0.5) / (effort + 0.5 * effort.sum() / birds.sum()))
    return builder.model(surveys.count, design, {"levels": levels}, offset)
