"""Both smoothers beside mgcv on the Wood Thrush's 1,021 route trends: speed, error and coverage."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import SHARED, print_table, timed
from sklearn.model_selection import KFold
from threadpoolctl import threadpool_limits

from birdpop_core import GamSmoother, GaussianProcessSmoother

TRENDS = SHARED / "data/bbs/wood_thrush_trends.csv"
REPEATS, SPLITS = 5, 5
MGCV = f"""
suppressMessages(library(mgcv))
points <- read.csv(commandArgs(TRUE)[1])
fit <- function(rows) gam(trend ~ s(longitude, latitude, bs = "gp", k = 100), data = rows)
cat(replicate({REPEATS}, system.time(fit(points))[["elapsed"]]), "\\n")
for (fold in points[startsWith(names(points), "fold")]) {{
  predicted <- numeric(nrow(points))
  for (held in unique(fold)) predicted[fold == held] <- predict(fit(points[fold != held, ]), points[fold == held, ])
  cat(predicted, "\\n")
}}
"""


def folds_of(points):
    folds = np.empty((SPLITS, len(points)), dtype=int)
    for seed, fold in enumerate(folds):
        for number, (_, test) in enumerate(KFold(5, shuffle=True, random_state=seed).split(points)):
            fold[test] = number
    return folds


def run_mgcv(points, folds):
    """The seconds of each of several fits, and the held-out predictions of each split. R runs on one thread."""
    with tempfile.TemporaryDirectory() as folder:
        table, script = Path(folder, "points.csv"), Path(folder, "peer.R")
        points.assign(**{f"fold{number}": fold for number, fold in enumerate(folds)}).to_csv(table)
        script.write_text(MGCV)
        command = ["env", "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1", "Rscript", script, table]
        lines = subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()
    seconds, *predictions = (np.array(line.split(), dtype=float) for line in lines)
    return seconds, np.array(predictions)


def held_out(fit, points, folds):
    """Each point's predicted mean, and the sd of its value about that, in each split."""
    mean, spread = np.empty((2, *folds.shape))
    for split, fold in enumerate(folds):
        for held in range(5):
            smoother, test = fit(points[fold != held]), points[fold == held]
            mean[split, fold == held], sd = smoother.predict(test[["longitude", "latitude"]], return_std=True)
            own = test["se"] if isinstance(smoother, GaussianProcessSmoother) else 0
            spread[split, fold == held] = np.sqrt(sd**2 + smoother.nugget_sd_**2 + own**2)
    return mean, spread


def main():
    points = pd.read_csv(TRENDS)
    folds, trend, weights = folds_of(points), points["trend"].to_numpy(), 1 / (points["se"] ** 2 + 0.025**2)
    methods = {
        "gam": lambda rows: GamSmoother().fit(rows[["longitude", "latitude"]], rows["trend"]),
        "gp": lambda rows: GaussianProcessSmoother().fit(rows[["longitude", "latitude"]], rows["trend"], rows["se"]),
    }
    found = {}
    if shutil.which("Rscript"):
        seconds, mean = run_mgcv(points, folds)
        found["mgcv"] = (seconds.min(), mean, None)
        print(f"mgcv's first fit, which loads more of R, took {seconds[0]:.2f} s; the table has its fastest.\n")
    else:
        print("R is not installed, so the ratios are to birdpop's gam.\n")
    for name, fit in methods.items():
        found[name] = (timed(lambda fit=fit: fit(points), REPEATS)[0], *held_out(fit, points, folds))

    errors = {name: np.sqrt(np.average((row[1] - trend) ** 2, 1, weights)) for name, row in found.items()}
    peer, rows = next(iter(found)), []
    for name, (seconds, mean, spread) in found.items():
        gain = 1 - errors[name] / errors[peer]
        covered = "" if spread is None else f"{np.mean(np.abs(mean - trend) < 1.96 * spread):.1%}"
        lower = f"{gain.mean():.1%} ({gain.min():.1%} to {gain.max():.1%})" if name != peer else ""
        rows.append((name, seconds, seconds / found[peer][0], f"{errors[name].mean():.4f}", lower, covered))
    print_table(("Smoother", "Seconds", f"Times {peer}", "Error", f"Error below {peer}'s", "95% intervals cover"), rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
