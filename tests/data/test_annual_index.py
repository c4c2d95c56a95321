import numpy as np
import pandas as pd
import pytest

import birdpop_core as bp


@pytest.fixture(scope="module")
def survey():
    return bp.simulate_survey(routes=60)


def test_trims_index_holds_its_totals_and_gives_its_slope(survey):
    counts = survey.counts.merge(survey.sites[["site", "habitat"]])
    fit = bp.fit_trim(counts, model=3, overdispersion=True, strata="habitat")
    index = fit.annual_index()
    assert index.regions == ("all", *fit.strata()["stratum"])
    totals = pd.concat([fit.totals(), fit.totals_by_stratum()])
    np.testing.assert_allclose(
        index.table()[["year", "estimate", "lower", "upper", "se"]],
        totals[["year", "imputed", "lower", "upper", "se_imputed"]],
    )
    slopes = pd.concat([fit.slopes(test="normal"), fit.strata(test="normal")])
    found = index.trends(fit="line")[["estimate", "lower", "upper"]]
    np.testing.assert_allclose(found, 100 * np.expm1(slopes[["additive", "lower", "upper"]]))


def test_the_canadian_index_keeps_its_errors_and_nearly_its_trends_interval(survey):
    fit = bp.fit_ml_index(survey.counts, survey.sites)
    index = fit.annual_index()
    np.testing.assert_allclose(index.table()[["estimate", "se", "upper"]], fit.indices[["index", "se", "upper"]])
    assert np.linalg.eigvalsh(index.covariance[0]).min() > -1e-9
    line, own = index.trends(fit="line").iloc[0], fit.percent_per_year
    assert line["estimate"] == pytest.approx(own.estimate, abs=0.002)
    assert line["upper"] - line["lower"] == pytest.approx(own.upper - own.lower, rel=0.2)
    regional = bp.fit_ml_index_by_region(survey.counts, survey.sites, survey.regions)
    table, own = regional.annual_index().table(), regional.indices.dropna(subset="index")
    assert table["region"].tolist() == own["region"].tolist() and table["estimate"].tolist() == own["index"].tolist()


def test_dail_madsens_index_is_its_total_abundance():
    fit = bp.fit_dail_madsen(bp.simulate_dynamics(30, range(2000, 2008), seed=1).counts, draws=50)
    index = fit.annual_index()
    expected = fit.totals[["year", "abundance", "abundance_lower", "abundance_upper"]]
    np.testing.assert_allclose(index.table()[["year", "estimate", "lower", "upper"]], expected)
    assert index.draws.shape == (1, 8, 50)


def test_draws_and_their_covariance_give_the_same_trends():
    random = np.random.default_rng(0)
    walks = random.normal(-0.06, 0.01, (2, 7, 100_000)).cumsum(axis=1) + random.normal(0, 0.03, (2, 1, 100_000))
    drawn = bp.AnnualIndex.from_draws(50 * np.exp(walks), years=range(2000, 2007), regions="ab")
    parts = vars(drawn) | {"draws": None, "covariance": np.array([np.cov(region) for region in drawn.draws])}
    periods = [(2000, 2006), (2003, 2005)]
    first, second = drawn.trends(periods), bp.AnnualIndex(**parts).trends(periods)
    assert first[["region", "from"]].to_numpy().tolist() == [["a", 2000], ["a", 2003], ["b", 2000], ["b", 2003]]
    assert first["estimate"].tolist() == pytest.approx([100 * np.expm1(-0.06)] * 4, abs=0.01)
    assert first["percent_change"][0] == pytest.approx(100 * np.expm1(-0.36), abs=0.05)
    assert first["probability_of_decline_30"][0] == pytest.approx(0.554, abs=0.01)
    np.testing.assert_allclose(first.iloc[:, 3:], second.iloc[:, 3:], rtol=0.005, atol=0.01)


def test_a_year_without_birds_gives_no_trend_and_no_probability():
    index = bp.AnnualIndex.from_draws([[[0, 0], [2, 3], [4, 6]]], years=[1, 2, 3])
    assert index.trends().iloc[0, 3:].isna().all() and index.trends([(2, 3)])["estimate"].item() == pytest.approx(100)


@pytest.mark.parametrize("periods", [[(1, 4)], [(2, 2)], [(3, 1)], (1, 3), []])
def test_a_period_outside_the_years_is_refused(periods):
    with pytest.raises(bp.InputError, match="`periods`"):
        bp.AnnualIndex.from_draws(np.ones((1, 3, 5)), years=[1, 2, 3]).trends(periods)


def test_arrays_that_do_not_match_are_refused_and_names_stay_text():
    with pytest.raises(bp.InputError, match="1 regions by 2 years"):
        bp.AnnualIndex.from_draws(np.ones((1, 3, 5)), years=[1, 2])
    assert "<b>" not in bp.AnnualIndex.from_draws(np.ones((1, 2, 5)), years=[1, 2], regions=["<b>"])._repr_html_()


def test_growth_takes_an_index(survey):
    fit = bp.fit_trim(survey.counts, model=3)
    alone = bp.fit_growth(fit.totals().rename(columns={"imputed": "count"})[["year", "count"]])
    assert bp.fit_growth(fit.annual_index()).summary() == alone.summary()
