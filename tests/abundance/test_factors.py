from dataclasses import replace

import numpy as np
import pandas as pd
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
        ({"time_factor": None}, "give `time_factor`"),
    ],
)
def test_impossible_factors_are_refused(change, words):
    with pytest.raises(bp.InputError, match=words):
        replace(FACTORS, **change).check("pif")


def test_a_missing_spread_is_not_assumed_in_silence():
    with pytest.warns(bp.BirdpopWarning, match="`time_sdlog`"):
        replace(FACTORS, time_sdlog=None).draws("pif", 5, np.random.default_rng(0))


@pytest.mark.parametrize(("unknown", "time_from"), [("edr_m", "edr"), ("availability", "pif")])
def test_the_edr_set_falls_back_factor_by_factor(unknown, time_from):
    def drawn(factors, detection):
        return factors.draws(detection, 50, np.random.default_rng(0))

    partial, distance_from = replace(FACTORS, **{unknown: None}), {"pif": "edr", "edr": "pif"}[time_from]
    assert drawn(partial, "edr").distance == pytest.approx(drawn(FACTORS, distance_from).distance)
    assert drawn(partial, "edr").time == pytest.approx(drawn(FACTORS, time_from).time)
    assert partial.point_values("edr").product == pytest.approx(
        1.75 * FACTORS.point_values(distance_from).distance * FACTORS.point_values(time_from).time
    )
    with pytest.warns(bp.BirdpopWarning, match="traditional factor"):
        partial.warn_of_stand_ins("edr")


def test_the_edr_set_needs_one_of_its_two_factors():
    with pytest.raises(bp.InputError, match="use `detection='pif'`"):
        replace(FACTORS, edr_m=None, availability=None).check("edr")


def test_every_published_species_with_one_measured_factor_is_accepted(shared):
    table = pd.read_csv(shared / "data/pif/Species_correction_factors_w_edr_availability.csv")
    halves = table[table["edr"].isna() != table["availability"].isna()]
    assert len(halves) == 18
    assert all(bp.read_factors(halves, name).point_values("edr").product > 0 for name in halves["cn"])


def test_each_factor_is_told_with_its_source(samples):
    factors = replace(bp.read_factors(samples / "factors.csv"), pair_factor=1.25, stops=10)
    assert factors.describe("pif") == (
        "detection distance 200 m and time of day 1.5, from factors.csv; pair factor 1.25, as given; 10 stops a route"
    )
