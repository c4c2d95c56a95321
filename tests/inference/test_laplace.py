import numpy as np
import pytest
from scipy import sparse
from scipy.special import logsumexp
from scipy.stats import nbinom, norm

from birdpop_core.inference.laplace import Laplace
from birdpop_core.inference.latent_model import NOISE, LatentModel, Scale, Term, gamma, half_normal, half_student
from birdpop_core.inference.nested_laplace import draw_posterior
from birdpop_core.progress import no_progress

GROUPS, EACH = 12, 6


def grouped(seed, mean, *, constrained):
    """Counts in groups. The unknowns are the groups' log means, which sum to zero or have a mean of their own."""
    random = np.random.default_rng(seed)
    group = np.repeat(np.arange(GROUPS), EACH)
    counts = random.poisson(random.gamma(3, mean * np.exp(random.normal(0, 0.7, GROUPS))[group] / 3)).astype(float)
    each, average = sparse.eye_array(GROUPS, format="csr"), sparse.csr_array(np.full((1, GROUPS), 1 / GROUPS))
    scales = {NOISE: Scale(half_student(1, power=4), 0.5), "groups": Scale(half_normal(1), 0.5)}
    terms = [Term(each, "groups")]
    if constrained == "to zero":
        terms = [Term(each, "groups", GROUPS - 1), Term(average, 0.0, dense=True)]
    elif constrained == "loosely":
        scales["mean"] = Scale(gamma(2, 3), 0.5)
        terms = [Term(each[1:] - each[:-1], "groups"), Term(average, "mean", dense=True)]
    return LatentModel(counts, each[group], terms, scales, np.arange(GROUPS) // 3, np.zeros(GROUPS), np.log(mean))


def at(model, log_scales):
    return Laplace(model, log_scales, model.start, 1e-14, lambda: None)


@pytest.mark.parametrize("constrained", [None, "to zero", "loosely"])
@pytest.mark.parametrize("mean", [0.4, 20])
def test_the_gradient_and_the_drift_are_those_of_the_likelihood_and_the_mode(mean, constrained):
    model = grouped(1, mean, constrained=constrained)
    log_scales = np.log([0.6, 0.8, 0.3])[: len(model.scales)]
    slopes = at(model, log_scales).slopes()
    for number, shift in enumerate(1e-3 * np.eye(len(log_scales))):
        above, below = at(model, log_scales + shift), at(model, log_scales - shift)
        assert slopes.gradient[number] == pytest.approx((above.log_likelihood - below.log_likelihood) / 2e-3, abs=2e-3)
        np.testing.assert_allclose(slopes.drift[:, number], (above.mode - below.mode) / 2e-3, atol=1e-3)


def test_draws_keep_a_constraint_and_have_the_stated_covariance():
    fit = at(grouped(2, 3, constrained="to zero"), np.log([0.6, 0.8]))
    draws = fit.covariance.draw(40_000, np.random.default_rng(0))
    assert abs(fit.mode.sum()) < 1e-9
    assert np.abs(draws.sum(axis=0)).max() < 1e-9
    np.testing.assert_allclose(np.cov(draws), fit.covariance @ np.eye(GROUPS), atol=0.004)


@pytest.mark.parametrize("mean", [0.5, 8])
def test_the_posterior_is_that_of_brute_force_quadrature(mean):
    model = grouped(3, mean, constrained=None)
    noise, spread = (axis.ravel() for axis in np.meshgrid(np.linspace(-2.5, 0.7, 40), np.linspace(-3, 1, 50)))
    values = np.linspace(-6, 5, 221)
    phi = np.exp(-2 * np.unique(noise))[:, None, None, None]
    own = nbinom.logpmf(model.counts.reshape(GROUPS, EACH, 1), phi, phi / (phi + mean * np.exp(values))).sum(axis=2)
    joint = own[np.searchsorted(np.unique(noise), noise)] + norm.logpdf(values, 0, np.exp(spread)[:, None, None])
    by_group = logsumexp(joint, axis=2, keepdims=True)
    log_weights = by_group.sum(axis=(1, 2)) + model.scales[NOISE].prior(noise) + model.scales["groups"].prior(spread)
    weights = np.exp(log_weights - logsumexp(log_weights))
    masses = np.tensordot(weights, np.exp(joint - by_group), 1)
    means = masses @ values
    sds = np.sqrt(masses @ values**2 - means**2)

    found = draw_posterior(model, lambda x, _: {"x": x}, 8000, 0.95, np.random.default_rng(0), no_progress)
    assert found.converged
    assert np.abs((found.draws["x"].mean(axis=1) - means) / sds).max() < 0.1
    np.testing.assert_allclose(found.draws["x"].std(axis=1), sds, rtol=0.08)
    centre = weights @ spread
    sd = np.sqrt(weights @ (spread - centre) ** 2)
    groups = found.scales["groups"]
    assert np.log(groups.estimate) == pytest.approx(centre, abs=0.25 * sd)
    assert np.log(groups.upper / groups.lower) == pytest.approx(3.92 * sd, rel=0.15)
