import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from birdpop_core.errors import BirdpopError
from birdpop_core.simulate.trim import HABITAT_TRENDS, simulate_trim_counts
from birdpop_core.trends.trim.fit import check_trim, fit_trim

GEE = {"overdispersion": True, "serial_correlation": True}
SEEDS = range(4)


def drawn(seed, **options):
    return simulate_trim_counts(24 + 5 * seed, 5 + seed, overdispersion=2, design_seed=seed, seed=seed, **options)


def assert_same_totals(first, second):
    assert_allclose(first.totals(), second.totals(), rtol=1e-6)
    assert_allclose(first.covariance(), second.covariance(), rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("model", [1, 2, 3])
def test_without_gaps_the_imputed_totals_are_the_observed_ones(seed, model):
    counts = drawn(seed, missing=0)
    totals = fit_trim(counts, model=model, weights="weight", **GEE).totals()
    assert_allclose(totals["imputed"], (counts["count"] * counts["weight"]).groupby(counts["year"]).sum())
    assert_allclose(totals["imputed"], totals["observed"])


@pytest.mark.parametrize("seed", SEEDS)
def test_row_order_and_the_names_of_sites_and_categories_change_nothing(seed):
    counts, random = drawn(seed), np.random.default_rng(seed)
    names = dict(zip(counts["site"].unique(), random.permutation(1000), strict=False))
    other = counts.assign(site=counts["site"].map(names), soil=counts["soil"].map({"clay": 10, "sand": 9}))
    options = {"changepoints": "all", "stepwise": True, "covariates": "soil", "weights": "weight", **GEE}
    assert_same_totals(fit_trim(counts, **options), fit_trim(other.sample(frac=1, random_state=seed), **options))


@pytest.mark.parametrize("seed", SEEDS)
def test_model_2_with_every_changepoint_is_model_3(seed):
    counts, options = drawn(seed), {"covariates": ["soil"] * (seed % 2), **GEE}
    assert_same_totals(fit_trim(counts, changepoints="all", **options), fit_trim(counts, model=3, **options))


def test_no_row_and_nan_and_minus_one_are_the_same_but_zero_is_not(counts):
    options = {"model": 3, "covariates": "habitat", "weights": "weight"}
    fit, gaps = fit_trim(counts, **options), counts["count"].isna()
    coded = counts.assign(**{name: counts[name].mask(gaps, -1) for name in ("count", "weight")})
    coded["habitat"] = coded["habitat"].mask(gaps, "-1")
    assert_same_totals(fit, fit_trim(counts.dropna(), **options))
    assert_same_totals(fit, fit_trim(coded, **options))
    assert (fit_trim(counts.fillna(0), **options).totals()["imputed"] < fit.totals()["imputed"]).all()


def test_scaling_the_weights_scales_the_totals_and_leaves_the_indices(counts):
    plain, scaled = (fit_trim(counts.assign(weight=counts["weight"] * k), weights="weight", **GEE) for k in (1, 1e4))
    assert_allclose(scaled.totals().iloc[:, 1:], 1e4 * plain.totals().iloc[:, 1:], rtol=1e-6)
    assert_allclose(scaled.indices(), plain.indices(), atol=1e-6)


def test_a_category_has_the_indices_and_errors_of_its_sites_fitted_alone(counts):
    """rtrim 2.3.1 fails this: it adds the variance of the other categories' counts to each imputed total."""
    together = fit_trim(counts, changepoints=[2000, 2003], covariates="habitat", weights="weight")
    for habitat, indices in together.indices_by_covariate().groupby("category"):
        alone = fit_trim(counts[counts["habitat"] == habitat], changepoints=[2000, 2003], weights="weight").indices()
        assert_allclose(indices[alone.columns], alone, atol=1e-6)


def test_a_known_truth_is_recovered():
    """The series are long, because fitting the site effects biases the correlation down by about 3 / years."""
    counts = simulate_trim_counts(240, 100, mean_count=20, overdispersion=3, serial_correlation=0.4)
    fit = fit_trim(counts, model=3, covariates="habitat", **GEE)
    totals, summary = fit.totals(), fit.summary()
    assert (
        abs(totals["fitted"] - counts.groupby("year")["expected"].sum().to_numpy()) < 3.5 * totals["se_fitted"]
    ).all()
    assert summary["overdispersion"] == pytest.approx(3, rel=0.1)
    assert summary["serial_correlation"] == pytest.approx(0.4, abs=0.06)
    wood = fit.coefficients().query("term == 'trend' and category == 'wood'").iloc[0]
    assert abs(wood["additive"] - (HABITAT_TRENDS["wood"] - HABITAT_TRENDS["farm"]) / 5) < 3 * wood["se_additive"]


def tiny_survey(seed):
    random = np.random.default_rng(seed)
    site, year = np.indices(random.integers(2, 7, 2)).reshape(2, -1)
    means = np.exp(random.normal(random.choice([-0.5, 2]), 1.5, len(site)))
    counts = pd.DataFrame({"site": site, "year": year, "count": random.poisson(means), "side": site % 2})
    options = [{"model": 3}, {"changepoints": "all"}, {}][seed % 3] | [
        {},
        {},
        {"covariates": "side"},
        {"strata": "side"},
    ][seed % 4]
    return counts[random.random(len(counts)) > 0.25], options


def test_the_check_passes_just_when_the_fit_succeeds():
    outcomes = []
    for seed in range(72):
        counts, options = tiny_survey(seed)
        try:
            check_trim(counts, **options)
        except BirdpopError as refusal:
            with pytest.raises(type(refusal)) as same:
                fit_trim(counts, **options)
            assert str(same.value) == str(refusal)
            outcomes.append(False)
        else:
            totals = fit_trim(counts, **options, stepwise="changepoints" in options).totals()
            assert np.isfinite(totals).all(axis=None)
            assert ((totals["lower"] >= 0) & totals["imputed"].between(totals["lower"], totals["upper"])).all()
            outcomes.append(True)
    assert 10 < sum(outcomes) < 62
