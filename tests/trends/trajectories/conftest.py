import geopandas as gpd
import pytest
import shapely

import birdpop_core as bp
from birdpop_core.notices import recorded


@pytest.fixture(scope="session")
def survey():
    return bp.simulate_trajectories(strata_across=3, years=16, trend=-0.06, seed=4)


@pytest.fixture(scope="session")
def fit_of(survey):
    """Fits the survey, with any of its parts replaced."""

    def fit(counts=survey.counts, sites=survey.sites, strata=survey.strata, **options):
        with recorded(quiet=True):
            return bp.fit_trajectories(counts, sites, strata, **{"draws": 400} | options)

    return fit


@pytest.fixture(scope="session", params=["first-difference", "gamye"])
def fit(request, fit_of):
    return fit_of(model=request.param, draws=1000)


@pytest.fixture(scope="session")
def halves():
    """Two regions whose border cuts the middle strata."""
    return gpd.GeoDataFrame(
        {"region": ["west", "east"]}, geometry=shapely.box([-104, -101], 36, [-101, -98], 42), crs=4326
    )
