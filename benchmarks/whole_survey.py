"""Time and memory of `import-bbs --species all` on a simulated release as large as the real one.

python benchmarks/whole_survey.py         Parquet
python benchmarks/whole_survey.py --csv   also CSV, which needs 8 GB of disk
"""

import argparse
import json
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from common import BIRDPOP, print_table, run_measured

STATES, ROUTES, YEARS, SPECIES, SPECIES_A_RUN = 60, 50, 40, 750, 59
ROUTE = ["CountryNum", "StateNum", "Route"]
PANDAS = """
import sys, zipfile, pandas
with zipfile.ZipFile(sys.argv[1]) as archive:
    pandas.concat([pandas.read_csv(archive.open(name)) for name in archive.namelist()])
"""


def simulate_release(folder):
    """Write a release in the USGS layout, and give its number of records and of birds."""
    generator = np.random.default_rng(1)
    levels = [[840], range(1, STATES + 1), range(1, ROUTES + 1), [101], range(1980, 1980 + YEARS)]
    runs = pd.MultiIndex.from_product(levels, names=[*ROUTE, "RPID", "Year"]).to_frame(index=False)
    place = {"Latitude": 40.0, "Longitude": -90.0, "RouteTypeID": 1, "RouteTypeDetailID": 1}
    runs[ROUTE].drop_duplicates().assign(**place).to_csv(folder / "Routes.csv", index=False)
    ranges = {"Month": (5, 8), "Day": (1, 31), "ObsN": (1_000_000, 1_012_000), "StartTime": (400, 460)}
    ranges |= {"StartTemp": (40, 70), "EndTemp": (50, 90), "StartWind": (0, 5), "StartSky": (0, 3)}
    weather = {name: generator.integers(*limits, len(runs)) for name, limits in ranges.items()}
    runs.assign(**weather, TempScale="F", RunType=1).to_csv(folder / "Weather.csv", index=False)
    names = {"AOU": range(1, SPECIES + 1), "English_Common_Name": [f"Simulated Bird {n}" for n in range(SPECIES)]}
    pd.DataFrame(names).to_csv(folder / "SpeciesList.csv", index=False)

    birds = 0
    with zipfile.ZipFile(folder / "States.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for state, own in runs.groupby("StateNum"):
            records = simulate_records(own, generator)
            birds += int(records["SpeciesTotal"].sum())
            with archive.open(f"States/{state}.csv", "w") as file:
                pyarrow.csv.write_csv(pa.Table.from_pandas(records, preserve_index=False), file)
    return len(runs) * SPECIES_A_RUN, birds


def simulate_records(runs, generator):
    records = runs.loc[runs.index.repeat(SPECIES_A_RUN)]
    seen = generator.random((len(runs), SPECIES)).argpartition(SPECIES_A_RUN)[:, :SPECIES_A_RUN] + 1
    stops = generator.geometric(0.3, (5, len(records))) - [[0], [1], [1], [1], [1]]
    counts = {f"Count{10 * (number + 1)}": column for number, column in enumerate(stops)}
    return records.assign(
        RouteDataID=records.index, AOU=seen.ravel(), **counts, StopTotal=1, SpeciesTotal=stops.sum(axis=0)
    )


def rows_and_birds(path):
    """Counted from the written file, a part at a time."""
    if path.suffix == ".parquet":
        parts = pyarrow.parquet.ParquetFile(path).iter_batches(columns=["count"])
    else:
        parts = pyarrow.csv.open_csv(path, convert_options=pyarrow.csv.ConvertOptions(include_columns=["count"]))
    return np.sum([(len(part), part["count"].to_numpy().sum()) for part in parts], axis=0).tolist()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--csv", action="store_true")
    formats = ["parquet", "csv"] if parser.parse_args().csv else ["parquet"]
    with tempfile.TemporaryDirectory() as scratch:
        source, out = Path(scratch, "release"), Path(scratch, "out")
        source.mkdir()
        records, birds = simulate_release(source)
        peer = run_measured([sys.executable, "-c", PANDAS, source / "States.zip"])
        rows = [["pandas, only reading the records", f"{records:,}", "", *figures(peer, peer)]]
        for name in formats:
            command = ["import-bbs", "--source", source, "--species", "all", "--format", name, "--out", out]
            run = run_measured([*BIRDPOP, *command])
            written, summary = out / f"counts.{name}", json.loads((out / "summary.json").read_text())
            if rows_and_birds(written) != [summary["runs"] * SPECIES, birds]:
                sys.exit(f"{written.name} does not hold the simulated birds.")
            size = f"{written.stat().st_size / 1e6:,.0f}"
            rows.append([f"import-bbs to {name}", f"{summary['runs'] * SPECIES:,}", size, *figures(run, peer)])
    print_table(["Job", "Rows", "File (MB)", "Wall (s)", "CPU (s)", "CPU over pandas", "Peak memory (MB)"], rows)


def figures(run, peer):
    return run.seconds, run.cpu_seconds, run.cpu_seconds / peer.cpu_seconds, f"{run.megabytes:,.0f}"


if __name__ == "__main__":
    main()
