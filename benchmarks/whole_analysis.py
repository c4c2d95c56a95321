"""The analysis of Leroy and others on real counts: every species since 1987, from the USGS files to the class map.

python benchmarks/whole_analysis.py [--source RELEASE] [--out FOLDER] [--workers 2]

Takes about six minutes of processor time.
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
    if summary_of(fits)["reused"]:
        print("Some fits were reused from an earlier run, so the time and the projection are too low.\n")
    report_fits(fits, runs["batch"].cpu_seconds)
    run_measured([*BIRDPOP, "vital-rates", "--fits", fits, "--by", "species", "--out", out / "species"])
    run_measured([*BIRDPOP, "vital-rates", *steps["vital-rates"][:-1], out / "misfits", "--include-misfits"])
    report_classes(out)
    print(f"Class map: {out / 'rates/classes.png'}")


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


def report_fits(fits, cpu_seconds):
    """The projection takes the cost to be proportional to species times routes."""
    species = pd.read_csv(fits / "species.csv")
    fitted = species[species["status"] == "ok"].reset_index()
    checks = pd.DataFrame([summary_of(fits / folder)["diagnostics"] for folder in fitted["folder"]])
    birds = pd.Series([pd.read_csv(fits / folder / "totals.csv")["count"].sum() for folder in fitted["folder"]])
    sound, routes = ~fitted["doubtful"].astype(bool), int(fitted["sites"].max())
    kinds = {
        "Fitted": fitted["status"] == "ok",
        "Doubtful: detection not identified": ~checks["detection_identified"],
        "Doubtful: dispersion above 4": checks["dispersion"] > 4,
        "Doubtful: only for another reason": ~sound & checks["detection_identified"] & (checks["dispersion"] <= 4),
        "Sound": sound,
        "Sound, and limits of abundance within twofold": sound & (checks["abundance_range"] < 2),
        "Sound, and dispersion below 2": sound & (checks["dispersion"] < 2),
        "Sound, and passing the predictive check": sound & (checks["predictive_p"] >= 0.025),
    }
    print_table(
        [f"Of {len(species)} species, on {routes} routes", "Species", "Share", "Share of the birds counted"],
        (
            [kind, among.sum(), f"{among.sum() / len(species):.0%}", f"{birds[among].sum() / birds.sum():.1%}"]
            for kind, among in kinds.items()
        ),
    )
    hours = cpu_seconds / 3600 * (PAPER_SPECIES * PAPER_ROUTES) / (len(fitted) * routes)
    print(f"Projected for {PAPER_SPECIES} species on {PAPER_ROUTES:,} routes: {hours:.1f} processor hours.\n")


def report_classes(out):
    summaries = [summary_of(out / folder) for folder in ("rates", "misfits", "species")]
    rows = [
        [name, *("{groups} ({credible})".format(**each["classes"][name]) for each in summaries)]
        for name in summaries[0]["classes"]
    ]
    slopes = ["{estimate:.1f} ({lower:.1f} to {upper:.1f})".format(**each["delta_n"]) for each in summaries]
    print_table(
        ["Class (credible)", "Routes", "Routes, `--include-misfits`", "Species"],
        [*rows, ["Grand ΔN, birds a year", *slopes]],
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
