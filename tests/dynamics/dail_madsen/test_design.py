import numpy as np
import pandas as pd
import pytest

from birdpop_core.dynamics.dail_madsen.design import build_design
from birdpop_core.dynamics.dail_madsen.fit import fit_dail_madsen
from birdpop_core.errors import DataError, InputError
from birdpop_core.notices import recorded
from birdpop_core.simulate.dynamics import simulate_dynamics

YEARS = range(2001, 2008)


@pytest.fixture
def counts():
    return simulate_dynamics(["a", "b", "c"], YEARS, weather=True).counts


def test_sites_need_four_sevenths_of_the_years_and_empty_ones_stay(counts):
    counts.loc[counts["site"] == "c", "count"] = 0
    rows = counts.query("(site == 'a' and year < 2004) or (site != 'a' and year > 2003)")
    with recorded(quiet=True) as said:
        design = build_design(rows, YEARS, [], None)
    assert design.sites == ("b", "c")
    assert design.years == tuple(YEARS)
    assert said == ["Left out 1 site with under 4 surveys in 2001-2007: a."]


def test_categories_are_those_that_occur_and_a_missing_one_is_the_commonest(counts):
    counts["sky"] = [1, 8, np.nan, *[4] * 18]
    with recorded(quiet=True) as said:
        design = build_design(counts, YEARS, ["sky"], 1)
    assert (design.names, design.references) == (("sky[4]", "sky[8]"), {"sky": "1"})
    assert design.columns[0, :3].tolist() == [[0, 0], [0, 1], [1, 0]]
    assert "sky is missing in 1 survey, and is taken there as 4" in said[0]


def test_any_column_can_be_a_covariate(counts):
    counts = counts.assign(noise=np.arange(21), helper=np.arange(21) > 9, cover=np.repeat(["wood", "farm", "wood"], 7))
    design = build_design(counts, YEARS, ["noise", "helper", "cover", "year"], 1)
    assert design.names == ("noise", "helper[True]", "cover[wood]", "year")
    assert design.references["noise"] == 10


def test_covariates_that_say_nothing_are_left_out_and_listed(counts):
    with recorded(quiet=True) as said:
        design = build_design(counts.assign(wind=2, time=np.nan).drop(columns="sky"), YEARS, None, 1)
    assert design.names == ("temperature",)
    assert "wind" in said[0]
    assert "time" in said[1]


@pytest.mark.parametrize(
    ("columns", "options", "error", "words"),
    [
        ({"count": 0}, {}, DataError, "No bird was counted"),
        ({"count": 2.5}, {}, InputError, "2.5 at site a in 2001"),
        ({"count": 2e6}, {}, InputError, "above the limit"),
        ({"time": np.r_[np.inf, 1:21]}, {}, InputError, "time holds an infinite"),
        ({}, {"detection_covariates": ["rain"]}, InputError, "rain; choose among"),
        ({}, {"detection_covariates": ["count"]}, InputError, "cannot depend on count"),
        ({}, {"min_surveys": 8}, DataError, "the most is 7"),
        ({}, {"from_year": 2006}, DataError, "at least 3 years"),
        ({}, {"from_year": 200}, InputError, "more than the limit"),
        ({}, {"draws": 3}, InputError, "from 20"),
        ({}, {"level": 95}, InputError, "between 0 and 1"),
    ],
)
def test_refusals_name_the_cause(counts, columns, options, error, words):
    with pytest.raises(error, match=words):
        fit_dail_madsen(counts.assign(**columns), **options)


def test_a_covariate_with_a_category_for_every_row_is_refused():
    counts = simulate_dynamics(10, YEARS).counts.assign(note=pd.RangeIndex(70).astype(str))
    with pytest.raises(InputError, match="note has 70 categories"):
        build_design(counts, YEARS, ["note"], 1)
