import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from birdpop_core.errors import DataError, InputError
from birdpop_core.simulate.trim import simulate_trim_counts
from birdpop_core.trends.trim.fit import fit_trim
from birdpop_core.trends.trim.indices import limits
from birdpop_core.trends.trim.slopes import trend_class


@pytest.fixture
def fit(counts):
    return fit_trim(counts, model=3, overdispersion=True, serial_correlation=True)


def test_indices_average_one_in_the_base_years(fit):
    single, several = fit.indices(base=2003).set_index("year"), fit.indices(base=[2001, 2002]).set_index("year")
    assert single.loc[2003].tolist() == [1, 0, 1, 0, 1, 1]
    assert several.loc[[2001, 2002], "imputed"].mean() == pytest.approx(1)
    assert several.loc[2001, "se_imputed"] == pytest.approx(several.loc[2002, "se_imputed"])
    with pytest.raises(InputError, match="1990, but the counts run from 2000 to 2007"):
        fit.indices(base=1990)


def test_scaled_indices_have_an_error_in_the_base_year(fit):
    totals = fit.totals()
    assert_allclose(fit.indices(scaled=True)["se_imputed"], totals["se_imputed"] / totals["imputed"][0])


def test_a_total_of_zero_is_no_base_and_is_left_out_of_the_slope(grid):
    fit = fit_trim(grid([0, 2, 5, 3], [0, 1, 4, 6]))
    with pytest.raises(DataError, match="total of 2000 is zero"):
        fit.indices(base=2000)
    with pytest.warns(UserWarning, match="based on 2001"):
        assert fit.indices()["imputed"].tolist() == [0, 1, 3, 3]
    with pytest.warns(UserWarning, match="zero in 2000.*that of the other years"):
        whole = fit.slopes().iloc[0]
    assert whole["from"] == 2000 and whole["additive"] == pytest.approx(np.log(3) / 2)
    assert whole.drop("from").equals(fit.slopes(2001).iloc[0].drop("from"))
    assert_allclose(fit.trend_lines()["trend"][1:], fit.trend_lines(periods=[2001])["trend"])
    with pytest.warns(UserWarning, match="no slope from 2000 to 2001"):
        assert fit.slopes([2000, 2001])["additive"].isna().tolist() == [True, False]


def test_a_year_with_only_sites_without_the_species_is_not_called_unsurveyed(grid):
    counts = grid([3, np.nan, 5, 3], [2, np.nan, 4, 6], [0, 0, 0, 0])
    assert any("No site that ever had the species was surveyed in 2001" in one for one in fit_trim(counts).warnings)
    with pytest.raises(DataError, match="No site that ever had the species was surveyed in 2001"):
        fit_trim(counts, model=3)


def test_limits_are_never_negative_and_tend_to_the_normal_ones():
    values, errors = np.array([1e6, 1, 1, 0, 5]), np.array([1, 3, 100, 2, 0])
    lower, upper = limits(values, errors, 0.95)
    assert ((lower >= 0) & (lower <= values) & (upper >= values + 1.959 * errors)).all()
    assert [lower[0] - 1e6, upper[0] - 1e6] == pytest.approx([-1.96, 1.96], abs=1e-3)


def test_the_fitted_indices_of_model_3_are_its_year_effects(fit):
    terms = dict(list(fit.coefficients().groupby("term")))
    assert_allclose(terms["year"][["multiplicative", "se_multiplicative"]], fit.indices()[["fitted", "se_fitted"]])
    slope, intercept = np.polyfit(np.arange(8), terms["year"]["additive"], 1)
    assert terms["trend"]["additive"].item() == pytest.approx(slope)
    assert_allclose(terms["deviation"]["additive"], terms["year"]["additive"] - intercept - slope * np.arange(8))


def test_a_single_slope_has_the_wald_test_of_its_coefficient(counts):
    fit = fit_trim(counts, overdispersion=True)
    (slope,), (test,) = fit.coefficients().itertuples(), fit.wald().itertuples()
    assert (test.test, test.df, test.statistic) == (
        "slope",
        1,
        pytest.approx((slope.additive / slope.se_additive) ** 2),
    )


def test_slopes_are_regressions_through_the_log_totals(fit):
    slopes, logs = fit.slopes([2000, 2003, 2006]), np.log(fit.totals()["imputed"])
    assert slopes[["from", "to"]].to_numpy().tolist() == [[2000, 2003], [2003, 2006], [2006, 2007]]
    assert slopes["additive"][1] == pytest.approx(np.polyfit(range(4), logs[3:7], 1)[0])
    assert (slopes["upper"] - slopes["additive"])[1] / slopes["se_additive"][1] == pytest.approx(4.3027, abs=1e-4)
    assert np.isnan(slopes["p"][2])
    normal = fit.slopes(2006, test="normal").iloc[0]
    assert (normal["upper"] - normal["additive"]) / normal["se_additive"] == pytest.approx(1.96, abs=1e-3)


@pytest.mark.parametrize(
    ("lower", "upper", "name"),
    [
        (1.051, 1.2, "strong increase"),
        (1.049, 1.2, "moderate increase"),
        (0.8, 0.949, "strong decrease"),
        (0.8, 0.999, "moderate decrease"),
        (0.951, 1.049, "stable"),
        (0.949, 1.01, "uncertain"),
        (0.99, 1.051, "uncertain"),
    ],
)
def test_trend_classes(lower, upper, name):
    assert trend_class(lower, upper) == name


def test_the_imputed_table_and_the_sites_add_up_to_the_totals(counts):
    fit = fit_trim(counts, weights="weight")
    cells, sites, by_year = fit.imputed(), fit.sites(), fit.count_summary()
    assert_allclose((cells["imputed"] * cells["weight"]).groupby(cells["year"]).sum(), fit.totals()["imputed"])
    assert_allclose(cells["observed"], counts["count"])
    assert sites["share_of_total"].sum() == pytest.approx(1)
    assert sites["surveys"].sum() == by_year[["positive", "zero"]].sum(axis=None) == counts["count"].count()


@pytest.mark.parametrize("limit", [0.999, 6])
def test_the_outlier_limit_tames_the_overdispersion_and_keeps_the_totals(limit):
    counts = simulate_trim_counts(200, 15, mean_count=50, overdispersion=2, missing=0)
    counts.loc[100, "count"] += 600
    plain, capped = (
        fit_trim(counts, model=3, covariates="habitat", overdispersion=True, outlier_limit=k) for k in (None, limit)
    )
    assert plain.summary()["overdispersion"] > 2.5
    assert capped.summary()["overdispersion"] == pytest.approx(2, abs=0.3)
    assert_allclose(capped.totals()["imputed"], plain.totals()["imputed"])
    assert any("outlier" in sentence for sentence in capped.warnings)


def test_overdispersion_that_is_not_allowed_for_is_pointed_out(counts):
    assert any("add `overdispersion`" in sentence for sentence in fit_trim(counts, model=3).warnings)


def test_stepwise_finds_a_real_bend_and_may_remove_everything(grid):
    bend = np.round(200 * np.exp(0.2 * np.minimum(np.arange(8), 3)))
    assert fit_trim(grid(bend, 2 * bend), stepwise=True).summary()["changepoints"] == [2000, 2003]
    flat = fit_trim(grid([4, 5, 4], [2, 1, 2]), stepwise=True)
    assert (flat.summary()["changepoints"], len(flat.steps()), len(flat.wald())) == ([], 2, 0)
    assert flat.totals()["fitted"].tolist() == pytest.approx([6, 6, 6])


def test_strata_add_up_with_their_covariances(counts):
    options = {"changepoints": [2000, 2004], "overdispersion": True}
    fit = fit_trim(counts, strata="soil", **options)
    alone = [fit_trim(rows, **options) for _, rows in counts.groupby("soil")]
    assert_allclose(fit.covariance().iloc[:, 2:], sum(one.covariance().iloc[:, 2:] for one in alone))
    assert_allclose(fit.totals()[["imputed", "fitted"]], sum(one.totals()[["imputed", "fitted"]] for one in alone))
    assert fit.strata()["overdispersion"].tolist() == [one.summary()["overdispersion"] for one in alone]
    assert fit.wald()["stratum"].tolist() == ["clay", "clay", "sand", "sand"]


def test_a_stratum_that_starts_late_is_imputed_as_by_the_two_step_route(counts):
    late = counts.query("soil == 'clay' or year > 2001")
    fit = fit_trim(late, model=3, strata="soil")
    alone = {name: fit_trim(rows, model=3) for name, rows in late.groupby("soil")}
    totals = pd.concat(one.totals().assign(site=name) for name, one in alone.items())
    given = pd.concat(one.covariance().assign(site=name) for name, one in alone.items())
    two_steps = fit_trim(totals.rename(columns={"imputed": "count"}), model=3, covariance=given)
    assert_allclose(fit.totals()[["imputed", "se_imputed"]], two_steps.totals()[["imputed", "se_imputed"]])
    assert any("Stratum sand has only 2002 to 2007" in sentence for sentence in fit.warnings)
    with pytest.warns(UserWarning, match="sand in 2000, so its indices are based on 2002"):
        fit.indices_by_stratum()


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("soil == 'clay' or year != 2003", "Stratum sand: No site was surveyed in 2003"),
        ("(soil == 'clay') == (year < 2004)", "clay: 2000 to 2003 and sand: 2004 to 2007"),
    ],
)
def test_strata_that_cannot_be_fitted_or_linked_are_named(counts, rows, words):
    with pytest.raises(DataError, match=words):
        fit_trim(counts.query(rows), model=3, strata="soil")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([(2000, 2000, 4)], "no variance for site s0 in 2001"),
        ([(2000, 2000, 4), (2001, 2001, 4), (2000, 2001, 5)], "negative variance"),
        ([(2000, 2000, 4), (2001, 2001, 4), (2000, 2001, 1), (2001, 2000, 2)], "not symmetric"),
        ([(2000, 2000, 4), (2000, 2000, 4)], "given twice"),
        ([(2000, 2000, None)], "lacks a number"),
    ],
)
def test_a_faulty_covariance_is_refused(grid, rows, words):
    given = pd.DataFrame(rows, columns=["year", "year2", "covariance"]).assign(site="s0")
    with pytest.raises(InputError, match=words):
        fit_trim(grid([3, 4]), model=3, covariance=given)
