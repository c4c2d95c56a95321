"""Reading counts: birdpop, which checks every cell, beside plain pandas, which checks none.

python benchmarks/readers.py [--rows 5000000]
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from common import SHARED, print_table, run_measured, timed
from pyarrow import csv, parquet

from birdpop_core.io.tables.count_reader import read_counts

SPECIES, YEARS = 200, 50
OURS = "from birdpop_core.io.counts import *; import sys; print(len({}))"
PANDAS = "import pandas as pd, sys; print(len({}))"
CALLS = {
    "csv, one species": (
        "read_counts(sys.argv[1], species='Species 7')",
        "pd.read_csv(sys.argv[1], parse_dates=['date']).query('species == \"Species 7\"')",
    ),
    "csv, all species": ("read_all_counts(sys.argv[1])", "pd.read_csv(sys.argv[1], parse_dates=['date'])"),
    "parquet, one species": (
        "read_counts(sys.argv[1], species='Species 7')",
        "pd.read_parquet(sys.argv[1], filters=[('species', '==', 'Species 7')])",
    ),
    "parquet, all species": ("read_all_counts(sys.argv[1])", "pd.read_parquet(sys.argv[1])"),
}


def write_simulated(folder: Path, rows: int) -> None:
    """A simulated table of many species, as CSV and as Parquet with one row group a species."""
    random = np.random.default_rng(1)
    site, year = np.divmod(np.arange(rows // SPECIES), YEARS)
    surveys = {
        "site": [f"{number // 100 + 1}-{number % 100 + 1}" for number in site],
        "year": 1970 + year,
        "date": (year.astype("datetime64[Y]") + np.timedelta64(150, "D") + random.integers(0, 40, len(site))),
        "temperature": random.normal(18, 4, len(site)).round(1),
    }
    tables = (
        pa.table(surveys | {"species": [f"Species {number}"] * len(site), "count": random.poisson(3, len(site))})
        for number in range(SPECIES)
    )
    first = next(tables)
    with (
        csv.CSVWriter(str(folder / "counts.csv"), first.schema) as text,
        parquet.ParquetWriter(folder / "counts.parquet", first.schema) as columns,
    ):
        for table in (first, *tables):
            text.write_table(table)
            columns.write_table(table)


def compare_real() -> None:
    path = SHARED / "data" / "bbs" / "wood_thrush.csv"
    if not path.exists():
        print("The real counts are skipped: they are not in ../shared.\n")
        return
    ours, counts = timed(lambda: read_counts(path), repeats=7)
    theirs, _ = timed(lambda: pd.read_csv(path, dtype={"site": str, "observer": str}, parse_dates=["date"]), repeats=7)
    print_table(
        ["Table", "Rows", "birdpop s", "pandas s", "Ratio"], [["Wood Thrush", len(counts), ours, theirs, ours / theirs]]
    )


def compare_simulated(rows: int) -> None:
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        write_simulated(Path(folder), rows)
        for case, (our_call, their_call) in CALLS.items():
            path = Path(folder) / f"counts.{case.partition(',')[0]}"
            ours = run_measured([sys.executable, "-c", OURS.format(our_call), path])
            theirs = run_measured([sys.executable, "-c", PANDAS.format(their_call), path])
            if ours.stdout != theirs.stdout:
                raise RuntimeError(f"{case}: {ours.stdout} rows against {theirs.stdout}")
            seconds = [ours.cpu_seconds, theirs.cpu_seconds, ours.cpu_seconds / theirs.cpu_seconds]
            lines.append([case, *seconds, round(ours.megabytes), round(theirs.megabytes)])
    print_table(
        [f"{rows:,} simulated rows", "birdpop CPU s", "pandas CPU s", "Ratio", "birdpop MB", "pandas MB"], lines
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    arguments = parser.parse_args()
    compare_real()
    compare_simulated(arguments.rows)
