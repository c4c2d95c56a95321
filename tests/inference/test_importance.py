import numpy as np
import pytest
from scipy.special import digamma

from birdpop_core.inference.importance import ImportanceSampler, NormalPairs, WeightedPoints, sample_around
from birdpop_core.inference.newton import by_differences, maximise

SHAPES = np.array([3.0, 400.0])


def log_gammas(rows):
    """The logs of two gamma variables, whose density is flat on one side and a cliff on the other."""
    return (SHAPES * rows - np.exp(rows)).sum(axis=1)


@pytest.mark.parametrize("lead", [0, 1])
@pytest.mark.parametrize("start", [(0.0, 0.0), (-25.0, 12.0), (15.0, -30.0)])
def test_a_skewed_posterior_is_found_from_afar(start, lead):
    top = maximise(by_differences(log_gammas), np.array(start), stop=lambda point: point.shortfall < 1e-6)
    assert top.position == pytest.approx(np.log(SHAPES), abs=0.005)
    assert sample_around(log_gammas, top, 4000, lead).moments()[0] == pytest.approx(digamma(SHAPES), abs=0.005)


def test_batches_that_each_miss_half_of_the_posterior_cover_it_together():
    sampler = ImportanceSampler(lambda rows: -(rows[:, 0] ** 2) / 2, NormalPairs(20_000, 1, np.random.default_rng(0)))
    sampler.add_batch(np.array([-1.5]), np.array([[0.8]]))
    sampler.add_batch(np.array([2.0]), np.array([[1.2]]))
    mean, covariance = sampler.weighted().moments()
    assert (mean.item(), covariance.item()) == pytest.approx((0, 1), abs=0.03)


def test_uneven_weights_are_flattened_but_reported_as_they_were():
    sampler = ImportanceSampler(lambda rows: 40 * rows[:50, 0], NormalPairs(100, 1, np.random.default_rng(0)))
    sampler.add_batch(np.zeros(1), np.eye(1))
    found = sampler.weighted(10)
    assert len(found.points) == 50 and found.effective < 2 and 10 <= 1 / (found.weights @ found.weights) < 12


def test_points_without_any_density_are_worth_nothing():
    sampler = ImportanceSampler(lambda rows: np.full(len(rows), np.nan), NormalPairs(4, 1, np.random.default_rng(0)))
    sampler.add_batch(np.zeros(1), np.eye(1))
    assert sampler.weighted().effective == 0


def test_resampling_gives_each_row_its_share_and_none_to_a_weight_of_zero():
    random = np.random.default_rng(0)
    for _ in range(200):
        weights = random.random(9) * (random.random(9) < 0.6) + np.eye(9)[random.integers(9)]
        weights /= weights.sum()
        rows = WeightedPoints(np.zeros((9, 1)), weights, 1.0).resample(50, random, 1 - random.random())
        uses = np.bincount(rows, minlength=9)
        assert uses.sum() == 50
        assert (np.abs(uses - 50 * weights) < 1).all() and not uses[weights == 0].any()
