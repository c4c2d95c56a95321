import numpy as np
import pytest

from birdpop_core.dynamics.dail_madsen.design import build_design
from birdpop_core.dynamics.dail_madsen.mode import find_mode, find_natural_mode
from birdpop_core.dynamics.dail_madsen.model import Model
from birdpop_core.dynamics.dail_madsen.parameter_draws import weigh_proposals
from birdpop_core.dynamics.dail_madsen.posterior import PaperPosterior
from birdpop_core.progress import no_progress
from birdpop_core.simulate.dynamics import simulate_dynamics


def test_weights_recover_a_posterior_that_is_far_from_normal():
    """No bird is seen in snow, so its coefficient has a wall on one side and the prior on the other."""
    counts = simulate_dynamics(40, range(10), seed=3).counts.assign(sky=0)
    counts.loc[[5, 77], ["sky", "count"]] = 7, 0
    posterior = PaperPosterior(Model(build_design(counts, range(10), ["sky"], 1)))
    mode = find_mode(posterior, no_progress)
    weighted = weigh_proposals(posterior, mode, 4000, np.random.default_rng(0), no_progress)

    grid = np.linspace(-45, 3, 200)
    density = np.exp([posterior.log_density(np.append(mode.position[:4], snow)) - mode.log_density for snow in grid])
    exact = density @ grid / density.sum()
    assert abs(mode.position[4] - exact) > 3
    assert weighted.weights @ weighted.points[:, 4] == pytest.approx(exact, abs=0.4)


def test_weights_reach_the_long_tail_of_a_bird_seldom_seen():
    """The reference is a Metropolis chain on the same posterior."""
    rates = {"initial": 8, "recruitment": 1.5, "survival": 0.75, "detection": 0.25}
    model = Model(build_design(simulate_dynamics(40, range(10), seed=1, **rates).counts, range(10), [], 1))
    posterior, mode = find_natural_mode(model, find_mode(PaperPosterior(model), no_progress), no_progress)
    random = np.random.default_rng(0)
    chain, density = [mode.position], mode.log_density
    for step in random.multivariate_normal(np.zeros(4), 1.5 * mode.covariance, 30_000):
        there = posterior.log_density(chain[-1] + step)
        moved = np.log(random.random()) < there - density
        chain.append(chain[-1] + moved * step)
        density = there if moved else density
    lower, upper = np.quantile(posterior.unpack(np.array(chain))[0], [0.025, 0.975], axis=0)

    weighted = weigh_proposals(posterior, mode, 500, random, no_progress)
    outside = weighted.weights @ ((weighted.points < lower) | (weighted.points > upper))
    np.testing.assert_allclose(outside, 0.05, atol=0.02)
