import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import birdpop_core as bp
from birdpop_core.simulate.survey import FACTORS

REGIONS = gpd.GeoDataFrame(
    {"region": ["west", "east"]}, geometry=[shapely.box(0, 0, 1, 1), shapely.box(5, 0, 6, 1)], crs=4326
)
SITES = gpd.GeoDataFrame({"site": list("abc")}, geometry=shapely.points([(0.5, 0.5), (1.1, 0.5), (3, 0.5)]), crs=4326)
COUNTS = pd.DataFrame({"site": list("aaabcd"), "year": [2018, 2019, 2020] * 2, "count": [1, 2, 3, 10, 50, 70]})


def test_the_formula_takes_the_mean_of_the_routes_means():
    found = bp.estimate_pif(COUNTS, SITES, REGIONS, FACTORS)
    west, east = (row for _, row in found.regions.iterrows())
    assert (west["routes"], west["mean_count"]) == (2, 6)
    assert west["formula_estimate"] == pytest.approx(6 * 12308.5 / (50 * np.pi * 0.2**2) * 1.75 * 1.5, rel=1e-4)
    assert east[["formula_estimate", "estimate"]].isna().all()
    for words in ("outside all of them: b.", "50 birds counted: c.", "70 birds counted: d.", "estimate: east."):
        assert any(sentence.endswith(words) for sentence in found.warnings), words


def test_a_known_population_is_recovered():
    survey = bp.simulate_survey(routes=400)
    found = bp.estimate_pif(survey.counts, survey.sites, survey.regions, survey.factors)
    assert found.population.estimate == pytest.approx(survey.true_population, rel=0.1)
    assert found.population.lower < survey.true_population < found.population.upper
    assert found.regions["routes"].sum() == 400


def test_regions_elsewhere_are_refused():
    with pytest.raises(bp.DataError, match="do not overlap"):
        bp.estimate_pif(COUNTS, SITES, REGIONS[1:], FACTORS)
