"""Memory and accuracy of the whole `smooth` command: 50,000 simulated points onto a million cells. Takes minutes."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import BIRDPOP, print_table, run_measured

POINTS = 50_000


def simulated_points():
    random = np.random.default_rng(0)
    longitude, latitude = random.uniform(-120, -70, POINTS), random.uniform(28, 55, POINTS)
    truth, se = 0.03 * np.sin(longitude / 3) * np.cos(latitude / 2.5), random.uniform(0.01, 0.06, POINTS)
    value = truth + random.normal(0, np.hypot(se, 0.02))
    return pd.DataFrame({"longitude": longitude, "latitude": latitude, "truth": truth, "se": se, "value": value})


def measure(method, points, folder):
    options = ("--value", "value", "--se", "se", "--method", method, "--resolution-km", 3.5, "--out", folder / method)
    run = run_measured([*BIRDPOP, "smooth", "--points", folder / "points.csv", *options])
    cells = json.loads((folder / method / "summary.json").read_text())["cells"]
    fitted = pd.read_csv(folder / method / "fitted.csv")
    miss = fitted["mean"] - points["truth"]
    covered = np.mean(miss.abs() < 1.96 * fitted["sd"])
    return method, f"{cells:,}", run.cpu_seconds, f"{run.megabytes:.0f}", np.sqrt(np.mean(miss**2)), f"{covered:.1%}"


def main():
    points = simulated_points()
    with tempfile.TemporaryDirectory() as folder:
        points.to_csv(Path(folder, "points.csv"), index=False)
        rows = [measure(method, points, Path(folder)) for method in ("gp", "gam")]
    print_table(
        ("Method", "Cells", "CPU seconds", "Peak MB", "Error against the truth", "95% intervals cover it"), rows
    )


if __name__ == "__main__":
    main()
