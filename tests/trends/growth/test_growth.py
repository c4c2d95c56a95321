"""The growth models against the paper's equations, written out with dense matrices."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from birdpop_core.errors import Cancelled, DataError, InputError
from birdpop_core.simulate.trending_counts import simulate_series
from birdpop_core.trends.growth.fit import fit_growth
from birdpop_core.trends.growth.likelihood import Profile, Spectrum
from birdpop_core.trends.growth.search import best_share

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
NUMBERS = ["trend", "se", "process_variance", "observation_variance"]


def one_series(seed=3, **truth):
    return simulate_series(range(1990, 2020), missing=8, seed=seed, **truth)[["year", "count"]]


def arrays(counts):
    return (counts["year"] - counts["year"].min()).to_numpy(float), np.log(counts["count"].to_numpy())


def spectrum_of(counts):
    times, values = (counts[name].to_numpy(float).reshape(counts["site"].nunique(), -1) for name in ("year", "count"))
    return Spectrum.of(times, np.log(values))


def covariance(times, process, noise):
    return process * np.minimum.outer(times, times) + noise * np.eye(len(times))


def line_weights(times, matrix):
    """Generalised least squares: the matrix that takes log counts to the start and the trend."""
    design = np.column_stack([np.ones_like(times), times])
    weighted = np.linalg.solve(matrix, design).T
    return np.linalg.solve(weighted @ design, weighted)


def dense_likelihood(times, logs, process, noise, restricted):
    matrix = covariance(times, process, noise)
    if restricted:
        twice = np.diff(np.diff(np.eye(len(times)), axis=0) / np.diff(times)[:, None], axis=0)
        return stats.multivariate_normal(cov=twice @ matrix @ twice.T).logpdf(twice @ logs)
    start, trend = line_weights(times, matrix) @ logs
    return stats.multivariate_normal(start + trend * times, matrix).logpdf(logs)


def test_egoe_is_a_regression_and_egpn_uses_the_ends():
    counts = one_series()
    times, logs = arrays(counts)
    egoe, egpn = fit_growth(counts, level=0.9).estimates.head(2).itertuples()
    line = stats.linregress(times, logs)
    assert (egoe.trend, egoe.se) == pytest.approx((line.slope, line.stderr))
    assert egoe.upper == pytest.approx(line.slope + stats.t.ppf(0.95, 20) * line.stderr)
    trend = (logs[-1] - logs[0]) / times[-1]
    variance = ((np.diff(logs) - trend * np.diff(times)) ** 2 / np.diff(times)).sum() / 20
    assert (egpn.trend, egpn.process_variance, egpn.se) == pytest.approx(
        (trend, variance, np.sqrt(variance / times[-1]))
    )


@pytest.mark.parametrize("restricted", [True, False])
def test_the_profile_is_the_papers_likelihood_and_its_slope_is_exact(restricted):
    counts = one_series().assign(site="a")
    spectrum, shares = spectrum_of(counts), np.array([[0.001, 0.1, 0.5, 0.9, 0.99]])
    profile = Profile(spectrum, shares, restricted=restricted)
    dense = [
        dense_likelihood(*arrays(counts), scale * share / spectrum.step[0], scale * (1 - share), restricted)
        for scale, share in zip(profile.scale[0], shares[0], strict=True)
    ]
    np.testing.assert_allclose(np.diff(profile.log_likelihood()[0]), np.diff(dense), atol=1e-8)
    above, below = (Profile(spectrum, shares + step, restricted=restricted).log_likelihood() for step in (1e-7, -1e-7))
    np.testing.assert_allclose(profile.slope(), (above - below) / 2e-7, rtol=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_no_nearby_variances_are_likelier_and_the_trend_is_least_squares(seed):
    counts = one_series(seed)
    times, logs = arrays(counts)
    for row in fit_growth(counts).estimates.tail(2).dropna().itertuples():
        best, restricted = np.array([row.process_variance, row.observation_variance]), row.model == "egss-reml"
        nudged = np.maximum(best + 1e-5 * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]]), 0)
        heights = [dense_likelihood(times, logs, *variances, restricted) for variances in (best, *nudged)]
        assert heights[0] >= max(heights)
        matrix = covariance(times, best[0], best[1] + 1e-13)
        weights = line_weights(times, matrix)[1]
        assert (row.trend, row.se) == pytest.approx((weights @ logs, np.sqrt(weights @ matrix @ weights)), rel=1e-5)


@pytest.mark.parametrize("restricted", [True, False])
@pytest.mark.parametrize(("years", "missing"), [(20, 8), (40, 25)])
def test_the_search_finds_the_best_of_several_maxima(restricted, years, missing):
    spectrum = spectrum_of(simulate_series(range(years), series=300, missing=missing, seed=years))
    shares = np.concatenate([[0], 1 / (1 + np.exp(-np.linspace(-12, 12, 800))), [1]])
    heights = Profile(spectrum, np.tile(shares, (300, 1)), restricted=restricted).log_likelihood()
    padded = np.pad(heights, [(0, 0), (1, 1)], constant_values=-np.inf)
    peaks = (heights > padded[:, :-2]) & (heights >= padded[:, 2:]) & np.isfinite(heights)
    found = Profile(spectrum, best_share(spectrum, restricted=restricted)[:, None], restricted=restricted)
    assert (peaks.sum(axis=1) > 1).any()
    assert (
        np.nan_to_num(found.log_likelihood()[:, 0], nan=-np.inf) >= np.where(peaks, heights, -np.inf).max(axis=1) - 1e-9
    ).all()


@pytest.mark.parametrize(
    ("seed", "flag"), [(3, ""), (2, "process variance is zero"), (0, "observation variance is zero")]
)
def test_states_equal_conditional_normals(seed, flag):
    truth = {
        "process variance is zero": {"process_variance": 0},
        "observation variance is zero": {"observation_variance": 0},
    }
    counts = one_series(seed, **truth.get(flag, {}))
    fit = fit_growth(counts)
    row, (times, logs), grid = fit.trends.iloc[0], arrays(counts), np.arange(30.0)
    assert row["flag"] == flag
    assert fit.states["year"].tolist() == list(range(1990, 2020))
    matrix = covariance(times, row["process_variance"], row["observation_variance"] + 1e-12)
    line, design = line_weights(times, matrix), np.column_stack([np.ones_like(times), times])
    for time, state in zip(grid, fit.states.to_dict("records"), strict=True):
        shared = row["process_variance"] * np.minimum(time, times)
        for name, known in (("filtered", times <= time), ("smoothed", times >= 0)):
            gain = np.zeros_like(times)
            gain[known] = np.linalg.solve(matrix[np.ix_(known, known)], shared[known])
            weights = gain + ([1, time] - gain @ design) @ line
            variance = weights @ matrix @ weights - 2 * weights @ shared + row["process_variance"] * time
            assert np.log(state[name]) == pytest.approx(weights @ logs, abs=1e-6)
            assert np.log(state[f"{name}_upper"] / state[name]) == pytest.approx(
                1.959964 * np.sqrt(abs(variance)), abs=1e-5
            )


def test_a_known_truth_is_recovered():
    truth = simulate_series(range(1900, 2000), series=300, missing=20, process_variance=0.01, observation_variance=0.04)
    fit = fit_growth(truth)
    assert fit.trends[NUMBERS].mean().tolist() == pytest.approx([-0.02, 0.01, 0.01, 0.04], rel=0.1)
    states = fit.states.merge(truth, on=["site", "year"])
    for name in ("filtered", "smoothed"):
        assert 0.92 < states["abundance"].between(states[f"{name}_lower"], states[f"{name}_upper"]).mean() < 0.97


def test_units_of_count_and_time_only_rescale():
    counts = one_series()
    halved = fit_growth(pd.DataFrame({"year": counts["year"] / 2, "count": counts["count"] * 1e6})[::-1])
    np.testing.assert_allclose(
        halved.estimates[NUMBERS], fit_growth(counts).estimates[NUMBERS] * [2, 2, 2, 1], rtol=1e-6
    )
    assert len(halved.states) == len(counts)


def test_flags_and_advice_say_where_a_variance_is_zero():
    fit = fit_growth(one_series(2, process_variance=0))
    assert fit.estimates["flag"].tolist() == ["", "", "process variance is zero", "process variance is zero"]
    assert fit.advice.startswith("Trust egss-reml") and "a decline" in fit.advice and "too narrow" in fit.advice
    assert any(sentence.startswith("egss-ml puts the process variance at zero") for sentence in fit.warnings)


def test_ml_with_only_the_spike_has_no_estimate():
    years = np.arange(60)
    fit = fit_growth(pd.DataFrame({"year": years, "count": np.exp(np.sin(years / 9))}), negligible=5, bootstrap=100)
    row = fit.estimates.iloc[2]
    assert (row["flag"], row["negligible"], row["bootstrap_replicates"]) == ("no maximum", "", 0)
    assert row[NUMBERS].isna().all()
    assert len(fit.plot().axes) == 2


@pytest.mark.parametrize(
    ("trend", "percent", "verdict"), [(0, 3, "yes"), (0, 0.1, "no"), (-0.06, 3, "no"), (0.06, 3, "no")]
)
def test_negligible_means_the_90_percent_interval_is_within_the_bounds(trend, percent, verdict):
    counts = one_series(trend=trend, process_variance=0.0005)
    assert fit_growth(counts, negligible=percent).trends["negligible"][0] == verdict
    for model, row in fit_growth(counts, level=0.9).estimates.iterrows():
        edge = 100 * np.abs(np.expm1([row["lower"], row["upper"]])).max()
        assert fit_growth(counts, negligible=edge).estimates["p_negligible"][model] == pytest.approx(0.05)


def test_the_bootstrap_matches_exact_intervals_and_is_seeded():
    counts = one_series()
    table = fit_growth(counts, bootstrap=4000).estimates
    for row in table.head(2).itertuples():
        assert row.bootstrap_upper - row.trend == pytest.approx(row.upper - row.trend, rel=0.05)
    limits = table.loc[0, ["observation_variance_lower", "observation_variance_upper"]].tolist()
    assert limits == pytest.approx(table["observation_variance"][0] * stats.chi2.ppf([0.025, 0.975], 20) / 20, rel=0.06)
    assert table["bootstrap_upper"][3] > table["upper"][3]
    first, again, other = (fit_growth(counts, bootstrap=100, seed=seed).estimates for seed in (1, 1, 2))
    assert first.equals(again) and not first.equals(other)


def test_sites_fitted_together_equal_sites_fitted_alone():
    counts = simulate_series(range(2000, 2020), series=6, missing=3).sample(frac=0.85, random_state=0)
    together = fit_growth(counts)
    assert together.trends["site"].tolist() == counts["site"].unique().tolist()
    for site, rows in counts.groupby("site"):
        alone = fit_growth(rows)
        for part, whole in ((alone.estimates, together.estimates), (alone.states, together.states)):
            pd.testing.assert_frame_equal(part, whole[whole["site"] == site].reset_index(drop=True))


FAULTY = {
    "zero count.* 2003": ([2001, 2002, 2003, 2004, 2005], [5, 4, 0, 3, 6]),
    "only 4 counts.*too short": ([2001, 2002, 2003, 2004, 2005], [5, 4, None, 3, 6]),
    "2002, a repeated year": ([2001, 2002, 2002, 2004, 2005], [5, 4, 2, 3, 6]),
    "exactly 100% every year": ([2001, 2002, 2003, 2004, 2006], [1, 2, 4, 8, 32]),
}


@pytest.mark.parametrize("words", FAULTY)
def test_a_faulty_series_is_refused_alone_and_listed_among_others(words):
    faulty = pd.DataFrame(dict(zip(["year", "count"], FAULTY[words], strict=True)))
    with pytest.raises(DataError, match=words):
        fit_growth(faulty)
    with pytest.raises(DataError, match=f"None of the 2.*{words}"):
        fit_growth(pd.concat([faulty.assign(site="a"), faulty.assign(site="b")]))
    fit = fit_growth(pd.concat([faulty.assign(site="bad"), one_series().assign(site="good")]))
    assert fit.trends["site"].tolist() == ["good"]
    assert "trend" not in fit.summary() and "at site good" in fit.advice
    assert fit.skipped["site"].tolist() == ["bad"]
    assert fit.skipped["reason"].str.contains(words).all()


def test_a_site_that_was_never_surveyed_is_listed():
    fit = fit_growth(pd.concat([one_series().assign(site="a"), one_series().assign(site="b", count=np.nan)]))
    assert fit.skipped["site"].tolist() == ["b"]


@pytest.mark.parametrize("options", [{"negligible": 0}, {"negligible": 100}, {"bootstrap": 5}, {"level": 95}])
def test_impossible_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        fit_growth(one_series(), **options)


@pytest.mark.parametrize(("column", "value"), [("year", "late"), ("count", "many"), ("count", -3)])
def test_a_bad_value_is_named(column, value):
    counts = one_series().astype(object)
    counts.loc[4, column] = value
    with pytest.raises(InputError, match=str(value)):
        fit_growth(counts)


def test_the_bootstrap_can_be_cancelled():
    def cancel(fraction, message):
        if fraction > 0.1:
            raise Cancelled

    with pytest.raises(Cancelled):
        fit_growth(one_series(), bootstrap=1000, progress=cancel)
