"""The run of docs/north-east.md, timed; what failed in it; and the projected time for the whole continent.

python benchmarks/north_east.py [--out FOLDER] [--workers 2]

Takes about 20 minutes of processor time.
"""

import argparse
import re
import tempfile
from pathlib import Path

import pandas as pd
from common import BIRDPOP, SHARED, print_table, run_measured

import birdpop_core as bp

DATA = SHARED / "data"
STRATA = ["--strata", DATA / "regions/bbs_usgs_strata.gpkg", "--strata-field", "strata_name"]
STATES = "CT,DE,MA,NJ,NS,PE,RI,VT"
CONTINENTAL = ("bairds_sparrow", "pacific_wren", "mountain_bluebird", "whip_poor_will", "carolina_wren", "wood_thrush")
SPECIES, MACHINES = 529, {"2 cores": 2, "16 cores": 16, "Dask, 128 workers": 128}


def run_all(out: Path, workers: int) -> dict:
    bbs, fits = out / "bbs", out / "fits"
    inputs = ["--counts", bbs / "counts.parquet", "--sites", bbs / "sites.gpkg", *STRATA]
    many = ["--fits", fits, "--leave-out", "unid.*", "--traits", bbs / "species.csv", "--group-column", "order"]
    steps = {
        "import-bbs": ["--source", DATA / "bbs/usgs", "--species", "all", "--states", STATES, "--format", "parquet"],
        "batch": ["--tool", "trajectories", *inputs, "--draws", 1000, "--workers", workers],
        "indicator": many,
        "acceleration": many,
    }
    folders = {"import-bbs": bbs, "batch": fits}
    runs = {
        tool: run_measured([*BIRDPOP, tool, *own, "--out", folders.get(tool, out / tool)])
        for tool, own in steps.items()
    }
    rows = [[tool, *(f"{figure:,.0f}" for figure in run[:3])] for tool, run in runs.items()]
    print_table(["Step", "Wall (s)", "CPU (s)", "Largest process (MB)"], rows)
    if bp.read_summary(fits)["reused"]:
        print("Some fits were reused from an earlier run, so the time and the projection are wrong.\n")
    return runs


def report_fits(out: Path) -> pd.DataFrame:
    """Print what became of the species, and give those that were fitted."""
    species = pd.read_csv(out / "fits/species.csv")
    failed = species[species["status"] != "ok"]
    fitted = species.drop(failed.index)
    kinds = {"Fitted and mapped": fitted, "Of those, doubtful": fitted[fitted["doubtful"].astype(bool)]}
    kinds |= {
        f"Failed: {reason}": own
        for reason, own in failed.groupby(failed["reason"].map(lambda text: re.split("[;.]", text)[0]))
    }
    print_table(
        ["Outcome", "Species", "Names"],
        [[kind, len(own), "; ".join(own["species"]) if own is not fitted else ""] for kind, own in kinds.items()],
    )
    size = sum(file.stat().st_size for file in (out / "fits").rglob("*") if file.is_file())
    print(f"The fits take {size / 1e6:,.0f} MB.\n")
    return fitted


def continental_costs(out: Path) -> pd.DataFrame:
    """Processor seconds and strata of real species' whole ranges, and of a simulated one as wide as the survey."""
    survey = bp.simulate_trajectories(strata_across=13, sites_each=27, years=56)
    survey.counts.to_parquet(out / "wide.parquet")
    for name in ("sites", "strata"):
        getattr(survey, name).to_file(out / f"{name}.gpkg")
    real = ["--sites", DATA / "bbs/route_strata.csv", *STRATA, "--stratum-column", "stratum"]
    jobs = {name: ["--counts", DATA / f"bbs/{name}.csv", *real] for name in CONTINENTAL}
    jobs["simulated, everywhere"] = [
        "--counts",
        out / "wide.parquet",
        "--sites",
        out / "sites.gpkg",
        "--strata",
        out / "strata.gpkg",
    ]
    rows = []
    for name, options in jobs.items():
        run = run_measured([*BIRDPOP, "trajectories", *options, "--draws", 1000, "--out", out / "one"])
        summary = bp.read_summary(out / "one")
        rows.append([name, summary["strata_used"], summary["surveys_used"], run.cpu_seconds, round(run.megabytes)])
    print_table(header := ["Species", "Strata", "Surveys", "CPU (s)", "MB"], rows)
    return pd.DataFrame(rows, columns=header)


def project(runs: dict, fitted: pd.DataFrame, costs: pd.DataFrame, workers: int) -> None:
    """Workers are as busy as in the batch above, and the last to finish has the dearest species still to do.

    The two steps after the batch use one core, in proportion to species times strata.
    """
    busy = runs["batch"].cpu_seconds / (workers * runs["batch"].seconds)
    after = (runs["indicator"].seconds + runs["acceleration"].seconds) / fitted["strata_used"].sum()
    rows = []
    for name, each in {"The six real ranges": costs.iloc[:-1], "Every species everywhere": costs.iloc[-1:]}.items():
        work = SPECIES * each["CPU (s)"].mean()
        minutes = [(work / (cores * busy) + costs["CPU (s)"].max()) / 60 for cores in MACHINES.values()]
        rows.append(
            [name, work / 3600, *(f"{one:,.0f}" for one in (*minutes, after * SPECIES * each["Strata"].mean() / 60))]
        )
    print(f"The workers were {busy:.0%} busy.\n")
    print_table(
        [
            f"{SPECIES} species like",
            "Processor hours",
            *(f"{name} (min)" for name in MACHINES),
            "Then both tools (min)",
        ],
        rows,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    folder = given.out or Path(tempfile.mkdtemp(prefix="birdpop-north-east-"))
    project(run_all(folder, given.workers), report_fits(folder), continental_costs(folder), given.workers)
