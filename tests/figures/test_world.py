import geopandas as gpd
import numpy as np
import pytest
import shapely
from pyproj import CRS, Transformer

import birdpop_core as bp
from birdpop_core.figures.maps import layer_figure
from birdpop_core.figures.world import world_in_view
from birdpop_core.spatial.globe import equal_area_around


def world_of(figure):
    return {line.get_gid(): line.get_xydata() for line in figure.axes[0].lines if line.get_gid()}


def test_a_map_has_its_coasts_and_borders_where_they_belong():
    michigan = gpd.GeoDataFrame(geometry=[shapely.box(-88, 41, -82, 46)], crs=4326)
    assert all(len(line) > 10 for line in world_of(layer_figure(michigan)).values())
    crs = equal_area_around(-85, 43)
    shore = world_in_view("gshhs", crs, np.array([[-4e5, 4e5], [-4e5, 4e5]]))
    chicago = Transformer.from_crs(4326, crs, always_xy=True).transform(-87.61, 41.88)
    edges = np.stack([shore[:-1], shore[1:]], axis=1)
    coast = shapely.multilinestrings(edges[np.isfinite(edges).all(axis=(1, 2))])
    assert coast.distance(shapely.Point(chicago)) < 2000


@pytest.mark.parametrize("crs", [CRS.from_epsg(8857), CRS.from_epsg(8859), equal_area_around(180, 66)])
def test_no_coast_runs_along_a_cut_or_leaps_across_the_map(crs):
    half = 2e7 if crs.to_epsg() else 6e5
    shore = world_in_view("gshhs", crs, np.array([[-half, half], [-half, half]]))
    assert np.nanmax(np.hypot(*np.diff(shore, axis=0).T)) < half / 10


def test_the_population_map_names_its_species_and_years():
    survey = bp.simulate_survey(routes=40)
    near = bp.extract_abundance(bp.buffer_routes(survey.routes), survey.abundance)
    calibration = bp.calibrate(survey.counts, near, survey.factors, from_year=2016, to_year=2019, checks=False)
    figure = bp.map_population(calibration, survey.abundance).plot()
    assert figure.axes[0].get_title("left") == "Simulated Thrush: density, 2016\N{EN DASH}2019"
    assert set(world_of(figure)) == {"gshhs", "countries", "states"}
