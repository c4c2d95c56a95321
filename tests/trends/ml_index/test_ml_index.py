import numpy as np
import pandas as pd
import pytest

from birdpop_core.data.json_values import as_json
from birdpop_core.errors import Cancelled, DataError, InputError
from birdpop_core.simulate.trending_counts import simulate_route_counts
from birdpop_core.trends.degree_blocks import degree_blocks
from birdpop_core.trends.ml_index import jackknife
from birdpop_core.trends.ml_index.conditions import conditions_blocks
from birdpop_core.trends.ml_index.fit import fit_ml_index, numbered_runs, weighted_runs
from birdpop_core.trends.ml_index.model import YearModel

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def glm_indices(counts, sites):
    """The index by a Poisson regression with a dummy for every block and year."""
    weights = degree_blocks(sites[sites["site"].isin(counts["site"])]).weights.set_index("site")["weight"]
    runs = counts.assign(block=conditions_blocks(counts), weight=counts["site"].map(weights))
    birds = runs.groupby("block")["count"].transform("sum") * runs.groupby("year")["count"].transform("sum")
    used = runs[birds > 0]
    blocks, years = pd.get_dummies(used["block"]), pd.get_dummies(used["year"])
    design, count = np.hstack([blocks, years.iloc[:, 1:]]).astype(float), used["count"].to_numpy()
    predictor = np.log(count + 0.5)
    for _ in range(15):
        mean = np.exp(predictor)
        weighted = design.T * (used["weight"].to_numpy() * mean)
        effects = np.linalg.solve(weighted @ design, weighted @ (predictor + count / mean - 1))
        predictor = design @ effects
    level = pd.Series(effects[: blocks.shape[1]], blocks.columns).groupby(used.groupby("block")["site"].first()).mean()
    year_effects = pd.Series([0, *effects[blocks.shape[1] :]], years.columns)
    share = used.groupby("year")["weight"].sum() / runs.groupby("year")["weight"].sum()
    return (share * np.exp(level.mean() + year_effects)).fillna(0)


def slope(indices):
    return np.polyfit(indices.index, np.log(indices + 0.001), 1)[0]


def survey(**routes):
    """Counts from 2001 on, None being no survey, with every route in a degree block of its own on the equator."""
    rows = [(site, 2001 + year, count) for site, counts in routes.items() for year, count in enumerate(counts)]
    counts = pd.DataFrame(rows, columns=["site", "year", "count"])
    return counts, pd.DataFrame({"site": list(routes), "longitude": range(len(routes)), "latitude": 0.5})


def said(fit, *words):
    return any(all(word in sentence for word in words) for sentence in fit.warnings)


@pytest.mark.parametrize(("seed", "mean"), [(1, 5), (2, 0.8)])
def test_indices_and_jackknife_equal_regressions_from_scratch(seed, mean):
    counts, sites = simulate_route_counts(16, range(2001, 2011), mean=mean, seed=seed)
    counts.loc[(counts["year"] == 2004) | (counts["site"] == "3"), "count"] = 0
    fit = fit_ml_index(counts, sites)
    expected = glm_indices(counts, sites)
    without = {site: glm_indices(counts[counts["site"] != site], sites) for site in fit.routes["site"]}
    slopes = np.array([slope(indices) for indices in without.values()])

    np.testing.assert_allclose(fit.indices["index"], expected, rtol=1e-8)
    np.testing.assert_allclose(fit.routes["trend_without"], slopes, atol=1e-9)
    assert fit.trend.estimate == pytest.approx(slope(expected))
    assert fit.trend.se == pytest.approx(np.sqrt(15 / 16 * ((slopes - slopes.mean()) ** 2).sum()))
    for year, se in zip(fit.indices["year"], fit.indices["se"], strict=True):
        values = np.array([without[site][year] for site in counts.loc[counts["year"] == year, "site"]])
        assert se == pytest.approx(np.sqrt((len(values) - 1) * values.var()), rel=1e-6)


@pytest.mark.parametrize("seed", range(25))
def test_quick_replicates_equal_fresh_fits_on_sparse_data(seed):
    counts, sites = simulate_route_counts(5 + seed % 9, range(2001, 2013), mean=0.4, trend=-0.1, seed=seed)
    rows, routes = weighted_runs(counts, sites, None)
    runs, _ = numbered_runs(rows, routes)
    model, weights, block = YearModel(runs), routes["weight"].to_numpy(), pd.factorize(routes["block"])[0]
    quick = jackknife.replicate_indices(model, model.solve(weights[:, None]), weights, block)
    for route in range(len(routes)):
        fresh, changed = YearModel(runs.without(route)), jackknife.replicate_weights(weights, block, np.array([route]))
        np.testing.assert_allclose(quick[:, [route]], fresh.indices(fresh.solve(changed), changed), rtol=1e-7)


def test_intervals_cover_a_known_trend():
    fits = [fit_ml_index(*simulate_route_counts(60, range(2001, 2016), mean=12, seed=seed)) for seed in range(60)]
    assert np.mean([fit.trend.estimate for fit in fits]) == pytest.approx(-0.02, abs=0.003)
    assert np.mean([fit.trend.lower < -0.02 < fit.trend.upper for fit in fits]) >= 0.88
    assert fits[0].percent_per_year.lower == pytest.approx(100 * (np.exp(fits[0].trend.lower) - 1))


def test_row_order_and_unsurveyed_sites_change_nothing():
    counts, sites = simulate_route_counts(20, range(2001, 2011))
    more_sites = pd.concat([sites.assign(site=sites["site"] + "x").head(7), sites[::-1]])
    first, second = fit_ml_index(counts, sites), fit_ml_index(counts.sample(frac=1, random_state=0), more_sites)
    pd.testing.assert_frame_equal(first.indices, second.indices, rtol=1e-7)


def test_a_better_observer_is_no_trend_unless_observers_are_unknown():
    counts, sites = survey(a=[2, 2, 2, 8, 8, 8], b=[3] * 6)
    observers = counts.assign(observer=list("xxxyyyzzzzzz"))
    assert fit_ml_index(observers, sites).trend.estimate == pytest.approx(0, abs=1e-10)
    blind = fit_ml_index(counts, sites)
    assert blind.trend.estimate > 0.1
    assert said(blind, "no observer", "same observer") and said(blind, "no date", "time of year")


def test_blocks_start_at_the_earliest_day_and_ignore_leap_days():
    dates = ["2003-06-20", "2001-06-01", "2004-06-19", "2005-07-08", "2006-07-09", None, None]
    blocks = conditions_blocks(pd.DataFrame({"site": "a", "observer": "x", "date": pd.to_datetime(dates)}))
    assert pd.factorize(blocks)[0].tolist() == [0, 1, 1, 0, 2, 3, 3]


@pytest.mark.parametrize("date", ["03/06/2001", 152])
def test_a_date_that_would_be_a_guess_is_refused(date):
    with pytest.raises(InputError, match=str(date)):
        conditions_blocks(pd.DataFrame({"site": ["a"], "observer": "x", "date": date}))


def test_what_is_left_out_is_counted_and_named():
    counts, sites = survey(a=[4, 0, None, 2], b=[1, 0, None, 3], never=[0, 0, None, 0], lost=[5, 5, None, 5])
    fit = fit_ml_index(counts, sites.head(3))
    assert fit.usage == {
        "degree_blocks": 3,
        "routes_used": 2,
        "routes_left_out": 2,
        "blocks_used": 2,
        "blocks_left_out": 1,
        "surveys_used": 4,
        "surveys_left_out": 8,
    }
    assert fit.indices["year"].tolist() == [2001, 2002, 2004]
    np.testing.assert_allclose(fit.indices["index"], np.array([1, 0, 1]) * 2 / 3 * np.sqrt(3 * 2))
    assert (
        said(fit, "lost", "missing") and said(fit, "never") and said(fit, "2003", "no route") and said(fit, "2002", "0")
    )


def test_unconnected_years_get_no_index():
    early, late = [None] * 3, [None] * 2
    fit = fit_ml_index(*survey(a=[4, 5, 6, *late], b=[2, 2, 3, *late], c=[*early, 50, 70], d=[*early, 20, 30]))
    assert fit.indices["index"].isna().tolist() == [False] * 3 + [True] * 2
    assert fit.trend.estimate == pytest.approx(fit_ml_index(*survey(a=[4, 5, 6], b=[2, 2, 3])).trend.estimate)
    assert said(fit, "2004 and 2005", "maximum")
    assert fit.plot().axes[0].get_title().startswith("Annual index: +")


def test_a_year_whose_effect_runs_to_infinity_gets_no_index():
    fit = fit_ml_index(*survey(a=[4, 5, 6, 0], b=[2, 2, 3, 0], c=[None, None, None, 3]))
    assert fit.indices["note"].tolist() == ["", "", "", "not linked to the other years"]


def test_a_replicate_without_a_maximum_is_named():
    fit = fit_ml_index(*survey(a=[4, 5, 6, 0], b=[2, 2, 3, 0], bridge=[1, 2, 1, 2], c=[None, None, None, 3]))
    assert fit.indices["index"].notna().all()
    assert fit.indices["se"].isna().tolist() == [False, False, False, True]
    assert said(fit, "route bridge", "2004", "too small")


def test_a_survey_that_spreads_to_empty_ground_is_doubted():
    routes = {f"old{number}": [5] * 6 for number in range(30)} | {
        f"new{number}": [None] * 3 + [0] * 3 for number in range(30)
    }
    fit = fit_ml_index(*survey(**routes))
    np.testing.assert_allclose(fit.indices["share_used"], [1, 1, 1, 0.5, 0.5, 0.5])
    assert said(fit, "share_used", f"{fit.percent_per_year.estimate:+.1f}"[:-1])


def test_one_route_has_a_trend_but_no_interval():
    fit = fit_ml_index(*survey(a=[2, 4, 8]))
    np.testing.assert_allclose(fit.indices["index"], [2, 4, 8])
    assert as_json(fit.summary())["trend"]["lower"] is None
    assert said(fit, "one route", "no interval")


def test_counts_of_very_different_sizes_converge():
    fit = fit_ml_index(*survey(a=[1, 1e9, 1, None], b=[None, 1e7, 1, 1e-3], c=[3, 1e8, 2, 1]))
    assert fit.indices["index"][1] / fit.indices["index"][2] == pytest.approx(1.11e9 / 4, rel=0.01)


@pytest.mark.parametrize(
    ("routes", "words"),
    [
        ({"a": [0, 0], "b": [0, 0]}, "never counted"),
        ({"a": [1], "b": [2]}, "from 2001"),
        ({"a": [1, None], "b": [None, 2]}, r"2001 and 2002\) are not connected"),
        (
            {"a": [1, 2], "b": [None] * 2 + [1], "c": [None] * 3 + [1], "d": [None] * 4 + [1]},
            "2003, 2004 and 2005 cannot be compared with 2001 and 2002",
        ),
    ],
)
def test_counts_without_two_comparable_years_are_refused(routes, words):
    with pytest.raises(DataError, match=words):
        fit_ml_index(*survey(**routes))


def test_sites_of_another_survey_are_refused():
    with pytest.raises(DataError, match="`site_field`"):
        fit_ml_index(survey(a=[1, 2])[0], survey(b=[1, 2])[1])


def test_the_jackknife_can_be_cancelled():
    def cancel(fraction, message):
        if fraction > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        fit_ml_index(*simulate_route_counts(200, range(2001, 2006)), progress=cancel)
