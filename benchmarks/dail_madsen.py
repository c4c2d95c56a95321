"""Speed of `dail-madsen` beside JAGS, as processor time for each effective draw. Takes about ten minutes on two cores.

JAGS can be run long enough to count its effective draws only on a small survey. On the Wood Thrush it is timed for a
few iterations, each of which is then taken for an effective draw, which is the most that it could be.
"""

import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
from common import BIRDPOP, SHARED, print_table, run_measured
from dail_madsen_jags import FORMS, NODES, REGION, simulate
from dail_madsen_peer import has_jags, run_jags

import birdpop_core as bp

CHAINS = 3
ADAPT, TIMED = 100, 30  # JAGS is slower until its samplers have adapted
HEADER = ["Program", "Processor seconds", "Effective draws", "Seconds for each", "Times birdpop's"]


def ours(counts: pd.DataFrame) -> tuple[str, float, float]:
    """The whole command. Its draws are resampled from weighted ones, so the variances of both steps are counted."""
    with tempfile.TemporaryDirectory() as folder:
        counts.to_csv(table := Path(folder, "counts.csv"), index=False)
        options = ["--counts", table, "--min-surveys", 1, "--priors", "paper", "--out", Path(folder, "out")]
        run = min(run_measured([*BIRDPOP, "dail-madsen", *options]) for _ in range(3))  # The first may compile.
        summary = bp.read_summary(Path(folder, "out"))
    effective = 1 / (1 / summary["diagnostics"]["effective_draws"] + 1 / summary["parameters"]["draws"])
    return f"birdpop, the whole command ({run.megabytes:.0f} MB)", run.cpu_seconds, effective


def print_times(rows: list[tuple[str, float, float]]) -> None:
    each = [seconds / draws for _, seconds, draws in rows]
    cells = (
        [name, seconds, round(draws), one, round(one / each[0])]
        for (name, seconds, draws), one in zip(rows, each, strict=True)
    )
    print_table(HEADER, cells)


def small_survey(with_jags: bool) -> None:
    counts = simulate().counts

    def theirs(form: str) -> tuple[str, float, float]:
        seconds, posterior = run_jags(counts, chains=CHAINS, region=REGION, **FORMS[form])
        iterations = CHAINS * FORMS[form]["iterations"]
        return (
            f"JAGS, {form}, {iterations:,} iterations",
            seconds * iterations,
            posterior.loc[list(NODES), "effective"].min(),
        )

    rows = [ours(counts)]
    with ThreadPoolExecutor() as pool:
        print_times([*rows, *pool.map(theirs, ("tables", "published") if with_jags else ())])


def wood_thrush(with_jags: bool) -> None:
    counts = pd.read_csv(SHARED / "data" / "bbs" / "wood_thrush.csv").query("year >= 1987")
    counts = counts[counts.groupby("site")["year"].transform("size") >= 24]
    rows = [ours(counts)]
    if with_jags:
        seconds = run_jags(counts, chains=1, adapt=ADAPT, iterations=TIMED)[0]
        rows.append((f"JAGS, published, {TIMED} iterations", seconds * TIMED, TIMED))
    print_times(rows)


if __name__ == "__main__":
    if not (installed := has_jags()):
        print("JAGS is not installed, so there is no ratio.")
    wood_thrush(installed)
    small_survey(installed)
