from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import birdpop_core as bp
from birdpop_core.data.growth_classes import COLOURS, growth_class
from birdpop_core.indicators.growth_change.contrast import Contrast

pytestmark = pytest.mark.xdist_group("growth-change")
HALVES = ((2000, 2012), (2012, 2024))
TIME = np.arange(-12, 13)


def table_of(paths, periods=HALVES):
    """Of log paths by region and year from 2000, which are known exactly."""
    contrast = Contrast.of(periods, 1000, np.random.default_rng(0))
    return contrast.table(np.repeat(np.atleast_2d(paths)[:, contrast.years - 2000, None], 1000, axis=2), 0.95)


@pytest.fixture(scope="module")
def survey():
    return bp.simulate_trajectories(
        strata_across=2, trend=-0.02, trend_sd=0, trend_change=-0.08, year_sd=0.03, sites_each=30
    )


@pytest.fixture(scope="module")
def planted(survey):
    return bp.fit_trajectories(survey.counts, survey.sites, survey.strata, draws=400)


def with_changes(fit, changes):
    """A fit whose strata have these changes of slope, and little error."""
    noise = np.random.default_rng(0).normal(0, 0.01, fit._draws.shape)
    logs = -0.02 * TIME + np.outer(changes, TIME.clip(min=0))
    return replace(fit, _draws=np.exp(logs[..., None] + noise, dtype=np.float32))


def test_two_exact_lines_give_their_slopes():
    row = table_of(np.where(TIME < 0, np.log(1.01), np.log(0.96)) * TIME).iloc[0]
    assert row[["earlier", "later", "estimate", "lower", "upper"]].tolist() == pytest.approx([1, -4, -5, -5, -5])
    assert row["class"] == "turned to decline"


@pytest.mark.parametrize("periods", [HALVES, ((2000, 2004), (2004, 2008)), ((2000, 2007), (2015, 2024))])
def test_good_and_bad_years_around_a_steady_trend_are_called_one_time_in_twenty(periods):
    paths = -0.03 * TIME + np.random.default_rng(1).normal(0, 0.2, (1000, 25))
    assert 0.03 < (table_of(paths, periods)["class"] != "no clear change").mean() < 0.07


@pytest.mark.parametrize(("seed", "trend"), [(1, 0.04), (2, -0.04)])
def test_simulated_steady_trends_are_not_called(seed, trend):
    steady = bp.simulate_trajectories(strata_across=3, trend=trend, bends=False, shared_year_sd=0.1, seed=seed)
    changes = bp.fit_acceleration(bp.fit_trajectories(steady.counts, steady.sites, steady.strata, draws=400)).changes
    assert len(changes) >= 9 and (changes["class"] != "no clear change").mean() <= 0.1


def test_a_planted_change_is_found_at_its_size(planted):
    summary, true = bp.fit_acceleration(planted).summary(), 100 * (np.exp(-0.1) - np.exp(-0.02))
    assert summary["class"] == "decline accelerating" and summary["change"].lower < true < summary["change"].upper
    assert summary["change"].estimate == pytest.approx(true, abs=1.5) and summary["periods"].startswith("2012 to 2024")


def test_the_surface_and_the_regions_put_a_change_where_it_is(planted, survey):
    fit = bp.fit_acceleration(
        with_changes(planted, [-0.06, 0, -0.06, 0]), regions=survey.strata.assign(region=["west", "east"] * 2)
    )
    assert fit.regions().set_index("region")["class"].to_dict() == {
        "west": "decline accelerating",
        "east": "no clear change",
    }
    surface = fit.surface(resolution_km=20, max_distance_km=0, water="keep")
    west, east = surface.isel(y=surface.sizes["y"] // 2).dropna("x").to_numpy()[:, [0, -1]].T
    assert west[0] == pytest.approx(-5.7, abs=0.2) and west[2] < 0 and west[3] == 1 and abs(east[0]) < 0.1


def test_a_community_is_the_mean_of_the_species_that_each_region_has(planted):
    local = with_changes(planted, [0.04] * 4)
    local = replace(local, sites=local.sites[local.sites["stratum"] == "stratum 1"])
    traits = pd.DataFrame({"species": ["wide"], "habitat": "farm"})
    fit = bp.fit_acceleration({"wide": with_changes(planted, [-0.04] * 4), "local": local}, traits=traits)
    rows = fit.changes.set_index(["group", "region"])[["species", "estimate"]]
    assert rows.loc["all"].loc["stratum 1"].tolist() == pytest.approx([2, 0], abs=0.05)
    assert rows.loc["all"].loc["stratum 2"].tolist() == pytest.approx([1, -3.84], abs=0.05)
    assert rows.loc["farm"].loc["all"].tolist() == pytest.approx([1, -3.84], abs=0.05)


def test_strata_that_share_only_their_names_are_not_mixed(planted):
    flipped = planted.strata.set_geometry(planted.strata.geometry.to_numpy()[::-1], crs=4326)
    fits = {
        "a": with_changes(planted, [-0.06, 0, 0, 0]),
        "b": with_changes(replace(planted, strata=flipped), [0, 0, 0, -0.06]),
    }
    layer = bp.fit_acceleration(fits).regions()
    worst = layer.loc[[layer["estimate"].idxmin()]].to_crs(4326)
    assert layer["region"].str.startswith("hexagon").all() and worst["estimate"].iloc[0] < -4
    assert planted.strata.geometry[0].intersects(worst.geometry.iloc[0])
    assert bp.fit_indicator(fits, draws=200).regions()["region"].tolist() == sorted(layer["region"])


def test_a_species_whose_fit_is_too_short_is_left_out_and_named(planted):
    short = replace(planted, years=planted.years[5:], _draws=planted._draws[:, 5:])
    fit = bp.fit_acceleration({"a": planted, "b": planted, "short": short})
    assert fit.periods == HALVES and fit.summary()["species_used"] == 2 and "short" in fit.warnings[0]


def test_every_class_has_its_mirror_image():
    cases = [(-1, -5, -3, -4, -2), (2, -3, -1, -5, -3), (3, -1, 0.5, -4, -2), (1, -1, 1, -2, 1)]
    mirrored = [(-earlier, -high, -low, -upper, -lower) for earlier, low, high, lower, upper in cases]
    assert [growth_class(*one) for one in cases + mirrored[2::-1]] == list(COLOURS)


@pytest.mark.parametrize(
    ("periods", "words"),
    [
        ([(2000, 2024)], "two that do not overlap"),
        ([(2000, 2024), (2014, 2024)], "two that do not overlap"),
        ([(2000, 2021), (2021, 2024)], "2021 to 2024, but a growth rate needs 5"),
        ([(1990, 2010), (2010, 2024)], "1990-2010"),
    ],
)
def test_bad_periods_are_refused(planted, periods, words):
    with pytest.raises(bp.InputError, match=words):
        bp.fit_acceleration(planted, periods)
