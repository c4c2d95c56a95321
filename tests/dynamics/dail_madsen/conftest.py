import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from birdpop_core.dynamics.dail_madsen.design import build_design
from birdpop_core.dynamics.dail_madsen.model import Model


def _model_of(counts, **covariates):
    """One site's model. NaN is a year without a survey."""
    rows = pd.DataFrame({"site": "a", "year": range(len(counts)), "count": np.array(counts, float), **covariates})
    return Model(build_design(rows.dropna(subset="count"), range(len(counts)), list(covariates), 1))


def _textbook(counts, parameters, most, shifts=0.0):
    """The log-likelihood and P(N[t] | counts) by the plain forward-backward algorithm over N = 0..most, in logs."""
    states = np.arange(most + 1)
    detection = special.expit(parameters[3] + np.broadcast_to(shifts, len(counts)))
    survive = stats.binom.logpmf(states, states[:, None], special.expit(parameters[2]))
    recruit = stats.poisson.logpmf(states - states[:, None], np.exp(parameters[1]))
    seen = [
        0 * states if np.isnan(y) else stats.binom.logpmf(y, states, p) for y, p in zip(counts, detection, strict=True)
    ]

    def product(vector, matrix):
        return special.logsumexp(vector[:, None] + matrix, axis=0)

    forward, backward = [stats.poisson.logpmf(states, np.exp(parameters[0])) + seen[0]], [0.0 * states]
    for t in range(1, len(counts)):
        forward.append(product(product(forward[-1], survive), recruit) + seen[t])
        backward.insert(0, product(product(backward[0] + seen[-t], recruit.T), survive.T))
    total = special.logsumexp(forward[-1])
    return total, np.exp(np.add(forward, backward) - total)


@pytest.fixture
def model_of():
    return _model_of


@pytest.fixture
def textbook():
    return _textbook
