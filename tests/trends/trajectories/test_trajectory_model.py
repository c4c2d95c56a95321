import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from birdpop_core.inference.latent_model import NOISE
from birdpop_core.trends.trajectories.model import TrajectoryModel
from birdpop_core.trends.trajectories.spline import year_basis
from birdpop_core.trends.trajectories.surveys import Surveys

STRATA, YEARS = 4, 12
PAIRS = np.array([[0, 1], [1, 2], [2, 3], [0, 2]])


def test_the_spline_is_mgcvs(shared):
    theirs = pd.read_csv(shared / "cases/trajectories-bobolink/basis.csv", index_col="year").to_numpy()
    np.testing.assert_allclose(year_basis(32) @ year_basis(32).T, theirs @ theirs.T, atol=1e-5)


@pytest.mark.parametrize("years", [2, 3, 7, 8, 11, 12, 57, 125])
def test_the_spline_is_centred_and_of_full_rank(years):
    basis = year_basis(years)
    assert np.linalg.matrix_rank(basis) == basis.shape[1] == max(years // 4, 1)
    np.testing.assert_allclose(basis.sum(axis=0), 0, atol=1e-8)


@pytest.mark.parametrize("pairs", [PAIRS, None], ids=["spatial", "exchangeable"])
@pytest.mark.parametrize("name", ["first-difference", "gamye"])
def test_the_prior_is_that_of_the_equations(name, pairs):
    """The covariance of the trajectories, built term by term, against the inverse of the model's precision."""
    stratum, year = np.divmod(np.arange(STRATA * YEARS), YEARS)
    surveys = Surveys(tuple(range(YEARS)), np.ones(len(year)), stratum, year, stratum, None, None, None, None)
    model = TrajectoryModel(surveys, name, pairs).latent
    sds = dict(zip(model.scales, np.random.default_rng(0).uniform(0.1, 0.6, len(model.scales)), strict=True))

    field = np.eye(STRATA)
    if pairs is not None:
        differences = field[pairs[:, 0]] - field[pairs[:, 1]]
        field = np.linalg.pinv(differences.T @ differences)
        field /= np.exp(np.log(field.diagonal()).mean())
    expected = np.kron(1 + sds["level_sd"] ** 2 * field, np.ones((YEARS, YEARS)))
    if name == "gamye":
        pooled = sds["shared_smooth_sd"] ** 2 + sds["stratum_smooth_sd"] ** 2 * field
        expected += np.kron(pooled, year_basis(YEARS) @ year_basis(YEARS).T)
        expected += np.diag([sds[f"year_sd {number}"] ** 2 for number in stratum])
    else:
        away = np.arange(YEARS) - 5
        steps_shared = np.minimum.outer(abs(away), abs(away)) * (np.outer(away, away) > 0)
        expected += np.kron(sds["shared_step_sd"] ** 2 + sds["stratum_step_sd"] ** 2 * field, steps_shared)

    def precision(sds):
        variances = model.row_variances(np.log(list(sds.values()))).clip(min=1e-6)
        return (model.rows.T @ sparse.diags_array(1 / variances) @ model.rows).toarray()

    np.testing.assert_allclose(np.linalg.inv(precision(sds))[: len(year), : len(year)], expected, atol=1e-3)
    # A scale's rank is the power of it in the prior's normalising constant.
    for scale, rank in zip(model.scales, model.ranks, strict=True):
        if scale not in (NOISE, "site_sd"):
            before, after = (np.linalg.slogdet(precision(sds | {scale: sds[scale] * by}))[1] for by in (1, 2))
            assert (before - after) / np.log(4) == pytest.approx(rank, abs=0.01)
