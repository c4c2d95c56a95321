import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from birdpop_core.dynamics.vital_rates.random_slopes import fit_random_slopes
from birdpop_core.errors import DataError, InputError


def simulated(groups=12, years=8, *, seed=0, spread=0.3, extra_sd=0.0):
    random = np.random.default_rng(seed)
    group, time = np.divmod(np.arange(groups * years), years)
    slopes, sd = random.normal(-0.5, spread, groups), random.uniform(0.5, 3, len(group))
    value = random.normal(20, 2, groups)[group] + slopes[group] * time + random.normal(0, np.hypot(sd, extra_sd))
    return pd.DataFrame({"group": group, "year": 2000 + time, "value": value, "sd": sd}), slopes


def test_it_equals_the_dense_model_summed_over_a_plain_grid():
    values = simulated(8, 5)[0].drop([1, 2, 3, 4, 12])
    member, time = pd.get_dummies(values["group"]).to_numpy(float), values["year"].to_numpy()[:, None] - 2000
    design = np.hstack([np.ones_like(time), time, member, member * time]) / values[["sd"]].to_numpy()
    score, to_slopes = design.T @ (values["value"] / values["sd"]), np.eye(18)[10:] + np.eye(18)[1]
    logs, means, variances = [], [], []
    for spreads in np.mgrid[0.1:16:0.2, 0.02:4:0.04].reshape(2, -1).T:
        precision = design.T @ design + np.diag([0, 0, *np.repeat(spreads**-2, 8)])
        covariance = np.linalg.inv(precision)
        logs.append((score @ covariance @ score - np.linalg.slogdet(precision)[1]) / 2 - 8 * np.log(spreads).sum())
        means.append(to_slopes @ covariance @ score)
        variances.append(np.diag(to_slopes @ covariance @ to_slopes.T))
    weights = np.exp(logs - np.max(logs))
    weights /= weights.sum()
    slopes = fit_random_slopes(values).slopes
    assert slopes["slope"].to_numpy() == pytest.approx(weights @ means, abs=0.002)
    assert weights @ norm.cdf(slopes["lower"], means, np.sqrt(variances)) == pytest.approx(0.025, abs=0.001)
    assert slopes["sd"].to_numpy() ** 2 == pytest.approx(
        weights @ (variances + (means - weights @ means) ** 2), rel=0.02
    )


def test_intervals_cover_the_true_slopes():
    own, grand = [], []
    for seed in range(100):
        values, truth = simulated(15, seed=seed)
        fit = fit_random_slopes(values)
        own.append(np.mean((fit.slopes["lower"] < truth) & (truth < fit.slopes["upper"])))
        grand.append(fit.grand_slope.lower < -0.5 < fit.grand_slope.upper)
    assert 0.92 < np.mean(own) < 0.98 and 0.9 <= np.mean(grand) < 1


@pytest.mark.parametrize("spread", [0, 50])
def test_many_groups_find_their_spread_however_small_or_large(spread):
    values, truth = simulated(600, spread=spread)
    fit = fit_random_slopes(values)
    assert fit.slope_spread == pytest.approx(truth.std(), rel=0.01, abs=0.05)
    assert fit.grand_slope.estimate == pytest.approx(truth.mean(), abs=0.03)


@pytest.mark.parametrize("factor", [1e-8, 1e8])
def test_units_and_the_calendar_do_not_matter(factor):
    values = simulated(3)[0]
    other = values.assign(value=values["value"] * factor, sd=values["sd"] * factor, year=values["year"] - 1999)
    expected = fit_random_slopes(values).slopes.set_index("group")
    assert np.allclose(fit_random_slopes(other).slopes.set_index("group") / factor, expected, atol=1e-5)


def test_two_groups_get_their_own_weighted_lines():
    values = simulated(2)[0]
    fit = fit_random_slopes(values)
    for row, (_, own) in zip(fit.slopes.itertuples(), values.groupby("group"), strict=True):
        line, covariance = np.polyfit(own["year"], own["value"], 1, w=1 / own["sd"], cov="unscaled")
        assert (row.slope, row.sd) == pytest.approx((line[0], covariance[0, 0] ** 0.5))
    assert fit.grand_slope.estimate == pytest.approx(fit.slopes["slope"].mean())
    assert fit.slope_spread is None and "too few to share" in fit.warnings[0]


def test_scatter_beyond_the_stated_sds_is_reported():
    assert not fit_random_slopes(simulated()[0]).warnings
    assert "too narrow" in fit_random_slopes(simulated(extra_sd=4)[0]).warnings[0]


def test_incomplete_rows_are_listed_and_bad_ones_refused():
    values = simulated()[0]
    assert "(1): 0 in 2003." in fit_random_slopes(values.assign(sd=values["sd"].mask(values.index == 3))).warnings[0]
    with pytest.raises(InputError, match="zero or less for 0 in 2003"):
        fit_random_slopes(values.assign(sd=values["sd"].mask(values.index == 3, 0)))
    with pytest.raises(InputError, match="two values for 0 in 2000"):
        fit_random_slopes(pd.concat([values, values[:1]]))
    with pytest.raises(DataError, match="two or more years"):
        fit_random_slopes(values[values["year"] == 2000])
    with pytest.raises(InputError, match="no column 'sd'"):
        fit_random_slopes(values.drop(columns="sd"))


def test_the_figure_names_groups_as_text():
    values = simulated(3)[0]
    figure = fit_random_slopes(values.assign(group=values["group"].map(r"$\bad{}$".format))).plot()
    figure.draw_without_rendering()
    assert len(figure.axes[0].get_yticklabels()) == 3
