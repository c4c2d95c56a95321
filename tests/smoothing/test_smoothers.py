import pickle
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.gaussian_process.kernels import Matern
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score

from birdpop_core.errors import DataError, InputError
from birdpop_core.notices import recorded
from birdpop_core.smoothing.gam import GamSmoother
from birdpop_core.smoothing.gaussian_process import GaussianProcessSmoother
from birdpop_core.spatial.sphere import to_cartesian_km

PLACE = ["longitude", "latitude"]


@pytest.fixture(params=[GaussianProcessSmoother(), GamSmoother(basis=30)], ids=["gp", "gam"])
def smoother(request):
    return clone(request.param)


def fitted(smoother, points):
    return clone(smoother).fit(points[PLACE], points["value"], points["se"])


def test_a_known_surface_is_recovered(smoother, simulate_points):
    new = simulate_points(200, seed=1)
    mean = fitted(smoother, simulate_points(200)).predict(new[PLACE])
    assert np.sqrt(np.mean((mean - new["truth"]) ** 2)) < 0.15


def test_it_is_a_scikit_learn_estimator(smoother, simulate_points):
    points = simulate_points()
    with pytest.raises(NotFittedError):
        smoother.predict(points[PLACE])
    assert cross_val_score(smoother, points[PLACE], points["value"], params={"se": points["se"]}).mean() > 0.6
    fit = fitted(smoother, points)
    assert pickle.loads(pickle.dumps(fit)).predict([[-90, 40]]) == fit.predict([[-90, 40]])


def test_a_grid_search_prefers_a_basis_that_can_hold_the_wave(simulate_points):
    points = simulate_points()
    search = GridSearchCV(GamSmoother(), {"basis": [4, 20]}).fit(points[PLACE], points["value"])
    assert search.best_params_ == {"basis": 20}


def test_the_antimeridian_changes_nothing(smoother, simulate_points):
    here, across = simulate_points(), simulate_points(west=170)
    assert across["longitude"].min() < -170 and across["longitude"].max() > 170
    expected = fitted(smoother, here).predict(here[PLACE], return_std=True)
    assert np.allclose(fitted(smoother, across).predict(across[PLACE], return_std=True), expected, atol=1e-5)


@pytest.mark.parametrize("factor", [1e-7, 1e6])
def test_units_level_and_order_change_nothing(smoother, simulate_points, factor):
    points = simulate_points(80)
    other = points.assign(value=(points["value"] + 1000) * factor, se=points["se"] * factor).iloc[::-1]
    mean, sd = fitted(smoother, other).predict(points[PLACE], return_std=True)
    expected = fitted(smoother, points).predict(points[PLACE], return_std=True)
    assert np.allclose([mean / factor - 1000, sd / factor], expected, atol=1e-5)


def test_points_along_one_line_work(smoother, simulate_points):
    points = simulate_points().assign(latitude=40.0)
    assert np.sqrt(np.mean((fitted(smoother, points).predict(points[PLACE]) - points["truth"]) ** 2)) < 0.15


def test_a_constant_stays_that_constant(smoother, simulate_points):
    mean, sd = smoother.fit(simulate_points(40)[PLACE], np.full(40, 0.1)).predict([[-90, 40], [0, 0]], return_std=True)
    assert mean.tolist() == [0.1, 0.1] and sd.tolist() == [0, 0]


def test_a_constant_with_errors_has_the_error_of_a_mean(simulate_points):
    fit = fitted(GaussianProcessSmoother(), simulate_points(100).assign(value=2.0, se=0.5))
    assert np.ravel(fit.predict([[-90, 40]], return_std=True)) == pytest.approx([2, 0.05], rel=0.1)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"value": np.nan}, "missing"),
        ({"value": "many"}, "numbers"),
        ({"se": -1}, "below zero"),
        ({"latitude": 4_500_000}, "longitude first"),
    ],
)
def test_bad_input_is_refused(smoother, simulate_points, change, words):
    with pytest.raises(InputError, match=words):
        fitted(smoother, simulate_points(20).assign(**change))


def test_one_place_is_too_few(smoother):
    with pytest.raises(DataError, match="Too few points"):
        smoother.fit([[0, 0]] * 9, range(9))


def test_an_imprecise_wild_point_does_not_move_the_gaussian_process(simulate_points):
    points = simulate_points()
    wild = pd.concat([points, points.iloc[:1].assign(longitude=-85, value=500, se=1000)])
    expected = fitted(GaussianProcessSmoother(), points).predict(points[PLACE])
    assert fitted(GaussianProcessSmoother(), wild).predict(points[PLACE]) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("smoothness", [0.5, 1.5])
def test_intervals_cover_surfaces_drawn_from_the_model(simulate_points, smoothness):
    covered, found = [], []
    for seed in range(12):
        points = simulate_points(350, seed=seed, signal=0, nugget=0.3)
        covariance = Matern(400, nu=smoothness)(to_cartesian_km(points[PLACE]))
        truth = np.linalg.cholesky(covariance) @ np.random.default_rng(100 + seed).normal(size=350)
        fit = fitted(GaussianProcessSmoother(), points.assign(value=points["value"] + truth)[:250])
        mean, sd = fit.predict(points[PLACE][250:], return_std=True)
        covered.append(np.mean(np.abs(mean - truth[250:]) < 1.96 * sd))
        found.append(fit.hyperparameters_)
    assert 0.9 < np.mean(covered) < 0.98
    right_order = [each for each in found if each.smoothness == smoothness]
    assert len(right_order) >= (10 if smoothness == 0.5 else 4)  # In doubt the rough order is taken.
    assert np.median(right_order, axis=0) == pytest.approx([smoothness, 1, 400, 0.3], rel=0.3)


def test_the_low_rank_fit_is_close_to_the_exact_one_and_says_so(simulate_points):
    points = simulate_points(700)
    mean, sd = fitted(GaussianProcessSmoother(), points).predict(points[PLACE], return_std=True)
    with recorded(quiet=True) as sentences:
        fit = fitted(GaussianProcessSmoother(exact_up_to=500, knots=200), points)
    rough_mean, rough_sd = fit.predict(points[PLACE], return_std=True)
    assert fit.summary()["knots"] == 200 and "low-rank" in sentences[0]
    assert np.sqrt(np.mean(((rough_mean - mean) / sd) ** 2)) < 0.25
    assert np.median(rough_sd / sd) == pytest.approx(1, abs=0.1)


def test_many_points_at_few_places_stay_exact(simulate_points):
    places = simulate_points(30, nugget=0, se=(0, 0))
    points = pd.concat([places] * 400)
    noisy = points["value"] + np.random.default_rng(0).normal(size=len(points))
    fit = GaussianProcessSmoother().fit(points[PLACE], noisy)
    assert fit.knots_ is None and fit.nugget_sd_ == pytest.approx(1, abs=0.03)
    assert fit.predict(places[PLACE]) == pytest.approx(places["truth"].to_numpy(), abs=0.15)


def test_the_gam_says_when_it_cuts_its_basis_or_ignores_errors(simulate_points):
    with recorded(quiet=True) as sentences:
        assert fitted(GamSmoother(), simulate_points(40)).summary()["basis"] == 20
    assert "weighs all points the same" in sentences[0] and "cut to 20" in sentences[1]


def test_the_gam_equals_mgcv_at_new_places_with_repeated_points(simulate_points, require, tmp_path):
    require(shutil.which("Rscript"), "needs R")
    require(subprocess.run(["Rscript", "-e", "library(mgcv)"], capture_output=True).returncode == 0, "needs R's mgcv")
    points = simulate_points(260).round({"longitude": 0, "latitude": 0})
    points.to_csv(tmp_path / "points.csv")
    script = """d <- read.csv("points.csv"); library(mgcv)
        fit <- gam(value ~ s(longitude, latitude, bs = "gp", k = 20), data = d[1:200, ])
        write.csv(data.frame(predict(fit, d[201:260, ], se.fit = TRUE), edf = sum(fit$edf)), "peer.csv")"""
    (tmp_path / "peer.R").write_text(script)
    subprocess.run(["Rscript", "peer.R"], cwd=tmp_path, check=True, capture_output=True)
    peer, fit = pd.read_csv(tmp_path / "peer.csv"), fitted(GamSmoother(basis=20), points[:200])
    assert np.allclose(fit.predict(points[PLACE][200:], return_std=True), peer[["fit", "se.fit"]].T, atol=1e-3)
    assert fit.edf_ == pytest.approx(peer["edf"][0], abs=0.01)


def test_on_the_wood_thrush_the_default_beats_the_gam_and_its_intervals_cover(shared):
    points = pd.read_csv(shared / "data/bbs/wood_thrush_trends.csv").rename(columns={"trend": "value"})
    gp, spread, gam = np.empty((3, len(points)))
    for train, test in KFold(5, shuffle=True, random_state=0).split(points):
        fit, places = fitted(GaussianProcessSmoother(), points.iloc[train]), points[PLACE].iloc[test]
        gp[test], sd = fit.predict(places, return_std=True)
        spread[test] = np.sqrt(sd**2 + fit.nugget_sd_**2 + points["se"].iloc[test] ** 2)
        gam[test] = fitted(GamSmoother(), points.iloc[train]).predict(places)
    weights = 1 / (points["se"] ** 2 + 0.025**2)
    gp_error, gam_error = (np.sqrt(np.average((points["value"] - each) ** 2, weights=weights)) for each in (gp, gam))
    assert gp_error < 0.97 * gam_error
    assert 0.91 <= np.mean(np.abs(points["value"] - gp) < 1.96 * spread) <= 0.98
