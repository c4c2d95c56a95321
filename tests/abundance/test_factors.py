from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import birdpop_core as bp
from birdpop_core.simulate.survey import FACTORS


def follows(draws, distribution):
    return stats.kstest(draws, distribution.cdf).statistic < 0.012


def radius_m(corrections):
    return 1000 / np.sqrt(50 * np.pi * corrections.distance)


def test_the_pif_set_is_drawn_as_published():
    draws = FACTORS.draws("pif", 20_000, np.random.default_rng(0))
    assert follows(radius_m(draws), stats.uniform(140, 80))
    assert follows(draws.time, stats.lognorm(0.03, scale=1.5))
    assert follows(draws.pair, stats.truncnorm(-0.75 / 0.13, 0.25 / 0.13, 1.75, 0.13))


def test_the_edr_set_stays_in_its_valid_range():
    draws = replace(FACTORS, availability_sd=0.2).draws("edr", 20_000, np.random.default_rng(0))
    assert follows(radius_m(draws), stats.norm(150, 5))
    assert follows(1 / draws.time, stats.truncnorm(-0.95 / 0.2, 0.05 / 0.2, 0.95, 0.2))


@pytest.mark.parametrize(("distance", "bounds"), [(50, (26, 55)), (125, (105, 137.5)), (400, (320, 440))])
def test_bounds_come_from_the_distance_categories(distance, bounds):
    assert bp.DetectionFactors(distance_m=distance).distance_bounds_m == pytest.approx(bounds)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"pair_factor": 3}, "pair_factor is 3"),
        ({"distance_m": 0.2}, "between 1 and"),
        ({"distance_lower_m": 210}, "outside its bounds"),
        ({"time_factor": None}, "give --time-factor"),
    ],
)
def test_impossible_factors_are_refused(change, words):
    with pytest.raises(bp.InputError, match=words):
        replace(FACTORS, **change).check("pif")


def test_a_missing_spread_is_not_assumed_in_silence():
    with pytest.warns(bp.BirdpopWarning, match="--time-sdlog"):
        replace(FACTORS, time_sdlog=None).draws("pif", 5, np.random.default_rng(0))
