"""The analysis of Leroy and others on real counts: every species since 1987, from the USGS files to the class map.

python benchmarks/whole_analysis.py [--source RELEASE] [--out FOLDER] [--workers 2]
"""

import argparse
import json
import tempfile
from pathlib import Path

import pandas as pd
from common import BIRDPOP, SHARED, print_table, run_measured

YEARS = ["--from-year", 1987, "--to-year", 2021]
PAPER_SPECIES, PAPER_ROUTES = 564, 1033


def analyse(source, out, workers):
    counts, fits = out / "bbs/counts.parquet", out / "fits"
    steps = {
        "import-bbs": ["--source", source, "--species", "all", *YEARS, "--format", "parquet", "--out", out / "bbs"],
        "batch": ["--tool", "dail-madsen", "--counts", counts, *YEARS, "--workers", workers, "--out", fits],
        "vital-rates": ["--fits", fits, "--sites", out / "bbs/sites.gpkg", "--out", out / "rates"],
    }
    runs = {tool: run_measured([*BIRDPOP, tool, *options]) for tool, options in steps.items()}
    print_table(
        ["Step", "Wall (s)", "CPU (s)", "Largest process (MB)"],
        [[tool, *(f"{figure:,.0f}" for figure in run[:3])] for tool, run in runs.items()],
    )
    if json.loads((fits / "summary.json").read_text())["reused"]:
        print("Some fits were reused from an earlier run, so the time and the projection are too low.\n")
    report_fits(fits, runs["batch"].cpu_seconds)
    print(f"Class map: {out / 'rates/classes.png'}")


def report_fits(fits, cpu_seconds):
    """The projection takes the cost to be proportional to species times routes."""
    species = pd.read_csv(fits / "species.csv")
    fitted = species[species["status"] == "ok"]
    sound = ~fitted["doubtful"].astype(bool)
    birds = pd.Series([pd.read_csv(fits / folder / "totals.csv")["count"].sum() for folder in fitted["folder"]])
    routes = int(fitted["sites"].max())
    hours = cpu_seconds / 3600 * (PAPER_SPECIES * PAPER_ROUTES) / (len(fitted) * routes)
    print_table(
        ["Figure", "Value"],
        [
            ["Species (AOU codes)", len(species)],
            ["Routes with enough surveys", routes],
            ["Refused or failed", len(species) - len(fitted)],
            ["Fitted but doubtful", int((~sound).sum())],
            ["Sound fits", f"{sound.sum()} ({sound.sum() / len(species):.0%})"],
            ["Share of the fitted birds in sound fits", f"{birds[sound.to_numpy()].sum() / birds.sum():.0%}"],
            [f"Projected CPU hours for {PAPER_SPECIES} species on {PAPER_ROUTES:,} routes", f"{hours:.1f}"],
        ],
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--source", type=Path, default=SHARED / "data/bbs/usgs")
    parser.add_argument("--out", type=Path)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    analyse(options.source, options.out or Path(tempfile.mkdtemp(prefix="birdpop-analysis-")), options.workers)


if __name__ == "__main__":
    main()
