"""One surface of abundance in every form of raster. Each must give the clean raster's total and means."""

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import rasterio.shutil
import shapely
from affine import Affine
from pyproj import Transformer

from birdpop_core.io.raster.read import read_abundance
from birdpop_core.spatial.raster_passes import find_range
from birdpop_core.spatial.zonal import extract_abundance

SIDE, WEST, NORTH = 10_000, 400_000, 2_400_000
VALUES = np.arange(48).reshape(6, 8) / 4
VALUES[1, 2] = VALUES[5, 7] = np.nan
NORTH_UP = Affine(SIDE, 0, WEST, 0, -SIDE, NORTH)
#: Rows 0 to 2 and columns 1 to 3, of which one cell has no data.
ZONE = gpd.GeoDataFrame(
    {"site": ["a"]}, geometry=[shapely.box(WEST + SIDE, NORTH - 3 * SIDE, WEST + 4 * SIDE, NORTH)], crs=5070
)


def raster(values=VALUES, *, dtype="float32", nodata=np.nan, fill=None, transform=NORTH_UP, crs=5070, **extras):
    def save(folder):
        cells = np.nan_to_num(values, nan=nodata if fill is None else fill).astype(dtype)
        cells = cells.reshape(-1, *cells.shape[-2:])
        shape = dict(zip(("count", "height", "width"), cells.shape, strict=True))
        grid = {"crs": crs and f"EPSG:{crs}", "transform": transform}
        with rasterio.open(folder / "a.tif", "w", "GTiff", dtype=dtype, nodata=nodata, **shape, **grid) as file:
            file.write(cells)
            for name, value in extras.items():
                file.write_mask(value) if name == "mask" else setattr(file, name, value)
        return folder / "a.tif"

    return save


def converted(name, driver, save=None):
    def convert(folder):
        rasterio.shutil.copy((save or raster(nodata=-9999))(folder), folder / name, driver=driver)
        return folder / name

    return convert


def in_memory(masked):
    def load(folder):
        import rioxarray

        scaled = raster(VALUES * 4, dtype="uint8", nodata=255, scales=[0.25])
        return rioxarray.open_rasterio(scaled(folder), masked=masked).load()

    return load


SEASONS = np.array([VALUES * 9, VALUES])
FORMS = {
    "NaN for no data": raster(),
    "NaN, not declared": raster(nodata=None, fill=np.nan),
    "NaN with a scale": raster(VALUES * 4, scales=[0.25]),
    "nodata -9999": raster(nodata=-9999),
    "nodata 9999": raster(nodata=9999),
    "nodata the least float": raster(nodata=float(np.finfo("float32").min)),
    "nodata -3.4e38": raster(nodata=-3.4e38),
    "double precision": raster(dtype="float64", nodata=-1.7e308),
    "a mask band": raster(nodata=None, fill=0, mask=~np.isnan(VALUES)),
    "bytes with a scale": raster(VALUES * 4, dtype="uint8", nodata=255, scales=[0.25]),
    "integers with a scale and an offset": raster(
        VALUES * 4 - 8, dtype="int16", nodata=-32768, scales=[0.25], offsets=[2]
    ),
    "a scale for each band": raster(
        np.array([VALUES * 8, VALUES * 4]),
        dtype="int16",
        nodata=-1,
        scales=[9, 0.25],
        descriptions=["winter", "breeding"],
    ),
    "a scale for the second band only": raster(
        np.array([VALUES * 8, VALUES * 4]),
        dtype="int16",
        nodata=-1,
        scales=[1, 0.25],
        descriptions=["winter", "breeding"],
    ),
    "named bands": raster(SEASONS, descriptions=["nonbreeding", "Breeding"]),
    "one band of two named": raster(SEASONS, descriptions=[None, "resident"]),
    "south-up": raster(VALUES[::-1], transform=Affine(SIDE, 0, WEST, 0, SIDE, NORTH - 6 * SIDE)),
    "east to west": raster(VALUES[:, ::-1], transform=Affine(-SIDE, 0, WEST + 8 * SIDE, 0, -SIDE, NORTH)),
    "cloud-optimised": converted("b.tif", "COG"),
    "ASCII grid": converted("a.asc", "AAIGrid"),
    "Erdas Imagine": converted("a.img", "HFA"),
    "virtual raster": converted("a.vrt", "VRT"),
    "netCDF": converted("a.nc", "netCDF"),
    "an array as stored": in_memory(masked=False),
    "an array masked but not scaled": in_memory(masked=True),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_numbers(form, tmp_path):
    abundance = read_abundance(FORMS[form](tmp_path))
    assert find_range(abundance).abundance_km2 == pytest.approx(np.nansum(VALUES) * 100, rel=1e-5)
    near = extract_abundance(ZONE, abundance).iloc[0]
    assert near["relative_abundance"] == pytest.approx(np.nanmean(VALUES[:3, 1:4]), rel=1e-5)
    assert near["covered_share"] == pytest.approx(8 / 9, rel=1e-3)


@pytest.mark.parametrize(
    ("crs", "side", "shift"),
    [
        (4326, 0.01, 0),
        (4326, 0.01, 360),
        (4269, 0.01, 0),
        (3857, 1e3, 0),
        (8857, 1e3, 0),
        (32616, 1e3, 0),
        (2287, 3e3, 0),
    ],
)
def test_any_crs_gives_the_same_mean_and_area(crs, side, shift, tmp_path):
    """A plane that rises eastwards from 0 to 3 across the zone, and is 0 outside it."""
    west, _, _, north = ZONE.buffer(SIDE).to_crs(crs).total_bounds
    column, row = np.meshgrid(*[np.arange(100) + 0.5] * 2)
    x, y = Transformer.from_crs(crs, 5070, always_xy=True).transform(west + side * column, north - side * row)
    plane = np.maximum((x - WEST) / SIDE - 1, 0)
    transform = Affine(side, 0, west + shift, 0, -side, north)
    whole = read_abundance(raster(plane, transform=transform, crs=crs)(tmp_path))
    assert extract_abundance(ZONE, whole)["relative_abundance"][0] == pytest.approx(1.5, rel=2e-3)
    inside = shapely.contains_xy(ZONE.geometry[0], x, y)
    zone = read_abundance(raster(plane * inside, transform=transform, crs=crs)(tmp_path))
    assert find_range(zone).abundance_km2 == pytest.approx(1.5 * 900, rel=0.01)


@pytest.mark.parametrize(
    ("save", "mention"),
    [
        (raster(crs=None), "no CRS"),
        (raster(SEASONS), "`band`"),
        (raster(nodata=None, fill=-9999), "nodata"),
        (raster(VALUES * 4, dtype="uint8", nodata=None, fill=0, crs=4326), "CRS"),
        (raster(transform=None), "where its cells lie"),
        (raster(VALUES.T, transform=Affine(0, SIDE, WEST, -SIDE, 0, NORTH)), "north-up"),
        (lambda folder: folder, "not a raster"),
    ],
)
@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_raster_that_would_mislead_is_refused(save, mention, tmp_path, refusal):
    path = save(tmp_path)
    assert mention in refusal(lambda: find_range(read_abundance(path)))


def test_zero_for_no_data_is_pointed_out(tmp_path, said):
    read_abundance(raster(VALUES * 4, dtype="uint8", nodata=0)(tmp_path))
    assert "0 as its nodata" in said[0]


def test_a_rotated_raster_has_the_same_total_and_its_own_place(tmp_path):
    turned = raster(transform=NORTH_UP @ Affine.rotation(30))(tmp_path)
    assert find_range(read_abundance(turned)).abundance_km2 == pytest.approx(np.nansum(VALUES) * 100, rel=1e-5)
    zone = ZONE.set_geometry(ZONE.rotate(-30, origin=(WEST, NORTH)))
    mean = extract_abundance(zone, read_abundance(turned))["relative_abundance"][0]
    assert mean == pytest.approx(np.nanmean(VALUES[:3, 1:4]), rel=1e-5)


def test_a_raster_past_the_limit_is_refused_before_its_cells_are_laid_out(saved, refusal):
    band = '<VRTRasterBand dataType="Byte" band="1"/>'
    path = saved(f'<VRTDataset rasterXSize="2000000000" rasterYSize="2">{band}</VRTDataset>', "wide.vrt")
    assert "limit" in refusal(read_abundance, path)
