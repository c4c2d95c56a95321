import numpy as np
import pytest
from scipy import special, stats

from birdpop_core.dynamics.dail_madsen.design import build_design
from birdpop_core.dynamics.dail_madsen.imputation_error import quadrature_error
from birdpop_core.dynamics.dail_madsen.model import Model
from birdpop_core.simulate.dynamics import simulate_dynamics

NO = np.nan


@pytest.mark.parametrize(
    ("counts", "parameters", "most"),
    [
        ([3, 5, NO, 0, 2, 0, 0], [2, 0, 1.5, 0], 60),
        ([NO, NO, 1, 0, 0, NO], [0, -1, 0, -1], 40),
        ([0, 0, 400, 0, 1], [0, -2, 3, 1], 480),  # a flock that the model finds absurd
        ([4, 41, 199, 16, 152, 0, 239, 45], [-0.9, 5.6, 11, 6.3], 300),  # survival and detection near 1
        ([1, 0, 2, 1], [5.5, 5.5, -8, -5.5], 450),  # detection near 0
        ([420, 390, 415], [6.7, 6, 0, 0], 1100),  # windows wide enough to be thinned
    ],
)
def test_likelihood_equals_the_textbook_sum(model_of, textbook, counts, parameters, most):
    expected, _ = textbook(counts, parameters, most)
    assert model_of(counts).log_likelihood(np.array(parameters, float)) == pytest.approx(expected, abs=1e-6)


def random_site(random):
    years = random.integers(3, 12)
    counts = np.floor(random.lognormal(random.normal(1, 1.5), random.uniform(0, 2), years)).clip(0, 3000)
    counts *= random.random(years) < random.uniform(0.3, 1.2)
    counts[random.integers(years)] += 1
    return counts, random.normal([1, 0, 1, 0], random.choice([1, 3, 5])).clip(-12, 12)


def test_wider_windows_add_nothing_whatever_the_counts_and_rates(model_of):
    random = np.random.default_rng(0)
    for _ in range(300):
        counts, parameters = random_site(random)
        model = model_of(counts)
        assert model.log_likelihood(parameters, 14.0) - model.log_likelihood(parameters) == pytest.approx(0, abs=2e-6)


def test_work_stays_level_as_counts_grow_a_hundredfold():
    work = []
    for birds in (2_000, 200_000):
        counts = simulate_dynamics(5, range(8), initial=birds, recruitment=0.15 * birds).counts
        model = Model(build_design(counts, range(8), [], 1))
        assert np.isfinite(model.log_likelihood(np.log([birds, 0.15 * birds, 0.85 / 0.15, 0.55 / 0.45])))
        work.append(model.work)
    assert work[1] < 2 * work[0]


def test_abundance_beyond_the_bound_has_no_density(model_of):
    assert model_of([1, 0, 1]).log_likelihood(np.array([20.0, 0, 0, -20])) == -np.inf


@pytest.mark.parametrize(("missing", "tolerance"), [(False, 1e-5), (True, 2e-3)])
def test_gradient_equals_finite_differences(missing, tolerance):
    counts = simulate_dynamics(12, range(8), initial=3, recruitment=0.4, weather=True, surveyed_share=0.8).counts
    if missing:
        counts.loc[::7, "temperature"] = counts.loc[::11, "time"] = NO
    model = Model(build_design(counts, range(8), None, 1))
    at = np.array([1.2, -0.7, 1.5, 0.1, -0.2, -0.3, 0.1, -0.2, 0.25, -0.15])
    rises = [model.log_likelihood(at + h, 9.0) - model.log_likelihood(at - h, 9.0) for h in 1e-4 * np.eye(10)]
    numeric = np.array(rises) / 2e-4
    np.testing.assert_allclose(model.log_likelihood_and_gradient(at)[1], numeric, atol=tolerance, rtol=tolerance)


@pytest.mark.parametrize("counts", [[6, 9, 4, 0, 5], [6, 0, 30, 7, 5]])
def test_missing_numbers_are_integrated_over_their_normal_distribution(model_of, textbook, counts):
    model = model_of(counts, temperature=[10, NO, NO, 20, 15])
    parameters = np.array([2.3, 0.4, 1.6, 0.1, 0.35])
    grid = np.linspace(-6.6, 6.6, 17)
    joint = [
        textbook(counts, parameters, 70, 0.35 * np.array([-1, a, b, 1, 0]))[0] + stats.norm.logpdf([a, b]).sum()
        for a in grid
        for b in grid
    ]
    expected = special.logsumexp(joint) + 2 * np.log(grid[1] - grid[0])
    assert model.log_likelihood(parameters) == pytest.approx(expected, abs=0.01)
    assert model.log_likelihood(parameters) + quadrature_error(model, parameters) == pytest.approx(expected, abs=3e-5)


@pytest.mark.parametrize(
    ("counts", "parameters", "most"),
    [
        ([NO, 3, 0, NO, 7, 1, 0, 0], [1.5, 0.3, 0.8, -0.3], 50),
        ([0, 2, NO, 1], [5, 4.5, 0, -4.5], 300),
        ([420, 390, 415], [6.7, 6, 0, 0], 1100),
    ],
)
def test_sampled_paths_follow_the_exact_posterior(model_of, textbook, counts, parameters, most):
    draws, parameters = 20_000, np.array(parameters, float)
    model = model_of(counts)
    paths = model.sample(parameters, draws, np.random.default_rng(1))
    recruits, losses = paths.recruits[:, 0], paths.losses[:, 0]
    abundance = np.column_stack([paths.initial, recruits - losses]).cumsum(axis=1)
    for drawn, exact in zip(abundance.T, textbook(counts, parameters, most)[1], strict=True):
        mean = exact @ np.arange(most + 1)
        sd = np.sqrt(exact @ (np.arange(most + 1) - mean) ** 2)
        assert drawn.mean() == pytest.approx(mean, abs=4 * sd / draws**0.5)
        assert drawn.std() == pytest.approx(sd, rel=0.03)
    # The derivative by log(gamma) is E[sum(R - gamma)], which tells recruits from survivors.
    step = np.array([0, 1e-4, 0, 0])
    score = (textbook(counts, parameters + step, most)[0] - textbook(counts, parameters - step, most)[0]) / 2e-4
    surplus = (recruits - np.exp(parameters[1])).sum(axis=1)
    assert surplus.mean() == pytest.approx(score, abs=4 * surplus.std() / draws**0.5)
