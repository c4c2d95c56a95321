"""TRIM's speed beside rtrim's on the Wood Thrush, and how time and memory grow with the number of sites."""

import tempfile
import tracemalloc
import warnings
from itertools import pairwise

import numpy as np
import pandas as pd
import trim_peer
from common import BIRDPOP, SHARED, print_table, run_measured, timed

import birdpop_core as bp
from birdpop_core.simulate.trim import simulate_trim_counts

COUNTS = SHARED / "data/bbs/wood_thrush.csv"
#: The whole job in R, which also times the part that `fit_with_errors` matches.
RTRIM = """
suppressMessages(library(rtrim)); options(warn = -1); given <- commandArgs(TRUE)
counts <- read.csv(given[1], stringsAsFactors = TRUE)
seconds <- system.time({
  fit <- trim(count ~ site + year, data = counts, model = 3, overdisp = TRUE, serialcor = TRUE)
  found <- list(totals(fit, "both"), index(fit, "both"), overall(fit), wald(fit), coef(fit))
})
write.csv(found[[2]], file.path(given[2], "rtrim.csv")); cat(seconds[["elapsed"]])
"""


def fit_with_errors(counts):
    fit = bp.fit_trim(counts, model=3, overdispersion=True, serial_correlation=True)
    return fit.totals(), fit.indices(), fit.slopes(), fit.wald(), fit.coefficients()


def beside_rtrim():
    counts = pd.read_csv(COUNTS)
    seconds, (_, indices, *_) = timed(lambda: fit_with_errors(counts), repeats=7)
    with tempfile.TemporaryDirectory() as out:
        command = [*BIRDPOP, "trim", "--counts", COUNTS, "--model", 3, "--overdispersion", "--serial-correlation"]
        ours = min(run_measured([*command, "--out", out]) for _ in range(3))
        if not trim_peer.installed():
            print(f"rtrim is not installed. The fit takes {seconds:.3f} s and the command {ours.seconds:.2f} s.\n")
            return
        peer = run_measured(["Rscript", "-e", RTRIM, COUNTS, out])
        theirs = pd.read_csv(f"{out}/rtrim.csv")[["imputed", "se_imp"]].to_numpy()
    rows = [
        ("Fit with all standard errors, in process (s)", seconds, float(peer.stdout)),
        ("Whole command (s)", ours.seconds, peer.seconds),
        ("Whole command, processor time (s)", ours.cpu_seconds, peer.cpu_seconds),
        ("Peak memory (MB)", ours.megabytes, peer.megabytes),
    ]
    print_table(["Wood Thrush", "birdpop", "rtrim", "rtrim / birdpop"], [(*row, row[2] / row[1]) for row in rows])
    difference = np.abs(indices[["imputed", "se_imputed"]].to_numpy() - theirs).max()
    print(f"The indices and their standard errors differ by at most {difference:.1e}.\n")


def growth_with_sites():
    rows = []
    for sites in (500, 5_000, 50_000):
        counts = simulate_trim_counts(sites, 30, overdispersion=2, serial_correlation=0.3).dropna()
        seconds, _ = timed(lambda counts=counts: fit_with_errors(counts), repeats=3)
        tracemalloc.start()
        fit_with_errors(counts)
        rows.append((f"{sites:,}", seconds, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
    ratios = [("", ""), *((now[1] / before[1], now[2] / before[2]) for before, now in pairwise(rows))]
    header = ["Simulated sites, 30 years", "Seconds", "Peak MB", "Time ratio", "Memory ratio"]
    print_table(header, [row + ratio for row, ratio in zip(rows, ratios, strict=True)])


if __name__ == "__main__":
    warnings.simplefilter("ignore", bp.BirdpopWarning)
    beside_rtrim()
    growth_with_sites()
