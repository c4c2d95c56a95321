"""Drawing the trajectories and then the calibration, and joining the two."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from birdpop_core.abundance.population.blended_strata import BlendedStrata
from birdpop_core.abundance.population.calibration_field import field_layers
from birdpop_core.abundance.population.model import SpaceModel, TimeModel
from birdpop_core.abundance.population.route_surveys import RouteSurveys
from birdpop_core.arrays import Floats
from birdpop_core.errors import InputError
from birdpop_core.inference.nested_laplace import PLAIN_POINTS, Posterior, draw_posterior
from birdpop_core.inference.summaries import Estimate
from birdpop_core.progress import Progress, stage
from birdpop_core.spatial.hexagons import Honeycomb
from birdpop_core.spatial.knots import Knots
from birdpop_core.trends.trajectories.diagnostics import Checks, check
from birdpop_core.trends.trajectories.fit import number_of_draws, parameters_of

#: Stray cells with this share of the abundance neither widen the range nor get strata.
_STRAYS = 0.001
_MOST_DRAWS = 10_000
#: So many surveys fix the scales of variation so closely that a few values of them do.
_MANY_SURVEYS, _POINTS = 20_000, 8


@dataclass(frozen=True, eq=False)
class Ground:
    """The `routes` and the `knots` in km, the `strata`, and the width of the range."""

    routes: Floats
    knots: Floats
    strata: BlendedStrata
    width_km: float
    knot_spacing_km: float

    @classmethod
    def of(cls, degrees: Floats, found: NDArray[np.bool_], knots: Knots, cell_km: float | None, years: int) -> Ground:
        """For routes at these `degrees`, some of which `found` the species."""
        comb, order = Honeycomb(degrees), np.argsort(knots.weights)
        at_routes, at_knots = comb.km(degrees), comb.km(knots.degrees())
        main = order[np.cumsum(knots.weights[order]) > _STRAYS * knots.weights.sum()]
        places = np.vstack([at_routes[found], at_knots[main]])
        width_km = max(float(np.ptp(places, axis=0).max()), knots.spacing_km)
        strata = BlendedStrata.of(comb, found, places, width_km, cell_km, years)
        return cls(at_routes, at_knots, strata, width_km, knots.spacing_km)


@dataclass(frozen=True, eq=False)
class Drawn:
    """Draws of the log calibration `at_knots` and `at_routes`, and the rest of `BirdDraws`; and how the fit went."""

    at_knots: Floats
    at_routes: Floats
    trajectories: Floats
    sampling: Floats
    parameters: dict[str, Estimate]
    checks: Checks


def draw_both(
    surveys: RouteSurveys, ground: Ground, draws: int, level: float, random: np.random.Generator, progress: Progress
) -> Drawn:
    """The calibration is in birds counted for each unit of abundance.

    Each draw of it is scaled to expect as many birds on the recent surveys as the routes with their own effects do. So
    routes count by their abundance, and no lognormal mean is taken.
    """
    blend, years = ground.strata.weights(ground.routes), len(surveys.years)
    number_of_draws(draws, blend.shape[1] * years)
    if draws > _MOST_DRAWS:
        raise InputError(f"`draws` can be at most {_MOST_DRAWS:,}; it was {draws:,}.")

    def fitted(model: TimeModel | SpaceModel, start: float, end: float) -> Posterior:
        points = _POINTS if len(model.latent.counts) > _MANY_SURVEYS else PLAIN_POINTS
        return draw_posterior(model.latent, model.derive, draws, level, random, stage(progress, start, end), points)

    trajectories, in_time, parts = np.zeros((blend.shape[1], 1, draws), np.float32), np.zeros(len(surveys.count)), []
    if years > 1:
        time = TimeModel(surveys, blend, ground.strata.neighbours())
        parts.append(fitted(time, 0, 0.7))
        trajectories = np.ascontiguousarray(parts[0].draws.pop("trajectories"))
        in_time = time.at_surveys @ trajectories.mean(axis=2, dtype=float).ravel()

    recent, lately = surveys.recent_part()
    places = np.vstack([ground.knots, ground.routes])
    layers = field_layers(ground.routes[lately], places, ground.knot_spacing_km, ground.width_km)
    parts.append(space := fitted(SpaceModel(recent, in_time[surveys.recent], layers, blend[lately], random), 0.7, 0.95))
    at_knots, at_routes = np.split(space.draws.pop("field"), [len(ground.knots)])
    mapped = _mapped(recent, at_routes[lately], ground.strata.map_weights(ground.routes[lately]), trajectories)
    scaling, sampling = np.log(space.draws.pop("fitted") / mapped).astype(np.float32), space.draws.pop("sampling")

    checks = check(parts[0], random, partial(progress, 0.95, "Checking the fit"))
    effective = [part.effective for part in parts if part.effective is not None]
    checks = replace(
        checks, converged=all(part.converged for part in parts), effective_points=min(effective, default=None)
    )
    in_space = parameters_of(space, level)
    parameters = in_space | parameters_of(parts[0], level) | {"route_sd": in_space["route_sd"]}
    parameters.pop("level_sd", None)
    return Drawn(
        np.ascontiguousarray(at_knots + scaling), at_routes + scaling, trajectories, sampling, parameters, checks
    )


def _mapped(recent: RouteSurveys, field: Floats, blend: sparse.csr_array, trajectories: Floats) -> Floats:
    """By draw, the sum over the routes of their mean count in the `recent` surveys, without effects of their own."""
    weights, total = recent.abundance / np.bincount(recent.route), np.zeros(field.shape[1])
    for year in np.unique(recent.year):
        routes = recent.route[recent.year == year]
        total += weights[routes] @ np.exp((field[routes] + blend[routes] @ trajectories[:, year]).clip(-60, 60))
    return total
