"""The whole Wood Thrush calibration beside an expert's script of its geometry, and its memory on larger rasters."""

import sys
import tempfile
from pathlib import Path

import rasterio
import rasterio.shutil
from common import BIRDPOP, SHARED, print_table, run_measured
from rasterio.vrt import WarpedVRT

DATA = SHARED / "data"
COUNTS, ROUTES = DATA / "bbs/wood_thrush.csv", DATA / "bbs/route_paths.gpkg"
RASTER = DATA / "ebird/woothr_abundance_seasonal_breeding_mean_2021.tif"
REGIONS = DATA / "regions/prov_state_strata.gpkg"
#: The geometry alone: no model, no rasters written and no report.
PEER = SHARED / "peers/geometry_baseline.py"


def calibrate(raster: Path, folder: Path):
    inputs = {"counts": COUNTS, "routes": ROUTES, "abundance": raster, "regions": REGIONS, "out": folder / "out"}
    inputs |= {"factors": DATA / "pif/Species_PSEst_Adjustments.csv", "species": 7550, "region-field": "strata_name"}
    return run_measured([*BIRDPOP, "calibrate", *(f"--{name}={value}" for name, value in inputs.items())])


def finer(times: int, path: Path) -> int:
    """Write the raster with each cell cut into ``times**2``, and give their number."""
    with rasterio.open(RASTER) as source:
        shape = {"width": times * source.width, "height": times * source.height}
        with WarpedVRT(source, transform=source.transform * source.transform.scale(1 / times), **shape) as view:
            rasterio.shutil.copy(view, path, driver="GTiff", tiled=True, compress="zstd", zstd_level=1)
    return shape["width"] * shape["height"]


def main(folder: Path) -> None:
    peer = [sys.executable, PEER, DATA]
    pairs = [(calibrate(RASTER, folder), run_measured(peer)) for _ in range(3)]
    ours, theirs = (min(runs) for runs in zip(*pairs, strict=True))
    rows = [
        (label, getattr(ours, name), getattr(theirs, name), getattr(ours, name) / getattr(theirs, name))
        for name, label in (("seconds", "Seconds"), ("cpu_seconds", "Processor seconds"), ("megabytes", "Peak MB"))
    ]
    print_table(["Best of three", "birdpop calibrate", "The geometry alone", "birdpop / peer"], rows)
    rows = []
    for times in (2, 4):
        cells = finer(times, folder / "finer.tif")
        run = calibrate(folder / "finer.tif", folder)
        rows.append((f"{cells:,}", run.seconds, run.megabytes, run.stdout.split()[1]))
    print_table(["Cells", "Seconds", "Peak MB", "Birds"], rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
