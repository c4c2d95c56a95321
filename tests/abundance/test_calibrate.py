import warnings
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp, softmax

import birdpop_core as bp
from birdpop_core.abundance.calibration.agreement import require_agreement
from birdpop_core.abundance.calibration.route_model import RouteModel
from birdpop_core.abundance.calibration.scaling import fit_scaling
from birdpop_core.abundance.route_counts import by_route
from birdpop_core.simulate.calibration import SHARP_FACTORS, simulate_calibration
from birdpop_core.simulate.survey import FACTORS


def warned(calibration, words):
    return any(words in sentence for sentence in calibration.warnings)


def with_stray_birds(counts, near):
    """One more route, with birds where the raster has almost none."""
    stray = pd.DataFrame({"site": "stray", "year": range(2010, 2020), "count": 3})
    return pd.concat([counts, stray]), pd.concat([near, pd.DataFrame({"site": ["stray"], "relative_abundance": 1e-4})])


def test_the_quadrature_equals_a_sum_over_a_fine_grid():
    counts, near, _ = simulate_calibration(12, seed=1)
    counts, near = with_stray_birds(counts, near)
    rows = counts.merge(near)
    model = RouteModel.of(by_route(counts).merge(near), counts)
    effects = np.linspace(-12, 18, 6001)

    def exact(mu, sigma, phi):
        means = rows["relative_abundance"].to_numpy()[:, None] * np.exp(effects)
        terms = stats.nbinom.logpmf(rows["count"].to_numpy()[:, None], phi, phi / (phi + means))
        routes = pd.DataFrame(terms).groupby(rows["site"]).sum().to_numpy() + stats.norm.logpdf(effects, mu, sigma)
        spreads = np.array([sigma, phi**-0.5])
        prior = stats.norm.logpdf(mu, 0, 10) + (stats.halfnorm.logpdf(spreads) + np.log(spreads)).sum()
        return logsumexp(routes, axis=1).sum() + prior

    points = np.array([(2.5, 0.7, 6), (1, 2.5, 0.8), (3, 0.3, 500), (4, 1.5, 30)])
    ours = model.log_posterior(np.column_stack([points[:, 0], np.log(points[:, 1]), -np.log(points[:, 2]) / 2]))
    assert np.ptp(ours - [exact(*point) for point in points]) < 2e-3


def test_the_coarser_quadrature_of_many_routes_changes_no_estimate(monkeypatch):
    counts, near, _ = simulate_calibration(300, seed=1, sigma=1.8)
    coarse = fit_scaling(by_route(counts).merge(near), counts, seed=1)
    monkeypatch.setattr(RouteModel, "_nodes", 31)
    fine = fit_scaling(by_route(counts).merge(near), counts, seed=1)
    assert vars(coarse.model)["_nodes"] == 7
    for method in ("hierarchical", "weighted"):
        assert coarse.typical(method) == pytest.approx(fine.typical(method), rel=0.005)


def test_the_skewed_posterior_of_twenty_routes_equals_that_of_a_grid():
    counts, near = with_stray_birds(*simulate_calibration(19, seed=2)[:2])
    scaling = fit_scaling(by_route(counts).merge(near), counts, seed=1)
    axes = np.linspace(0.2, 5.7, 90), np.linspace(-0.2, 1.5, 70), np.linspace(-3, 0.2, 22)
    grid = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    values, levels = grid[:, 0] + np.exp(2 * grid[:, 1]) / 2, [0.025, 0.5, 0.975]
    exact = np.quantile(values, levels, weights=softmax(scaling.model.log_posterior(grid)), method="inverted_cdf")
    assert np.log(np.quantile(scaling.draws["hierarchical"], levels)) == pytest.approx(exact, abs=0.03)


def test_intervals_hold_the_truth_on_few_and_unequal_routes():
    held = []
    for seed in range(150):
        counts, near, truth = simulate_calibration(20, seed=seed, sigma=1, factors=SHARP_FACTORS)
        found = bp.calibrate(counts, near, SHARP_FACTORS, checks=False).by_method().set_index("method")
        held.append((found["lower"] <= truth) & (truth <= found["upper"]))
    assert pd.DataFrame(held).mean()[["hierarchical", "weighted"]].between(0.92, 0.98).all()


def test_the_names_of_routes_do_not_move_the_weighted_interval():
    counts, near, _ = simulate_calibration(60, seed=15)
    renamed = (table.assign(site=table["site"].str[::-1]) for table in (counts, near))
    first, second = (bp.calibrate(*data, FACTORS, checks=False).calibration for data in ((counts, near), renamed))
    assert first.estimate == pytest.approx(second.estimate, rel=1e-6)
    assert (first.lower, first.upper) == pytest.approx((second.lower, second.upper), rel=1e-6)


def test_the_default_gives_back_the_birds_counted_on_its_routes():
    counts, near = with_stray_birds(*simulate_calibration(200, seed=11, sigma=1)[:2])
    found = bp.calibrate(counts, near, SHARP_FACTORS, checks=False)
    scaling = found.calibration.estimate / SHARP_FACTORS.point_values("pif").product
    assert found.method == "weighted"
    assert scaling * near["relative_abundance"].sum() == pytest.approx(found.routes["mean_count"].sum(), rel=0.04)


def test_a_route_that_holds_nearly_all_the_abundance_leaves_a_wide_but_finite_interval():
    counts, near, _ = simulate_calibration(6, seed=12)
    near.loc[0, "relative_abundance"] *= 1000
    counts.loc[counts["site"] == "0", "count"] *= 1000
    found = bp.calibrate(counts, near, SHARP_FACTORS, checks=False).calibration
    assert found.estimate / 100 < found.lower < found.estimate / 1.5
    assert found.estimate * 1.5 < found.upper < found.estimate * 1000


def test_many_routes_recover_the_parameters_without_a_warning():
    counts, near, _ = simulate_calibration(1500, seed=3)
    with warnings.catch_warnings(action="error"):
        summary = bp.calibrate(counts, near, FACTORS).summary()
    found = [summary[name].estimate for name in ("mu", "sigma", "phi", "slope")]
    assert found == pytest.approx([2.5, 0.7, 6, 1], rel=0.08)


def test_the_ratio_is_the_formula():
    counts, near, _ = simulate_calibration(30, seed=4)
    ratio = counts.groupby("site")["count"].mean().sum() / near["relative_abundance"].sum()
    found = bp.calibrate(counts, near, FACTORS, method="ratio", checks=False).calibration
    assert found.estimate == pytest.approx(ratio * 1.75 * 1.5 / (50 * np.pi * 0.2**2))
    assert found.lower < found.estimate < found.upper


def test_stray_birds_are_named_and_do_not_move_the_weighted_method():
    counts, near, _ = simulate_calibration(40, seed=5)
    both = (counts, near), with_stray_birds(counts, near)
    before, after = (bp.calibrate(*data, FACTORS, method="hierarchical") for data in both)
    change = after.by_method().set_index("method")["estimate"] / before.by_method().set_index("method")["estimate"]
    assert change["hierarchical"] > 1.5
    assert change["weighted"] == pytest.approx(1, abs=0.07)
    assert after.summary()["sigma_drivers"][0] == "stray"
    assert all(warned(after, words) for words in ("disagree", "sensitive to `min_abundance`", "without stray"))
    assert after.sensitivity().query("method == 'hierarchical'")["routes"].tolist()[:2] == [41, 40]


@pytest.mark.parametrize("method", ["weighted", "ratio"])
def test_the_faults_of_the_hierarchical_mean_are_not_laid_on_other_methods(method):
    stray = with_stray_birds(*simulate_calibration(40, seed=5)[:2])
    found = bp.calibrate(*stray, FACTORS, method=method)
    assert not any(warned(found, words) for words in ("disagree", "sensitive", "sigma", "model"))


def elsewhere(near, share):
    """The raster of a species whose range leaves out a share of the routes."""
    return near.assign(relative_abundance=near["relative_abundance"].where(near.index >= share * len(near), 0))


def test_birds_where_the_raster_has_none_are_refused_unless_the_user_insists():
    counts, near, _ = simulate_calibration(100, seed=13)
    with pytest.raises(bp.DataError, match=r"another species or season.*`allow_mismatch`"):
        bp.calibrate(counts, elsewhere(near, 0.6), FACTORS)
    assert warned(bp.calibrate(counts, elsewhere(near, 0.6), FACTORS, allow_mismatch=True, checks=False), "far off")
    assert warned(bp.calibrate(counts, elsewhere(near, 0.25), FACTORS, checks=False), "fit the raster poorly")


def test_counts_that_fall_as_abundance_rises_are_refused():
    counts, near, _ = simulate_calibration(100, seed=14)
    with pytest.raises(bp.DataError, match="the fewer were counted"):
        bp.calibrate(counts, near.assign(relative_abundance=9 - near["relative_abundance"]), FACTORS)


@pytest.mark.parametrize(("routes", "sigma", "slope"), [(6, 1.5, 1), (20, 1.5, 1), (60, 1, 0.6)])
def test_the_right_raster_is_never_refused(routes, sigma, slope):
    for seed in range(200):
        counts, near, _ = simulate_calibration(routes, seed=seed, sigma=sigma, slope=slope)
        assert require_agreement(by_route(counts).merge(near), allow_mismatch=False) is None


def test_counts_out_of_proportion_are_reported():
    found = bp.calibrate(*simulate_calibration(300, seed=6, slope=0.5)[:2], FACTORS)
    assert found.summary()["slope"].lower < 0.5 < found.summary()["slope"].upper
    assert warned(found, "not proportional")


def test_every_route_left_out_is_listed_with_its_birds():
    counts, near, _ = simulate_calibration(20, seed=7)
    near.loc[[0, 1], "relative_abundance"] = [0, np.nan]
    found = bp.calibrate(counts, near.drop(2), FACTORS, checks=False)
    assert found.left_out.set_index("site")["birds"].to_dict() == {
        site: counts.loc[counts["site"] == site, "count"].sum() for site in "012"
    }
    assert (found.left_out["reason"].nunique(), len(found.routes)) == (3, 17)


def test_the_default_years_are_the_last_ten_and_row_order_changes_nothing():
    counts, near, _ = simulate_calibration(20, seed=8)
    longer = pd.concat([counts, counts.assign(year=counts["year"] - 10, count=99)]).sample(frac=1, random_state=0)
    first, second = (bp.calibrate(*data, FACTORS, checks=False) for data in ((counts, near), (longer, near[::-1])))
    assert (first.calibration, first.years) == (second.calibration, (2010, 2019))


def test_other_factors_need_no_refit_and_the_shares_of_uncertainty_follow():
    counts, near, _ = simulate_calibration(200, seed=9)
    first = bp.calibrate(counts, near, SHARP_FACTORS, checks=False)
    vague = replace(FACTORS, distance_lower_m=100)
    assert first.with_factors(vague).calibration == bp.calibrate(counts, near, vague, checks=False).calibration
    shares = [one.uncertainty().set_index("source")["share"] for one in (first, first.with_factors(vague))]
    assert [share.sum() for share in shares] == pytest.approx([1, 1])
    assert shares[0]["detection distance"] < 1e-9 < 0.9 < shares[1]["detection distance"]


def test_roadside_bias_is_the_abundance_along_routes_over_the_regions():
    survey = bp.simulate_survey(routes=120)
    near = bp.extract_abundance(bp.buffer_routes(survey.routes), survey.abundance)
    rich = near.nlargest(30, "relative_abundance")
    whole = gpd.GeoSeries([survey.regions.union_all()], crs=survey.regions.crs)
    totals = bp.calibrate(survey.counts, rich, survey.factors, checks=False).totals(survey.abundance, whole)
    expected = rich["relative_abundance"].mean() / np.nanmean(survey.abundance)
    assert (totals["routes"][0], totals["roadside_bias"][0]) == pytest.approx((30, expected), rel=1e-4)
    assert expected > 1.3


def test_a_species_never_counted_is_refused():
    counts, near, _ = simulate_calibration(20, seed=10)
    with pytest.raises(bp.DataError, match="No bird was counted"):
        bp.calibrate(counts.assign(count=0), near, FACTORS)
