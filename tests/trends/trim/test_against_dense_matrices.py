"""The paper's equations with every matrix written out, as an independent check of the structured algebra."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from birdpop_core.simulate.trim import simulate_trim_counts
from birdpop_core.trends.trim.fit import fit_trim
from birdpop_core.trends.trim.stepwise import score_tests


def design_matrix(rows, options, bends=()):
    year = rows["year"].to_numpy()[:, None]
    if options["model"] == 3:
        times = year == np.unique(year)[1:]
    else:
        times = np.maximum(year - np.array([*options.get("changepoints", ()), *bends]), 0)
    if options.get("monthly"):
        times = np.hstack([times, pd.get_dummies(rows["month"], drop_first=True)])
    dummies = [pd.get_dummies(rows[name], drop_first=True) for name in options.get("covariates", ())]
    blocks = np.hstack([np.ones((len(rows), 1)), *dummies]).T
    return np.hstack([pd.get_dummies(rows["site"]), *(block[:, None] * times for block in blocks)]).astype(float)


def dense(rows, fit, options, bends=()):
    """The matrices of sections 3.2 and 5.2 at a fit's expected counts."""
    summary, mu = fit.summary(), fit.imputed()["fitted"].to_numpy()
    seen, site, year = rows["count"].notna().to_numpy(), rows["site"].to_numpy(), rows["year"].to_numpy()
    correlation = summary["serial_correlation"] ** np.abs(year[:, None] - year) * (site[:, None] == site)
    correlation = np.eye(len(rows)) if options.get("monthly") else correlation
    variance = (summary["overdispersion"] * np.sqrt(np.outer(mu, mu)) * correlation)[np.ix_(seen, seen)]
    derivatives = mu[:, None] * design_matrix(rows, options, bends)
    weighted = np.linalg.solve(variance, derivatives[seen]).T
    inverse = np.linalg.inv(weighted @ derivatives[seen])
    return SimpleNamespace(
        mu=mu,
        seen=seen,
        variance=variance,
        inverse=inverse,
        score=weighted @ (rows["count"].to_numpy() - mu)[seen],
        fitted=derivatives @ inverse @ weighted,
        sums=(year == np.unique(year)[:, None]) * (rows["weight"].to_numpy() if "weights" in options else 1),
    )


GEE = {"overdispersion": True, "serial_correlation": True}
MODELS = [
    {"model": 1, **GEE},
    {"model": 1, "monthly": True, "overdispersion": True},
    {"model": 2, "changepoints": [2001, 2003], "weights": "weight", **GEE},
    {"model": 2, "changepoints": [2000, 2002], "covariates": ["habitat", "soil"], "weights": "weight", **GEE},
    {"model": 3, "covariates": ["soil"], "serial_correlation": True},
    {"model": 3, "monthly": True, "covariates": ["habitat", "soil"], "weights": "weight", "overdispersion": True},
]


def varied_counts(options):
    """Weights differ between years, and some sites change their soil."""
    rows = simulate_trim_counts(24, 6, months=3 if options.get("monthly") else 1, mean_count=20, overdispersion=2)
    rows["weight"] *= np.random.default_rng(0).uniform(0.8, 1.2, len(rows))
    rows.loc[(rows["site"] < "s00005") & (rows["year"] > 2002), "soil"] = "clay"
    return rows


@pytest.mark.parametrize("options", MODELS)
def test_the_fit_solves_the_estimating_equations_and_has_their_covariances(options):
    rows = varied_counts(options)
    fit = fit_trim(rows, **options)
    parts = dense(rows, fit, options)
    logs = np.log(parts.mu * (rows["weight"] if "weights" in options else 1))
    matrix = design_matrix(rows, options)
    assert_allclose(matrix @ np.linalg.lstsq(matrix, logs)[0], logs, atol=1e-9)
    assert_allclose(parts.inverse @ parts.score, 0, atol=1e-6)
    assert fit.summary()["df"] == parts.seen.sum() - matrix.shape[1]

    imputed = np.where(parts.seen[:, None], np.eye(len(rows))[:, parts.seen], parts.fitted)
    for column, linear in (("covariance", imputed), ("covariance_fitted", parts.fitted)):
        expected = parts.sums @ linear @ parts.variance @ linear.T @ parts.sums.T
        assert_allclose(fit.covariance()[column], expected.ravel(), atol=1e-7 * expected.max())


def test_the_variance_parameters_are_the_moments_of_the_residuals(counts):
    fit = fit_trim(counts, model=3, **GEE)
    cells, summary = fit.imputed(), fit.summary()
    residuals = ((cells["observed"] - cells["fitted"]) / np.sqrt(cells["fitted"])).to_numpy().reshape(-1, 8)
    variance = np.nansum(residuals**2) / summary["df"]
    assert summary["overdispersion"] == pytest.approx(variance)
    assert summary["serial_correlation"] == pytest.approx(np.nanmean(residuals[:, 1:] * residuals[:, :-1]) / variance)
    assert summary["aic"] == pytest.approx(summary["likelihood_ratio"] - 2 * summary["df"])


def test_a_score_test_is_equation_50():
    options = MODELS[3]
    rows = varied_counts(options)
    fit = fit_trim(rows, **options)
    for test in score_tests(fit._strata[""].solution, [2001, 2004]):
        parts = dense(rows, fit, options, bends=[int(test.term)])
        assert (test.statistic, test.df) == (pytest.approx(parts.score @ parts.inverse @ parts.score, rel=1e-5), 4)


@pytest.mark.parametrize("model", [1, 2, 3])
def test_a_given_covariance_is_carried_through_the_numerical_derivatives_of_the_totals(model):
    rows = simulate_trim_counts(4, 4, mean_count=300, missing=0.2, seed=3)
    seen = rows.dropna()
    factors = np.random.default_rng(0).normal(0, 8, (len(seen), 30))
    matrix = factors @ factors.T * (seen["site"].to_numpy()[:, None] == seen["site"].to_numpy())
    i, j = np.nonzero(np.triu(matrix))
    years = seen["year"].to_numpy()
    given = pd.DataFrame(
        {"site": seen["site"].iloc[i], "year": years[i], "year2": years[j], "covariance": matrix[i, j]}
    )

    def totals(frame):
        return fit_trim(frame, model=model, weights="weight").totals()[["imputed", "fitted"]].to_numpy()

    at_counts = totals(rows)
    moved = np.array([totals(rows.assign(count=rows["count"] + 1e-3 * (rows.index == row))) for row in seen.index])
    found = fit_trim(rows, model=model, weights="weight", covariance=given).covariance()
    for column, slopes in zip(("covariance", "covariance_fitted"), ((moved - at_counts) / 1e-3).T, strict=True):
        expected = slopes @ matrix @ slopes.T
        assert_allclose(found[column], expected.ravel(), atol=1e-4 * expected.max())
