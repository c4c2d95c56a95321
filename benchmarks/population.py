"""The whole Wood Thrush ``population`` beside the two commands that it joins, and its memory on larger rasters."""

import tempfile
from pathlib import Path

from calibrate import COUNTS, DATA, RASTER, REGIONS, ROUTES, finer
from common import BIRDPOP, print_table, run_measured

BY_STATE = {"counts": COUNTS, "regions": REGIONS, "region-field": "strata_name"}
FACTORS = DATA / "pif/Species_correction_factors_w_edr_availability.csv"
CALIBRATED = BY_STATE | {"routes": ROUTES, "abundance": RASTER, "factors": FACTORS, "species": 7550, "detection": "edr"}
JOBS = {
    "population": CALIBRATED,
    "trajectories": BY_STATE | {"sites": DATA / "bbs/wood_thrush_sites.csv"},
    "calibrate": CALIBRATED,
}


def main(folder: Path) -> None:
    def measured(tool: str, **changed: object):
        options = JOBS[tool] | {"out": folder / tool} | changed
        return run_measured([*BIRDPOP, tool, *(f"--{name}={value}" for name, value in options.items())])

    rounds = [[measured(tool) for tool in JOBS] for _ in range(3)]
    best = [min(runs) for runs in zip(*rounds, strict=True)]
    rows = []
    for name, label in (("seconds", "Seconds"), ("cpu_seconds", "Processor seconds")):
        ours, in_time, in_space = (getattr(run, name) for run in best)
        rows.append([label, ours, in_time, in_space, ours / (in_time + 2 * in_space)])
    rows.append(["Peak MB", *(round(run.megabytes) for run in best), ""])
    print_table(["Best of three", *JOBS, "population / (trajectories + 2 calibrate)"], rows)
    cells = finer(4, folder / "finer.tif")
    run = measured("population", abundance=folder / "finer.tif")
    print(f"With {cells:,} cells: {run.seconds:.0f} s, {run.megabytes:.0f} MB and {run.stdout.split()[1]} birds.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
