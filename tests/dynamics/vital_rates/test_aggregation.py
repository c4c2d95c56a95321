import numpy as np
import pandas as pd
import pytest

from birdpop_core.dynamics.vital_rates.aggregation import (
    QUANTITIES,
    STATISTICS,
    Birds,
    birds_by_site,
    birds_in_all,
    describe,
)


def table(abundance, recruits):
    birds = Birds(range(2001, 2001 + len(abundance)), np.array(abundance), np.array(recruits))
    return pd.DataFrame(describe(birds, 0.9), columns=[name + end for name in QUANTITIES for end in STATISTICS])


def test_the_rates_follow_their_equations():
    rates = table([[10, 10], [8, 8], [12, 12]], [[1, 1], [6, 6]])[list(QUANTITIES)]
    expected = [[10, *[np.nan] * 6], [8, 1, 3, -0.2, 0.1, 0.3, -0.2], [12, 6, 2, 0.5, 0.75, 0.25, 0.2]]
    assert np.allclose(rates, expected, equal_nan=True)


def test_draws_without_birds_are_left_out_of_a_rate():
    random = np.random.default_rng(0)
    before, recruits = random.poisson(1.5, 200), random.poisson(2, 200)
    rate = recruits[before > 0] / before[before > 0]
    row = table([before, before + recruits], [recruits]).loc[1, ["r" + end for end in STATISTICS]]
    assert row.tolist() == pytest.approx([*np.quantile(rate, [0.5, 0.05, 0.95]), rate.mean(), rate.std(ddof=1)])


def test_a_year_that_mostly_follows_no_birds_has_no_rate():
    row = table([[0, 0, 0, 1], [1, 1, 1, 1]], [[1, 1, 1, 0]]).loc[1]
    assert row[["g", "r", "l", "g_t1"]].isna().all() and row["recruits"] == 1


def test_draws_that_agree_are_not_called_exact():
    row = table([[10] * 100] * 2, [[0] * 100]).loc[1]
    assert (row["abundance_sd"], row["r_sd"]) == pytest.approx((0.1, 0.01))


def test_sites_add_up_to_the_whole_without_overflow(make_draws):
    fit, order = make_draws("a", initial=200, recruitment=30), np.arange(20)[::-1]
    first, second, third = (birds for _, birds in birds_by_site(fit, order))
    summed, whole = first + second + third, birds_in_all(fit, order)
    assert fit.recruits.dtype == np.uint8
    assert np.array_equal(whole.abundance, fit.abundance().sum(axis=1)[order].T)
    assert np.array_equal(summed.abundance, whole.abundance) and np.array_equal(summed.recruits, whole.recruits)


def test_a_sum_lines_up_the_years():
    years = np.arange(2000, 2010)[:, None]
    summed = Birds(range(2000, 2006), years[:6], years[1:6]) + Birds(range(2003, 2010), years[3:], years[4:])
    assert summed.years == range(2003, 2006)
    assert (summed.abundance.ravel().tolist(), summed.recruits.ravel().tolist()) == ([4006, 4008, 4010], [4008, 4010])
