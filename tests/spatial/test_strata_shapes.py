import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from birdpop_core.spatial.globe import ground_area_km2, in_degrees
from birdpop_core.spatial.hexagons import Honeycomb
from birdpop_core.spatial.neighbours import bridges, on_one_map, sharing_a_border


def pairs_of(boxes, crs=4326):
    return sharing_a_border(on_one_map(gpd.GeoSeries([shapely.box(*box) for box in boxes], crs=crs))).tolist()


def test_a_grid_has_the_neighbours_of_a_rook():
    boxes = [(x, y, x + 1, y + 1) for y in range(50, 55) for x in range(5)]
    assert pairs_of(boxes) == sorted([[n, n + 1] for n in range(25) if n % 5 < 4] + [[n, n + 5] for n in range(20)])


def test_borders_need_not_be_exact_and_may_lie_on_the_antimeridian():
    assert pairs_of([(0, 0, 0.9998, 1), (1, 0, 2.001, 1), (2, 0, 3, 1), (3.05, 0, 4, 1)]) == [[0, 1], [1, 2]]
    assert pairs_of([(178, 50, 179, 51), (179, 50, 180, 51), (-180, 50, -179, 51)]) == [[0, 1], [1, 2]]


@pytest.mark.parametrize("seed", range(5))
def test_the_fewest_bridges_make_one_piece(seed):
    x, y = np.divmod(np.random.default_rng(seed).choice(100, 30, replace=False), 10)
    shapes = shapely.box(x, y, x + 1, y + 1)
    pairs = sharing_a_border(shapes)

    def pieces(edges):
        return connected_components(sparse.coo_array((np.ones(len(edges)), edges.T), (30, 30)), directed=False)[0]

    added = bridges(shapes, pairs)
    assert len(added) == pieces(pairs) - 1 > 0
    assert pieces(np.vstack([pairs, added])) == 1


@pytest.mark.parametrize("centre", [(-95, 40), (180, 65), (20, -30)])
def test_hexagons_have_one_area_and_hold_their_sites(centre):
    degrees = centre + np.random.default_rng(0).uniform(-6, 6, (400, 2))
    degrees[:, 0] = (degrees[:, 0] + 180) % 360 - 180
    shapes, position = Honeycomb(degrees).hexagons(200, land_only=False)
    np.testing.assert_allclose(ground_area_km2(in_degrees(shapes)), 200**2 * np.sqrt(3) / 2, rtol=1e-4)
    points = gpd.GeoSeries(shapely.points(degrees), crs=4326).to_crs(shapes.crs).to_numpy()
    assert shapely.contains(shapes.to_numpy()[position], points).all()
    assert np.bincount(sharing_a_border(on_one_map(shapes)).ravel()).max() == 6


def test_a_coastal_hexagon_is_its_land():
    """One hexagon of 600 km holds all of Iceland, which has 103,000 km2."""
    shapes, _ = Honeycomb(np.array([[-20.0, 64.5], [-17.5, 65.3]])).hexagons(600, land_only=True)
    assert ground_area_km2(in_degrees(shapes)).tolist() == pytest.approx([103_000], rel=0.03)


@pytest.mark.parametrize(("sites", "fewest", "most"), [(8, 1, 1), (300, 12, 25), (6000, 55, 100)])
def test_the_usual_size_suits_the_number_of_sites(sites, fewest, most):
    comb = Honeycomb(np.array([-95, 40]) + np.random.default_rng(0).uniform(-8, 8, (sites, 2)))
    held = np.bincount(comb.hexagons(comb.usual_size_km(np.ones(sites, bool), 3), land_only=False)[1])
    assert fewest <= (held >= 3).sum() <= most
    assert held[held >= 3].sum() >= 0.9 * sites
