import numpy as np
import pytest
from scipy.special import gammaln

from birdpop_core.inference.quadrature import adaptive_rule
from birdpop_core.inference.summaries import summarise


@pytest.mark.parametrize("seed", range(10))
def test_summaries_are_numpys_quantiles(seed):
    random = np.random.default_rng(seed)
    draws, level = random.normal(size=(3, 4, random.integers(2, 60))), random.uniform(0.5, 0.999)
    shares = [0.5, (1 - level) / 2, (1 + level) / 2]
    whole = random.integers(0, 256, draws.shape).astype(np.uint8)
    np.testing.assert_allclose(summarise(whole, level), np.quantile(whole.astype(float), shares, axis=-1))
    draws[0, :, 1:][random.random(draws[0, :, 1:].shape) < 0.3] = np.nan
    before = draws.copy()
    np.testing.assert_allclose(summarise(draws, level), np.quantile(draws, shares, axis=-1))
    np.testing.assert_allclose(summarise(draws, level, skip_missing=True), np.nanquantile(draws, shares, axis=-1))
    np.testing.assert_array_equal(draws, before)


def test_no_draws_but_missing_ones_have_no_summary():
    assert np.isnan(summarise([np.nan, np.nan], skip_missing=True)).all()


def test_adaptive_rules_give_the_gamma_function():
    shapes = np.array([[4.0, 30.0], [500.0, 1e5]])
    nodes, log_weights = adaptive_rule(lambda x: (shapes - np.exp(x), np.exp(x)), np.zeros((2, 2)), 15)
    found = np.logaddexp.reduce(log_weights + shapes * nodes - np.exp(nodes)) + np.log(2 * np.pi) / 2
    np.testing.assert_allclose(found, gammaln(shapes), rtol=0, atol=1e-4)
