import numpy as np
import pytest

from birdpop_core.simulate.dynamics import simulate_dynamics


def test_rates_can_differ_by_site_and_year():
    survival = np.full((4000, 2), 0.9)
    survival[:2000, 1] = 0.5
    simulated = simulate_dynamics(4000, range(3), survival=survival, recruitment=[1, 3], surveyed_share=0.5)
    truth = simulated.truth
    rates = truth.losses.reshape(2, 2000, 2).sum(axis=1) / truth.abundance()[..., :2].reshape(2, 2000, 2).sum(axis=1)
    np.testing.assert_allclose(rates, [[0.1, 0.5], [0.1, 0.1]], atol=0.01)
    np.testing.assert_allclose(truth.recruits[0].mean(axis=0), [1, 3], atol=0.08)
    assert len(simulated.counts) == pytest.approx(6000, abs=200)
