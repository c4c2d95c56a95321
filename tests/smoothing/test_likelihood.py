import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

from birdpop_core.progress import no_progress
from birdpop_core.smoothing.likelihood import MEAN_VARIANCE, SMOOTHNESSES, MarginalLikelihood, PooledPoints, most_likely
from birdpop_core.spatial.sphere import distinct_places

LOGS = np.log([0.7, 300, 0.2])


def pooled(points):
    places, place = distinct_places(points[["longitude", "latitude"]])
    return PooledPoints(places, place, points["value"].to_numpy(), points["se"].to_numpy() ** 2)


@pytest.fixture
def repeated(simulate_points):
    points = pooled(simulate_points(80).round({"longitude": -1, "latitude": 0}))
    assert len(points.places) < 40
    return points


@pytest.mark.parametrize("smoothness", SMOOTHNESSES)
def test_pooling_repeated_places_gives_scikit_learns_likelihood_of_all_points(repeated, smoothness):
    kernel = ConstantKernel(0.7) * Matern(300, nu=smoothness) + WhiteKernel(0.2) + ConstantKernel(MEAN_VARIANCE)
    peer = GaussianProcessRegressor(kernel, alpha=repeated.error_variance, optimizer=None)
    peer.fit(repeated.places[repeated.place], repeated.values)
    expected = -2 * peer.log_marginal_likelihood_value_ - 80 * np.log(2 * np.pi)
    assert MarginalLikelihood(repeated).value(LOGS, smoothness) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("smoothness", SMOOTHNESSES)
def test_the_gradient_is_the_slope(repeated, smoothness):
    likelihood = MarginalLikelihood(repeated)
    numerical = approx_fprime(LOGS, likelihood.value, 1e-6, smoothness)
    likelihood.value(LOGS, smoothness)
    assert likelihood.derivatives()[0] == pytest.approx(numerical, abs=1e-3)


@pytest.mark.parametrize("signal", [0, 0.3, 2])
@pytest.mark.parametrize("nugget", [0, 0.5])
def test_a_general_optimiser_finds_nothing_better(simulate_points, signal, nugget):
    points = pooled(simulate_points(60, signal=signal, nugget=nugget))
    likelihood, found = MarginalLikelihood(points), most_likely(points, no_progress)
    reached = likelihood.value(np.log([found.surface_sd**2, found.range_km, found.nugget_sd**2]), found.smoothness)
    bounds = np.log([(1e-6, 1e3), (120, 9000), (1e-6, 1e3)])
    best = {each: minimize(likelihood.value, LOGS, (each,), "Nelder-Mead", bounds=bounds).fun for each in SMOOTHNESSES}
    assert found.smoothness == (1.5 if best[1.5] + 4 < best[0.5] else 0.5)
    assert reached < best[found.smoothness] + 0.2
