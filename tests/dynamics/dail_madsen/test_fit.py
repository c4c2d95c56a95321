from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from birdpop_core.dynamics.dail_madsen import mode, parameter_draws, trade_off
from birdpop_core.dynamics.dail_madsen.fit import fit_dail_madsen
from birdpop_core.errors import Cancelled, InputError
from birdpop_core.simulate.dynamics import TEMPERATURE_EFFECT, simulate_dynamics

YEARS = range(2001, 2013)


@pytest.fixture(scope="module")
def simulated():
    simulated = simulate_dynamics(120, YEARS, weather=True, surveyed_share=0.85, seed=2)
    simulated.counts.loc[::40, "temperature"] = np.nan
    return simulated


@pytest.fixture(scope="module")
def fit(simulated):
    return fit_dail_madsen(simulated.counts, min_surveys=1)


def test_a_sound_fit_recovers_the_truth(fit):
    found = fit.coefficients.set_index("parameter")
    truth = {"log_lambda": np.log(10), "log_gamma": np.log(1.5), "logit_phi": np.log(0.85 / 0.15)}
    for name, value in (truth | {"temperature": TEMPERATURE_EFFECT}).items():
        assert abs(found.loc[name, "estimate"] - value) < 3 * found.loc[name, "se"]
    assert not fit.doubtful
    assert fit.diagnostics.dispersion == pytest.approx(1, abs=0.1)
    assert [sentence.split()[0] for sentence in fit.warnings] == ["temperature"]


def test_every_draw_adds_up_and_holds_the_birds_counted(fit):
    abundance, survivors = fit.draws.abundance(), fit.draws.survivors()
    assert abundance.shape == (500, 120, 12)
    assert (abundance[..., 1:] == survivors + fit.draws.recruits).all()
    assert survivors.min() >= 0
    assert (abundance >= fit.by_site["count"].fillna(0).to_numpy(int).reshape(120, 12)).all()


def test_tables_summarise_the_draws(fit):
    abundance = fit.draws.abundance()
    np.testing.assert_allclose(fit.totals["abundance_lower"], np.quantile(abundance.sum(axis=1), 0.025, axis=0))
    np.testing.assert_allclose(fit.by_site["abundance"], np.median(abundance, axis=0).ravel())
    np.testing.assert_allclose(fit.totals["losses"][1:], np.median(fit.draws.losses.sum(axis=1), axis=0))
    assert fit.totals.loc[0, ["recruits", "losses"]].isna().all()
    assert np.corrcoef(fit.parameter_draws["logit_p"], abundance.sum(axis=(1, 2)))[0, 1] < -0.9


def test_intervals_cover_the_truth_over_many_surveys():
    parameters, totals = [], []
    truth = np.log([6, 1.0, 4, 1.5])
    for seed in range(40):
        simulated = simulate_dynamics(50, YEARS, initial=6, recruitment=1.0, survival=0.8, detection=0.6, seed=seed)
        fit = fit_dail_madsen(simulated.counts, draws=200)
        parameters.append((fit.coefficients["lower"] <= truth) & (truth <= fit.coefficients["upper"]))
        birds = simulated.truth.abundance()[0].sum(axis=0)
        totals.append((fit.totals["abundance_lower"] <= birds) & (birds <= fit.totals["abundance_upper"]))
    assert 0.9 <= np.mean(parameters) <= 0.98
    assert 0.9 <= np.mean(totals) <= 0.98


def test_intervals_cover_the_truth_in_small_surveys_with_many_covariates():
    rates = {"initial": 8, "recruitment": 1.5, "survival": 0.75, "detection": 0.5}
    truth, covered = np.log([8, 1.5, 3]), []
    for seed in range(40):
        simulated = simulate_dynamics(30, range(10), weather=True, seed=seed, **rates)
        fit = fit_dail_madsen(simulated.counts, draws=200)
        limits, birds = fit.coefficients[:3], simulated.truth.abundance()[0].sum(axis=0)
        totals = (fit.totals["abundance_lower"] <= birds) & (birds <= fit.totals["abundance_upper"])
        covered.append([*(limits["lower"] <= truth) & (truth <= limits["upper"]), totals.mean()])
    assert 0.9 <= np.mean(covered) <= 0.98


def test_the_priors_move_the_draws_of_a_large_survey_little_and_the_mode_not_at_all():
    counts = simulate_dynamics(400, YEARS).counts
    natural, paper = (fit_dail_madsen(counts, priors=priors) for priors in ("natural", "paper"))
    assert (natural.summary()["priors"], paper.summary()["priors"]) == ("natural", "paper")
    pd.testing.assert_frame_equal(natural.coefficients[["estimate", "se"]], paper.coefficients[["estimate", "se"]])
    gaps = natural.parameter_draws.mean() - paper.parameter_draws.mean()
    assert (gaps.abs() < 0.3 * paper.parameter_draws.std()).all()


def test_unknown_priors_are_refused(simulated):
    with pytest.raises(InputError, match="no priors named 'flat'; choose natural or paper"):
        fit_dail_madsen(simulated.counts, priors="flat")


def test_the_seed_fixes_the_draws_but_two_species_do_not_share_them():
    counts = simulate_dynamics(40, YEARS).counts
    first, again, other = (fit_dail_madsen(counts, seed=seed) for seed in (1, 1, 2))
    assert (first.draws.losses == again.draws.losses).all()
    assert (first.draws.losses != other.draws.losses).any()
    counts.loc[0, "count"] += 1
    twin = fit_dail_madsen(counts, seed=1)
    assert abs(first.parameter_draws["logit_p"].corr(twin.parameter_draws["logit_p"])) < 0.2


def test_a_regional_rise_in_loss_shows_in_the_draws_and_is_warned_of():
    survival = np.full((200, 19), 0.9)
    survival[:100] = np.linspace(0.9, 0.6, 19)
    fit = fit_dail_madsen(simulate_dynamics(200, initial=20, recruitment=2, survival=survival).counts, draws=100)
    losses, abundance = fit.draws.losses.reshape(100, 2, 100, 19), fit.draws.abundance().reshape(100, 2, 100, 20)
    rates = losses.sum(axis=2) / abundance.sum(axis=2)[..., :-1]
    rise = rates[..., -5:].mean(axis=2) - rates[..., :5].mean(axis=2)
    assert np.quantile(rise[:, 0] - rise[:, 1], 0.025) > 0
    assert np.quantile(rise[:, 0], 0.025) > 0
    assert any("holds its rate constant" in sentence for sentence in fit.warnings)


def test_chains_start_in_the_first_year_asked_for():
    fit = fit_dail_madsen(simulate_dynamics(30, YEARS).counts.query("year != 2005"), from_year=1999, draws=20)
    assert fit.totals["year"].tolist() == list(range(1999, 2013))
    assert "No site was surveyed in 1999, 2000 and 2005" in fit.warnings[0]


def test_only_the_papers_priors_warn_of_few_sites():
    counts = simulate_dynamics(30, YEARS).counts
    natural, paper = (fit_dail_madsen(counts, priors=priors, draws=20) for priors in ("natural", "paper"))
    assert "only 30 sites, take the intervals as too narrow" in paper.warnings[-1]
    assert "30 sites" not in " ".join(natural.warnings)


def test_counts_without_memory_leave_detection_unidentified_and_keep_their_estimates():
    fit = fit_dail_madsen(
        simulate_dynamics(30, YEARS, initial=500, recruitment=500, survival=0, detection=0.002).counts
    )
    assert any("Detection is not identified" in doubt for doubt in fit.doubts)
    assert np.isfinite(fit.coefficients[["estimate", "se"]]).all(axis=None)
    assert fit.summary()["doubtful"]


def test_flocks_fail_the_predictive_check():
    counts = simulate_dynamics(30, YEARS).counts
    counts["count"] = np.random.default_rng(0).negative_binomial(0.2, 0.002, len(counts))
    fit = fit_dail_madsen(counts, draws=50)
    assert any("fits badly" in doubt for doubt in fit.doubts)
    assert abs(fit.diagnostics.bound_error) < 1e-4


def test_noisy_counts_of_a_common_bird_are_only_a_misfit():
    detection = np.random.default_rng(0).beta(2, 4, (30, len(YEARS)))
    birds = np.geomspace(30, 300, 30)
    counts = simulate_dynamics(30, YEARS, initial=birds, recruitment=0.15 * birds[:, None], detection=detection).counts
    fit = fit_dail_madsen(counts, draws=20)
    assert fit.doubtful and fit.draws.only_misfit


def test_draws_follow_the_thin_curved_ridge_of_an_abundant_bird(monkeypatch):
    rates = {"initial": 800, "recruitment": 100, "detection": 0.5}
    counts = simulate_dynamics(20, range(10), weather=True, surveyed_share=0.85, seed=2, **rates).counts
    assert fit_dail_madsen(counts, min_surveys=1, priors="paper").diagnostics.spread == pytest.approx(1, abs=0.15)
    monkeypatch.setattr(parameter_draws, "WEIGHING_WORK", 1)  # one batch, so that later ones cannot mend it
    assert fit_dail_madsen(counts, min_surveys=1, priors="paper").diagnostics.spread == pytest.approx(1, abs=0.15)
    monkeypatch.setattr(trade_off, "_LEAST_GAIN", np.inf)
    assert fit_dail_madsen(counts, min_surveys=1, priors="paper").diagnostics.spread < 0.75


def test_a_small_survey_whose_priors_pull_detection_up_is_doubtful():
    rates = {"initial": 8, "recruitment": 1.5, "survival": 0.75, "detection": 0.5}
    counts = simulate_dynamics(30, range(10), weather=True, surveyed_share=0.85, seed=1, **rates).counts
    fit = fit_dail_madsen(counts, min_surveys=1, priors="paper")
    assert fit.detection.lower > 0.5
    assert any("abundance is lower than the counts alone suggest" in doubt for doubt in fit.doubts)


def test_one_bird_in_all_is_a_doubtful_result():
    counts = simulate_dynamics(10, YEARS, weather=True).counts.assign(count=lambda rows: (rows.index == 17) * 1)
    fit = fit_dail_madsen(counts)
    assert fit.doubtful and not fit.draws.only_misfit
    assert fit.draws.abundance()[:, 1, 5].min() >= 1


def test_covariates_that_repeat_each_other_make_the_hessian_singular(simulated):
    counts = simulated.counts.assign(minutes=simulated.counts["time"] * 60)
    fit = fit_dail_madsen(counts, detection_covariates=["time", "minutes"], draws=20)
    assert fit.diagnostics.singular_hessian
    assert fit.doubtful


def test_a_search_that_runs_out_of_work_is_doubtful(simulated, monkeypatch):
    monkeypatch.setattr(mode, "ROUGH_WORK", 0)
    monkeypatch.setattr(mode, "CLIMB_WORK", 0)
    assert any("did not settle" in doubt for doubt in fit_dail_madsen(simulated.counts, draws=20).doubts)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"effective_draws": 30}, "importance weights are poor"),
        ({"spread": 0.3}, "do not span the posterior"),
        ({"detection_shift": -1.5}, "abundance is higher than the counts alone suggest"),
        ({"bound_reached": True}, "reaches its bound"),
        ({"bound_error": 0.5}, "windows of states"),
        ({"bound_error": np.nan}, "windows of states"),
        ({"missing_error": -2.0}, "missing covariates"),
    ],
)
def test_each_failed_check_is_a_doubt(fit, fault, words):
    (doubt,) = replace(fit.diagnostics, **fault).doubts()
    assert words in doubt


def test_progress_never_goes_back_and_can_cancel(simulated):
    fractions = []

    def progress(fraction, message):
        fractions.append(fraction)
        if fraction > 0.7:
            raise Cancelled

    with pytest.raises(Cancelled):
        fit_dail_madsen(simulated.counts, progress=progress)
    assert pd.Series(fractions).is_monotonic_increasing


def test_sites_of_unequal_richness_are_warned_of():
    birds = np.geomspace(2, 60, 40)
    fit = fit_dail_madsen(simulate_dynamics(40, YEARS, initial=birds, recruitment=0.15 * birds[:, None]).counts)
    assert fit.diagnostics.site_dispersion > 2
    assert any("starts all sites from one mean" in sentence for sentence in fit.warnings)


def test_a_mode_without_memory_is_not_identified_however_narrow_the_draws():
    counts = simulate_dynamics(60, YEARS, initial=5, recruitment=5, survival=0, detection=0.5).counts
    diagnostics = fit_dail_madsen(counts, draws=20).diagnostics
    assert abs(diagnostics.memory) < 3
    assert "says nothing of its next" in " ".join(replace(diagnostics, abundance_range=1.2).doubts())
