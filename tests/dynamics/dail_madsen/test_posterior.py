import numpy as np
import pytest
from scipy import special, stats

from birdpop_core.dynamics.dail_madsen.design import build_design
from birdpop_core.dynamics.dail_madsen.mode import find_mode, find_natural_mode
from birdpop_core.dynamics.dail_madsen.model import Model
from birdpop_core.dynamics.dail_madsen.posterior import EFFECT_SD, NaturalPosterior, PaperPosterior, StraightPosterior
from birdpop_core.dynamics.dail_madsen.reparameterisation import Coordinates
from birdpop_core.progress import no_progress
from birdpop_core.simulate.dynamics import simulate_dynamics

YEARS = range(10)
PARAMETERS = np.random.default_rng(0).normal([2, 0, 1, 0, 0, 0, 0], [2, 2, 2, 1.5, 0.5, 0.5, 0.5], (60, 7))


@pytest.fixture(scope="module")
def model():
    counts = simulate_dynamics(20, YEARS, weather=True, seed=1).counts
    return Model(build_design(counts, YEARS, ["temperature", "sky"], 1))


def jacobian(function, at, step=1e-5):
    return np.array([function(at + move) - function(at - move) for move in step * np.eye(len(at))]).T / (2 * step)


def test_places_and_parameters_stand_for_each_other(model):
    coordinates = Coordinates(model.design)
    places = np.array([coordinates.position(row) for row in PARAMETERS])
    parameters, log_jacobians = coordinates.unpack(places)
    np.testing.assert_allclose(parameters, PARAMETERS, atol=1e-7)
    inverses = [np.linalg.slogdet(jacobian(coordinates.position, row))[1] for row in PARAMETERS]
    np.testing.assert_allclose(-log_jacobians, inverses, atol=1e-4)


def test_the_natural_priors_are_those_stated(model):
    design = model.design
    average = np.average(design.columns.reshape(-1, 3), axis=0, weights=design.counts.ravel())

    def natural(row):
        p = special.expit(row[3] + row[4:] @ average)
        return np.array([*np.sqrt(np.exp(row[:2]) * p), special.expit(row[2]), p, *row[4:] * (1 - p)])

    def log_prior(row):
        first, _, survival, _, *effects = natural(row)
        stated = stats.halfcauchy.logpdf(first) + stats.beta.logpdf(survival, 0.5, 0.5)
        return stated + stats.norm.logpdf(effects, 0, EFFECT_SD).sum() + np.linalg.slogdet(jacobian(natural, row))[1]

    gaps = NaturalPosterior(model).unpack(PARAMETERS)[1] - [log_prior(row) for row in PARAMETERS]
    assert np.ptp(gaps) < 1e-5


@pytest.mark.parametrize("kind", [PaperPosterior, NaturalPosterior, StraightPosterior])
def test_the_gradient_is_that_of_the_density(model, kind):
    posterior, place = kind(model), np.array([2.4, 0.2, 1.5, 0.3, 0.2, -0.1, -0.4])
    if kind is StraightPosterior:
        place = posterior.position(place)
    value, gradient = posterior.log_density_and_gradient(place)
    assert value == pytest.approx(posterior.log_density(place))
    np.testing.assert_allclose(gradient, jacobian(posterior.log_density, place, 1e-4), rtol=0, atol=5e-4)


@pytest.mark.parametrize("axis", range(5))
@pytest.mark.parametrize("far", [-1e4, 1e4])
def test_a_place_that_overflows_has_no_density(model, axis, far):
    place = np.array([1.5, 1.5, 0, 0, 0.1, 0.1, 0.1])
    posterior = StraightPosterior(model)
    near = posterior.log_density(place)
    place[axis] = far
    assert posterior.log_density(place) < near - 100


def test_the_mode_is_found_even_if_no_bird_comes_or_goes():
    kinds = set()
    for seed in range(8):
        counts = simulate_dynamics(40, YEARS, survival=1, recruitment=0, seed=seed).counts
        model = Model(build_design(counts, YEARS, [], 1))
        posterior, mode = find_natural_mode(model, find_mode(PaperPosterior(model), no_progress), no_progress)
        assert mode.converged
        kinds.add(type(posterior))
    assert NaturalPosterior in kinds
