import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from birdpop_core.errors import DataError, InputError
from birdpop_core.trends.route_trends import fit_route_trends


def route(counts, site="a", **columns):
    return pd.DataFrame({"site": site, "year": 2000 + np.arange(len(counts)), "count": counts, **columns})


def simulated(sites, seed, *, trend=-0.03, extra_sd=0.0):
    random = np.random.default_rng(seed)
    counts = pd.MultiIndex.from_product([range(sites), range(2000, 2024)], names=["site", "year"]).to_frame(index=False)
    expected = 12 * np.exp(trend * (counts["year"] - 2000) + random.normal(0, extra_sd, len(counts)))
    return counts.assign(count=random.poisson(expected))


def poisson_regression(design, counts):
    """The first coefficient and its quasi-Poisson se, from the full model."""

    def loss(beta):
        mean = np.exp(design @ beta)
        return mean.sum() - counts @ design @ beta, design.T @ (mean - counts)

    def hessian(beta):
        return design.T * np.exp(design @ beta) @ design

    beta = minimize(loss, np.zeros(design.shape[1]), jac=True, hess=hessian, method="trust-exact", tol=1e-9).x
    mean = np.exp(design @ beta)
    dispersion = np.sum((counts - mean) ** 2 / mean) / (len(counts) - len(beta))
    return beta[0], np.sqrt(max(dispersion, 1) * np.linalg.inv(hessian(beta))[0, 0]), mean


@pytest.mark.parametrize("observer_effects", [False, True])
def test_every_site_equals_its_own_poisson_regression(observer_effects):
    counts = simulated(12, seed=1, extra_sd=0.3).sample(frac=0.85, random_state=1)
    counts["observer"] = np.random.default_rng(2).choice(list("xyz"), len(counts))
    fit = fit_route_trends(counts, observer_effects=observer_effects)
    assert len(fit.table) == 12
    for row in fit.table.itertuples():
        own = fit.lines[fit.lines["site"] == row.site]
        levels = pd.get_dummies(own["observer"]) if observer_effects else np.ones(len(own))
        design = np.column_stack([own["year"] - 2012, levels]).astype(float)
        trend, se, fitted = poisson_regression(design, own["count"].to_numpy())
        assert (row.trend, row.se) == pytest.approx((trend, se), abs=1e-7)
        assert own["fitted"].to_numpy() == pytest.approx(fitted, rel=1e-6)


@pytest.mark.parametrize("extra_sd", [0, 0.3])
def test_intervals_cover_the_true_trend(extra_sd):
    table = fit_route_trends(simulated(1500, seed=3, extra_sd=extra_sd)).table
    truth = 100 * np.expm1(-0.03)
    assert 0.92 < ((table["lower"] < truth) & (truth < table["upper"])).mean() < 0.98
    assert table["trend"].mean() == pytest.approx(-0.03, abs=0.001)


def test_a_better_observer_is_not_a_rise():
    counts = route([5] * 10 + [20] * 10, observer=["old"] * 10 + ["new"] * 10)
    assert fit_route_trends(counts).table["trend"].item() > 0.05
    assert fit_route_trends(counts, observer_effects=True).table["trend"].item() == pytest.approx(0, abs=1e-9)


def test_too_regular_counts_do_not_narrow_the_interval():
    row = fit_route_trends(route([10] * 11)).table.iloc[0]
    assert row["dispersion"] == pytest.approx(0)
    assert row["se"] == pytest.approx((10 * np.sum(np.arange(-5, 6) ** 2)) ** -0.5)


def test_a_very_steep_trend_converges():
    fit = fit_route_trends(route([0] * 50 + [1, 1, 10**9]))
    assert fit.lines["fitted"] @ np.arange(53) == pytest.approx(fit.lines["count"] @ np.arange(53), abs=1e-3)


def test_sites_without_a_trend_are_listed_with_the_reason():
    counts = pd.concat(
        [
            route([3] * 12, "good", observer="x"),
            route([3] * 9 + [None, -1], "short", observer="x"),
            route([0] * 10 + [4, 4], "rare", observer="x"),
            route([3] * 12, "new each year", observer=list("abcdefghijkl")),
            route([0, 0, 0, 5] * 3, "only at the end", observer=list("aaaabbbbcccc")),
        ]
    )
    fit = fit_route_trends(counts, observer_effects=True)
    reasons = fit.left_out.set_index("site")["reason"]
    assert fit.table["site"].tolist() == ["good"]
    assert "10 surveys" in reasons["short"] and "three years" in reasons["rare"]
    assert "observer" in reasons["new each year"] and "observer" in reasons["only at the end"]
    assert all(site in " ".join(fit.warnings) for site in reasons.index)


def test_surveys_without_an_observer_share_a_level():
    fit = fit_route_trends(route([5] * 6 + [9] * 6, observer=["x"] * 6 + [None] * 6), observer_effects=True)
    assert fit.table["trend"].item() == pytest.approx(0, abs=1e-9)
    assert "without an observer" in fit.warnings[0]


def test_a_site_without_a_place_stays_in_the_table_but_not_on_the_map():
    sites = gpd.GeoDataFrame({"site": [0, 1]}, geometry=gpd.points_from_xy([-80, -81], [40, 41]), crs=4326).to_crs(5070)
    fit = fit_route_trends(simulated(3, seed=4), sites)
    assert len(fit.table) == 3
    assert fit.points.geometry.x.tolist() == pytest.approx([-80, -81])
    assert "(1): 2." in fit.warnings[0]


def test_refusals():
    counts = route([3] * 12)
    with pytest.raises(DataError, match="1 with fewer than 13 surveys"):
        fit_route_trends(counts, min_surveys=13)
    with pytest.raises(InputError, match="observer column"):
        fit_route_trends(counts, observer_effects=True)
    with pytest.raises(DataError, match="`site_field`"):
        fit_route_trends(counts, pd.DataFrame({"site": ["b"], "longitude": 0, "latitude": 0}))
    with pytest.raises(InputError, match="more than one place"):
        fit_route_trends(counts, pd.DataFrame({"site": "a", "longitude": [0, 1], "latitude": 0}))
    with pytest.raises(InputError, match="sites="):
        _ = fit_route_trends(counts).points


def test_figures_show_the_fit_and_keep_names_as_text():
    fit = fit_route_trends(route([40, 20, 10], r"$\bad$"), min_surveys=3)
    figure = fit.plot_route(r"$\bad$")
    figure.draw_without_rendering()
    assert "-50.0% a year" in figure.axes[0].get_title("left")
    assert fit.plot().axes[0].get_legend_handles_labels()[1][0] == "Declining (1)"
    with pytest.raises(InputError, match="Site b has no trend"):
        fit.plot_route("b")


def test_the_limits_of_a_line_hold_the_true_mean_count():
    random, years = np.random.default_rng(3), np.arange(2000, 2025)
    truth = 12 * np.exp(-0.03 * (years - 2000))
    counts = pd.DataFrame({"site": np.repeat(np.arange(1500).astype(str), len(years)), "year": np.tile(years, 1500)})
    lines = fit_route_trends(counts.assign(count=random.poisson(np.tile(truth, 1500)))).lines
    true = truth[lines["year"] - 2000]
    held = ((lines["lower"] < true) & (true < lines["upper"])).groupby(lines["year"]).mean()
    assert held.between(0.935, 0.975).all()
