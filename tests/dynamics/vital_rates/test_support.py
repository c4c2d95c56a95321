import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PathCollection

from birdpop_core.dynamics.dail_madsen.design import build_design
from birdpop_core.dynamics.dail_madsen.fit import fit_dail_madsen
from birdpop_core.dynamics.dail_madsen.model import Model
from birdpop_core.dynamics.draws import DynamicsDraws
from birdpop_core.dynamics.fitted_surveys import Surveys
from birdpop_core.dynamics.vital_rates.departures import Departures, departures_of
from birdpop_core.dynamics.vital_rates.excess import neighbourhood_excess, pooled_excess, separate_excess
from birdpop_core.dynamics.vital_rates.fit import fit_vital_rates
from birdpop_core.dynamics.vital_rates.steady_counts import steady_counts
from birdpop_core.io.results.draws_file import read_draws
from birdpop_core.io.results.fit_folders import read_fits
from birdpop_core.notices import recorded
from birdpop_core.simulate.dynamics import simulate_dynamics
from birdpop_core.tools.frame.run import run_tool

pytestmark = pytest.mark.xdist_group("support")

YEARS = range(2000, 2025)
TIME = np.arange(25) - 12


def departures(counts):
    curve, expected, leeway = steady_counts(counts.astype(float), np.ones(counts.shape))
    return np.array([curve, counts - expected, leeway, 0 * curve, 0 * curve])


def share_sure(excess):
    return np.mean((excess.lower > 0) | (excess.upper < 0))


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    """A folder of dail-madsen for a simulated bird whose loss rises from 5% to 25% at every site."""
    folder = tmp_path_factory.mktemp("planted")
    rates = {"initial": 40, "recruitment": 2, "survival": np.linspace(0.95, 0.75, 19), "detection": 0.7}
    counts = simulate_dynamics(30, **rates, surveyed_share=0.9).counts
    run_tool("dail-madsen", out=folder, counts=counts, draws=40)
    return folder


@pytest.mark.parametrize(("growth", "built_in"), [(0.04, "recruitment-falling"), (-0.04, "recruitment-rising")])
def test_a_steady_trend_is_its_own_baseline_and_is_not_supported(growth, built_in):
    recruits = 30 * (0.15 + growth) * (1 + growth) ** np.arange(19)
    counts = simulate_dynamics(50, initial=30, recruitment=recruits, survival=0.85, detection=0.7).counts
    fit = fit_dail_madsen(counts, draws=40)
    for by in ("site", "species"):
        changes = fit_vital_rates(fit, by=by, include_doubtful=True).changes
        assert changes["driver"].mode()[0] == built_in and changes["supported"].mean() <= 0.1
        assert changes["delta_r_steady"].mean() == pytest.approx(changes["delta_r"].mean(), rel=0.3)


@pytest.mark.parametrize("by", ["site", "species", "habitat"])
def test_a_planted_rise_in_loss_is_supported(planted, by):
    traits = pd.DataFrame({"species": [planted.name], "habitat": "wood"})
    fit = fit_vital_rates(read_fits(planted), by=by, traits=traits, include_doubtful=True)
    supported = fit.changes[fit.changes["supported"]]
    assert fit.summary()["supported"] == len(supported) > 0.8 * len(fit.changes)
    assert (supported["class"] == "declining, loss-rising").all()
    assert (supported["delta_l"] > supported["delta_l_steady"]).all() and (supported["excess_g_upper"] < 0).all()


def test_the_baseline_is_what_the_model_makes_of_steady_counts():
    """The exact posterior of the curved counts, less the response to their surplus, is that of the steady ones."""
    curved = np.round(np.outer([20, 40, 60], np.exp(-0.03 * TIME - 0.003 * TIME**2)))
    steady = np.round(steady_counts(curved, np.ones(curved.shape)).expected)

    def posterior(counts):
        rows = pd.DataFrame({"site": np.repeat(list("abc"), 25), "year": np.tile(YEARS, 3), "count": counts.ravel()})
        design = build_design(rows, YEARS, [], None)
        paths = Model(design).sample(np.log([70, 5, 9, 7 / 3]), 2000, np.random.default_rng(0))
        return DynamicsDraws(
            design.sites, design.years, *paths[:3], _surveys=Surveys(design.sites, design.years, counts)
        )

    found, baseline = posterior(curved), posterior(steady)
    added = Departures(*departures_of(found))
    for part, response in enumerate([added.abundance, added.recruits[:, 1:]]):
        exact = (found._means()[part] - baseline._means()[part]).sum(axis=0)
        assert np.linalg.norm(response.sum(axis=0) - exact) < 0.25 * np.linalg.norm(exact)


@pytest.mark.parametrize(("spread", "year_sd"), [(0, 0), (0.04, 0), (0.02, 0.2)])
def test_sums_of_many_scarce_sites_with_steady_trends_show_no_excess(spread, year_sd):
    random = np.random.default_rng(0)

    def species():
        trends, years = random.normal(0.03, spread, (300, 1)), random.normal(0, year_sd, 25)
        return departures(random.poisson(random.gamma(2, 0.5, (300, 25)) * np.exp(trends * TIME + years))).sum(axis=1)

    assert share_sure(separate_excess(Departures(*np.stack([species() for _ in range(60)], axis=1)), 0.95)) <= 0.1


def test_good_and_bad_years_do_not_average_out_over_sites():
    random, shares = np.random.default_rng(0), []
    for _ in range(12):
        years = random.normal(0, 0.05, 25).cumsum() + random.normal(0, 0.1, 25)
        sites = Departures(*departures(random.poisson(200 * np.exp(-0.03 * TIME + years), (40, 25))))
        around = neighbourhood_excess(sites, random.uniform(size=(40, 3)), 0.95)
        shares.append([share_sure(pooled_excess(sites, 0.95)), share_sure(around)])
    assert (np.mean(shares, axis=0) <= 0.1).all()


def test_the_excess_is_the_yearly_change_in_the_growth_rate():
    counts = np.random.default_rng(0).poisson(5000 * np.exp(0.02 * TIME - 0.001 * TIME**2 / 2), (1, 25))
    excess = separate_excess(Departures(*departures(counts)), 0.95)
    assert excess.lower < -0.001 < excess.upper < 0


def test_a_change_in_detection_is_not_taken_for_one_in_the_birds():
    wind = np.tile((TIME / 12) ** 2, (30, 1))
    counts = simulate_dynamics(30, YEARS, initial=30, recruitment=3, survival=0.9, detection=0.8 - 0.3 * wind).counts
    draws = fit_dail_madsen(counts.assign(gale=wind.ravel()), detection_covariates=["gale"], draws=30).draws
    blind = replace(draws, _surveys=replace(draws._surveys, detection=None))
    allowed, ignored = (fit_vital_rates(each, by="species", include_doubtful=True).changes for each in (draws, blind))
    assert allowed["excess_g_lower"][0] < 0 < allowed["excess_g_upper"][0] and ignored["excess_g_upper"][0] < 0


def test_a_folder_of_an_earlier_release_is_judged_alike(planted, tmp_path):
    old = shutil.copytree(planted, tmp_path / planted.name)
    pd.read_csv(old / "by_site.csv").drop(columns="detection").to_csv(old / "by_site.csv", index=False)
    was, now = (fit_vital_rates(read_fits(each), by="species", include_doubtful=True) for each in (old, planted))
    pd.testing.assert_frame_equal(was.changes, now.changes)
    assert was.warnings == now.warnings and was.changes["supported"].all()
    with (old / "coefficients.csv").open("a") as table:
        table.write("temperature,0,1,-2,2\n")
    said = fit_vital_rates(read_fits(old), by="species", include_doubtful=True).warnings
    assert any("ignore the detection covariates" in sentence for sentence in said)


@pytest.mark.parametrize(
    "damage",
    [
        lambda rows: rows[::-1],
        lambda rows: rows[1:],
        lambda rows: rows[["site"]],
        lambda rows: rows.assign(count="many"),
    ],
)
def test_counts_that_are_not_those_of_the_draws_are_not_used(planted, tmp_path, damage):
    folder = shutil.copytree(planted, tmp_path / "fit")
    damage(pd.read_csv(folder / "by_site.csv")).to_csv(folder / "by_site.csv", index=False)
    with recorded(quiet=True) as said:
        (draws,) = read_fits(folder)
    assert draws._surveys is None and "not used" in said[0]


def test_a_group_that_holds_bare_draws_is_never_supported(planted):
    fits = [*read_fits(planted), replace(read_draws(planted), species="Bare")]
    by_site, by_species = (fit_vital_rates(fits, by=by, include_doubtful=True) for by in ("site", "species"))
    assert by_species.changes["supported"].tolist() == [True, False] and not by_site.changes["supported"].any()
    assert by_site.changes["delta_l_steady"].isna().all()
    assert any("without their counts" in sentence and "(1): Bare" in sentence for sentence in by_site.warnings)
    points = [each for each in by_species.plot().axes[0].collections if isinstance(each, PathCollection)]
    assert sorted(each.get_alpha() < 0.5 for each in points) == [False, True]


def test_too_few_years_cannot_be_judged():
    fit = fit_dail_madsen(simulate_dynamics(10, range(2001, 2006)).counts, draws=20)
    rates = fit_vital_rates(fit, by="species", include_doubtful=True)
    assert not rates.changes["supported"].any() and "fewer than 6 years" in " ".join(rates.warnings)
