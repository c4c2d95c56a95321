"""The whole ``trajectories`` command on real surveys, and TMB finding the mode alone of the smallest.

TMB needs R with the packages TMB and jsonlite, and a compiler; its time leaves out compiling and starting R.
"""

import tempfile

from common import BIRDPOP, SHARED, has_r_package, print_table, run_measured

DATA = SHARED / "data"
STRATA = (
    *("--strata", DATA / "regions/bbs_usgs_strata.gpkg", "--strata-field", "strata_name"),
    *("--stratum-column", "stratum"),
)
BLOCKS = ("--strata", DATA / "regions/BBS_LatLong_strata.shp", "--strata-field", "ST_12", "--min-sites", 1)
JOBS = {
    "Mountain Bluebird": ("mountain_bluebird", STRATA),
    "Wood Thrush": ("wood_thrush", STRATA),
    "Wood Thrush, degree blocks": ("wood_thrush", BLOCKS),
}


def main(folder: str) -> None:
    def measured(species: str, *options: object):
        inputs = ("--counts", DATA / f"bbs/{species}.csv", "--sites", DATA / "bbs/route_strata.csv")
        return run_measured([*BIRDPOP, "trajectories", *inputs, *options, "--out", f"{folder}/out"])

    measured("bairds_sparrow", "--from-year", 2015)  # Fills numba's cache.
    runs = {
        (name, model): measured(species, *options, "--model", model)
        for name, (species, options) in JOBS.items()
        for model in ("first-difference", "gamye")
    }
    rows = [[*job, run.seconds, run.cpu_seconds, round(run.megabytes)] for job, run in runs.items()]
    print_table(["Job", "Model", "Seconds", "Processor seconds", "MB"], rows)
    if not (has_r_package("TMB") and has_r_package("jsonlite")):
        print("R with TMB and jsonlite is absent, so the peer was skipped.")
        return
    peers = SHARED / "peers"
    peer = run_measured(["Rscript", peers / "tmb_baseline.R", peers / "mountain_bluebird.json", folder])
    theirs, ours = float(peer.stdout.split()[-1]), runs["Mountain Bluebird", "first-difference"].cpu_seconds
    print(f"Mountain Bluebird: TMB took {theirs:.0f} processor seconds, and birdpop {ours / theirs:.3f} of that.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
