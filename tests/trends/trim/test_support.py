import numpy as np
import pytest

from birdpop_core.errors import DataError, FitError, InputError
from birdpop_core.trends.trim import estimation
from birdpop_core.trends.trim.fit import check_trim, fit_trim


def blanked(counts, condition, value=np.nan):
    return counts.assign(count=counts["count"].mask(counts.eval(condition), value))


@pytest.mark.parametrize(
    ("condition", "value", "deleted"),
    [
        ("year == 2003", np.nan, [2003]),
        ("year == 2003", 0, [2003]),
        ("year in (2003, 2004)", np.nan, [2003, 2004]),
        ("year == 2007", np.nan, [2006]),
        ("year < 2002", np.nan, [2000, 2001]),
        ("year == 2003 and soil == 'clay'", np.nan, [2003]),
        ("year == 2000 and soil == 'clay'", np.nan, [2001]),
    ],
)
def test_unsupported_changepoints_are_deleted_and_listed(counts, condition, value, deleted):
    fit = fit_trim(blanked(counts, condition, value), changepoints="all", covariates="soil")
    assert fit.summary()["changepoints"] == [year for year in range(2000, 2007) if year not in deleted]
    assert all(any(w.startswith("Deleted") and str(year) in w for w in fit.warnings) for year in deleted)


def test_changepoints_that_must_be_kept_are_refused(counts):
    with pytest.raises(DataError, match="changepoint 2003"):
        fit_trim(counts.query("year != 2003"), changepoints="all", keep_changepoints=True)


def test_model_2_spans_a_year_without_rows_on_calendar_time(grid):
    fit = fit_trim(grid([1, 2, None, 8], [3, 6, None, 24]))
    assert fit.totals()["imputed"].tolist() == pytest.approx([4, 8, 16, 32])
    assert any("2002" in sentence for sentence in fit.warnings)


@pytest.mark.parametrize(
    ("condition", "value", "words"),
    [
        ("year == 2003", np.nan, "No site was surveyed in 2003, .* `model=2` `changepoints='all'`"),
        ("year == 2003", 0, "No bird was counted in 2003"),
        ("year == 2005 and habitat == 'wood'", np.nan, "2005 where habitat is wood"),
    ],
)
@pytest.mark.parametrize("function", [check_trim, fit_trim])
def test_model_3_names_the_year_and_category(counts, function, condition, value, words):
    with pytest.raises(DataError, match=words):
        function(blanked(counts, condition, value), model=3, covariates="habitat")


def test_years_that_no_site_links_are_named_by_model_3_and_bridged_by_model_2(grid):
    counts = grid([3, 4, 5, None, None], [2, 4, 3, None, None], [None, None, None, 7, 8])
    with pytest.raises(DataError, match="2003 and 2004 cannot be compared"):
        fit_trim(counts, model=3)
    assert fit_trim(counts, changepoints="all").summary()["changepoints"] == [2000, 2001, 2002]


def test_a_likelihood_without_a_finite_maximum_is_refused_but_one_held_by_zeros_is_not(grid):
    with pytest.raises(DataError, match="cannot be compared"):
        fit_trim(grid([0, 5], [3, None]), model=3)
    assert fit_trim(grid([0, 5], [5, 0]), model=3).indices()["imputed"].tolist() == pytest.approx([1, 1])


def test_covariates_that_say_the_same_are_refused(counts):
    with pytest.raises(DataError, match="fewer covariates"):
        fit_trim(counts.assign(twin=counts["soil"]), model=3, covariates=["soil", "twin"])


def test_a_month_without_birds_is_named(counts):
    monthly = counts.assign(month=np.where(counts["count"] == 0, 6, 1))
    with pytest.raises(DataError, match="No bird was counted in month 6"):
        fit_trim(monthly, monthly=True)


def test_dropped_sites_are_listed_and_keep_a_coded_covariate_in_line(counts):
    coded = counts.assign(soil=counts["soil"].map({"clay": 1, "sand": 2}))
    first, second = "s00000", "s00003"
    zeros = blanked(coded, f"site == '{first}'", 0).assign(
        weight=lambda rows: rows["weight"] * (rows["site"] != second)
    )
    options = {"model": 3, "covariates": "soil", "weights": "weight"}
    fit, without = fit_trim(zeros, **options), fit_trim(coded[~coded["site"].isin([first, second])], **options)
    assert fit.indices_by_covariate().equals(without.indices_by_covariate())
    assert f"Left out 1 site without a positive count: {first}." in fit.warnings
    assert f"Left out 1 site with a weight of zero: {second}." in fit.warnings


def test_a_changing_covariate_is_carried_into_years_without_a_row_and_the_user_is_told(counts):
    counts.loc[(counts["site"] == "s00000") & (counts["year"] > 2003), "soil"] = "clay"
    counts.loc[counts["site"] == "s00000", "count"] = [5, 6, np.nan, 4, 7, np.nan, 3, 2]
    full, sparse = (fit_trim(rows, covariates="soil") for rows in (counts, counts.dropna()))
    assert sparse.totals().equals(full.totals())
    assert any("soil changes over time at s00000" in sentence for sentence in sparse.warnings)


@pytest.mark.parametrize(
    ("sites", "words"),
    [
        ([[1, None, 3, None, 9], [4, None, 2, None, 1]], "consecutive years"),
        ([[1, 2, 4]], "reproduces every count"),
        ([[1, 1, None, 60, 60], [60, 60, None, 1, 1], *[[9, None, 9, None, 9]] * 9], "not a correlation"),
    ],
)
def test_a_breakdown_of_serial_correlation_names_the_option(grid, sites, words):
    with pytest.raises((DataError, FitError), match=f"{words}.*`serial_correlation`"):
        fit_trim(grid(*sites), serial_correlation=True)


@pytest.mark.parametrize("serial_correlation", [False, True])
def test_a_fit_that_does_not_converge_is_no_result(counts, monkeypatch, serial_correlation):
    monkeypatch.setattr(estimation, "MAX_ITERATIONS", 4 if serial_correlation else 1)
    with pytest.raises(FitError, match="did not converge"):
        fit_trim(counts, model=3, serial_correlation=serial_correlation)


def test_counts_that_span_many_orders_of_magnitude_converge(grid):
    fit = fit_trim(grid([1, 10**6, 3], [2, 2 * 10**6, None]), model=3)
    assert fit.totals()["imputed"].tolist() == pytest.approx([3, 3e6, 9])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": 4}, "choose 1, 2 or 3"),
        ({"model": 3, "stepwise": True}, "no changepoints"),
        ({"changepoints": [3]}, "2000 to 2006"),
        ({"changepoints": [2007]}, "2000 to 2006"),
        ({"changepoints": "some"}, "whole years"),
        ({"monthly": True, "serial_correlation": True}, "only for yearly"),
        ({"outlier_limit": 3}, "add `overdispersion`"),
        ({"outlier_limit": 1, "overdispersion": True}, "such as 0.999"),
        ({"p_enter": 0.5}, "must not exceed"),
        ({"covariates": "colour"}, "no column colour"),
        ({"covariates": "year"}, "cannot also be"),
        ({"weights": "soil"}, "weight of site s00000"),
        ({"level": 95}, "between 0 and 1"),
    ],
)
def test_senseless_options_are_refused(counts, options, words):
    with pytest.raises(InputError, match=words):
        fit_trim(counts, **options)


def test_a_site_without_a_weight_or_category_is_named(counts):
    with pytest.raises(InputError, match="No weight is given for s00029"):
        fit_trim(counts, weights=counts[["site", "weight"]].iloc[:-8])
    with pytest.raises(InputError, match="No soil is given for s00004"):
        fit_trim(counts.assign(soil=counts["soil"].mask(counts["site"] == "s00004")), covariates="soil")


def test_tables_too_large_are_refused_before_they_are_made(grid):
    many = grid(*[[1, 2]] * 400).assign(
        year=lambda rows: 2000 + 199 * (rows["year"] % 2), month=lambda rows: rows["site"]
    )
    with pytest.raises(InputError, match="limit of 20,000,000"):
        fit_trim(many, monthly=True)
    with pytest.raises(DataError, match="400 categories"):
        fit_trim(many, covariates="month")
