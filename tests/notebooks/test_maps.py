import base64
import io

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from affine import Affine
from matplotlib.image import imread
from pyproj import CRS, Transformer

import birdpop_core as bp
from birdpop_core.spatial.globe import ground_area_km2, in_degrees
from birdpop_core.spatial.grid import Grid
from birdpop_core.spatial.raster_passes import abundance_in, on_grid
from birdpop_widgets.maps.overviews import with_overviews
from birdpop_widgets.maps.raster_map import RasterMap
from birdpop_widgets.maps.sampling import extent_of, sampled
from birdpop_widgets.maps.shapes import as_drawn, feature_collection, outlines
from birdpop_widgets.maps.view import View

SINUSOIDAL = "+proj=sinu +R=6371007.181"
TO_WEB = Transformer.from_crs(4326, "+proj=webmerc +datum=WGS84 +over", always_xy=True)


def raster_of(values, crs, transform):
    return on_grid(np.asarray(values, np.float32), Grid(CRS(crs).to_wkt(), tuple(transform)[:6], *np.shape(values)))


def picture_of(raster_map):
    raster_map.wait()
    return imread(io.BytesIO(base64.b64decode(raster_map.overlay.url.partition(",")[2])))


def fail(error):
    raise error


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        (SINUSOIDAL, Affine(2e5, 0, -8e6, 0, -2e5, 6e6)),
        (5070, Affine(3e5, 0, -2e6, 0, -3e5, 3e6)),
        (4326, Affine(4, 0, -20, 0, -4, 75)),
        (4326, Affine(2, 0, 250, 0, 2, 20)),
        (4269, Affine(2, 0, 170, 0, -2, 66)),
        (3338, Affine(1e5, 0, -2.2e6, 0, -1e5, 1.2e6)),
        (32756, Affine(2e4, 1e4, 4e5, 1e4, -2e4, 6.3e6)),
    ],
    ids=["sinusoidal", "albers", "tall", "south-up-0-360", "degrees-over-180", "alaska-over-180", "rotated-utm"],
)
def test_every_cell_is_drawn_where_it_lies(crs, transform):
    numbers = np.arange(1, 121).reshape(10, 12)
    raster = raster_of(numbers, crs, transform)
    shown = RasterMap([raster], extent_of(raster, numbers > 0), fail)
    shown.paint(lambda values: np.stack([np.nan_to_num(values) / 255] * 3 + [np.isfinite(values)], axis=-1))
    picture = picture_of(shown)

    # A browser stretches the picture evenly, in Web Mercator, between its corners.
    (south, west), (north, east) = shown.overlay.bounds
    (left, right), (bottom, top) = TO_WEB.transform([west, east], [south, north])
    rows, columns = np.indices(numbers.shape) + 0.5
    a, b, c, d, e, f = tuple(transform)[:6]
    longitude, latitude = Transformer.from_crs(crs, 4326, always_xy=True).transform(
        a * columns + b * rows + c, d * columns + e * rows + f
    )
    x, y = TO_WEB.transform((longitude - west) % 360 + west, latitude)
    down, across = (top - y) / (top - bottom) * picture.shape[0], (x - left) / (right - left) * picture.shape[1]
    np.testing.assert_array_equal(np.round(255 * picture[down.astype(int), across.astype(int), 0]), numbers)
    assert east - west < 120 and picture[0, 0, 3] == 0


def test_the_far_side_of_the_globe_stays_blank():
    raster = raster_of(np.ones((10, 10)), 32616, Affine(5e4, 0, 2e5, 0, -5e4, 5e6))
    view = View(-180, -80, 180, 80, 720, 500)
    longitude, _ = view.degrees()
    drawn = longitude[np.isfinite(sampled([raster], view))]
    assert -92 < drawn.min() < drawn.max() < -83


def test_the_picture_follows_the_view():
    raster = raster_of([[0.2, 1.0]], 4326, Affine(10, 0, 0, 0, -10, 10))
    shown = RasterMap([raster], (0, 0, 20, 10), fail)
    shown.paint(lambda values: np.stack([np.nan_to_num(values)] * 4, axis=-1))
    assert len(np.unique(picture_of(shown))) == 3
    shown.map.set_state({"west": 14, "south": 4, "east": 15, "north": 5, "zoom": 9})
    assert (picture_of(shown) == 1).all()
    assert np.allclose(shown.overlay.bounds, [[3.9, 13.9], [5.1, 15.1]], atol=0.001)


@pytest.fixture(scope="module")
def large():
    """Columns of 1 and 3 in turn, so a cell of an overview is 2 and a cell of the raster never is."""
    return raster_of(np.tile([1, 3], (1200, 1400)), 5070, Affine(500, 0, 0, 0, -500, 2e6))


@pytest.mark.parametrize("stored", [True, False])
def test_a_large_raster_is_drawn_from_overviews_until_one_zooms_in(large, stored, tmp_path, monkeypatch):
    path, cells = str(tmp_path / "large.tif"), []
    if stored:
        profile = {"crs": large.rio.crs, "transform": large.rio.transform(), "compress": "zstd", "tiled": True}
        with rasterio.open(path, "w", "GTiff", 2800, 1200, 2, dtype="int16", nodata=-1, **profile) as file:
            file.write(np.stack([np.zeros(large.shape), 10 * large]).astype("int16"))
            file.descriptions, file.scales = ("winter", "breeding"), (1, 0.1)
            file.build_overviews([2, 4], rasterio.enums.Resampling.average)
        monkeypatch.delattr("birdpop_widgets.maps.overviews.coarsened")
    levels = with_overviews(bp.read_abundance(path), path) if stored else with_overviews(large)

    def values_in(view):
        cells.clear()
        values = sampled(
            levels, view, lambda *part: cells.append(part[1].height * part[1].width) or abundance_in(*part)
        )
        assert 0 < sum(cells) <= large.size / 16
        return set(values[np.isfinite(values)].round(4))

    assert values_in(View.at_zoom((-97, 33, -78, 42), 5)) == {2}
    assert values_in(View.at_zoom((-90, 38, -89.5, 38.3), 10)) == {1, 3}


def test_an_array_does_not_borrow_the_overviews_of_its_file(large, tmp_path):
    bp.write_raster(tmp_path / "large.tif", large)
    doubled = bp.read_abundance(tmp_path / "large.tif").load()
    doubled *= 2
    assert float(with_overviews(doubled)[-1].mean()) == 4


def test_shapes_across_the_antimeridian_stay_whole():
    area, code = as_drawn(shapely.box(179, 0, 181, 1))
    assert ground_area_km2(in_degrees(area))[0] == pytest.approx(2 * 12308.5, rel=1e-4)
    exec(code, scope := {"gpd": gpd})
    assert scope["area"].equals(area)
    (feature,) = feature_collection(outlines(area), middle=178)["features"]
    assert shapely.geometry.shape(feature["geometry"]).bounds == (179, 0, 181, 1)
