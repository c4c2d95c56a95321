import numpy as np
import pytest
from scipy.special import digamma

from birdpop_core.abundance.calibration.integration import integrate


@pytest.mark.parametrize("start", [(0.0, 0.0), (-25.0, 12.0), (15.0, -30.0)])
def test_a_skewed_posterior_is_found_from_afar(start):
    """The logs of two gamma variables, whose density is flat on one side and a cliff on the other."""
    shapes = np.array([3.0, 400.0])
    posterior = integrate(lambda rows: (shapes * rows - np.exp(rows)).sum(axis=1), np.array(start), 4000, 0)
    assert posterior.mode == pytest.approx(np.log(shapes), abs=0.005)
    assert posterior.weights @ posterior.points == pytest.approx(digamma(shapes), abs=0.005)
