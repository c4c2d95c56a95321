"""Speed of `dail-madsen` beside JAGS: the Wood Thrush since 1987 on 967 routes, four covariates, 500 draws.

Takes about three minutes.
"""

import tempfile

import pandas as pd
from common import BIRDPOP, SHARED, print_table, run_measured
from dail_madsen_peer import has_jags, run_jags

COUNTS = SHARED / "data" / "bbs" / "wood_thrush.csv"
PAPER_ITERATIONS = 3 * 100_000
ADAPT, TIMED = 100, 30  # JAGS is slower until its samplers have adapted


def main() -> None:
    with tempfile.TemporaryDirectory() as out:
        command = [*BIRDPOP, "dail-madsen", "--counts", COUNTS, "--from-year", 1987, "--min-surveys", 24, "--out", out]
        run_measured(command)  # compiles, if this is the first run
        ours = run_measured(command)
    rows = [["birdpop, the whole command", f"{ours.cpu_seconds:.1f} s", f"{ours.megabytes:.0f} MB", ""]]
    if has_jags():
        counts = pd.read_csv(COUNTS).query("year >= 1987")
        counts = counts[counts.groupby("site")["year"].transform("size") >= 24]
        seconds = run_jags(counts, chains=1, adapt=ADAPT, iterations=TIMED)[0] * PAPER_ITERATIONS
        rows[0][-1] = f"1/{seconds / ours.cpu_seconds:,.0f}"
        rows.append([f"JAGS, 3 x 100,000 iterations, from {TIMED} timed", f"{seconds / 3600:.1f} h", "", "1"])
    else:
        print("JAGS is not installed, so there is no ratio.")
    print_table(["Program", "Processor time", "Peak memory", "Ratio"], rows)


if __name__ == "__main__":
    main()
