"""A CPU-bound batch on two workers against one: Dail-Madsen fits of simulated species, start-up included.

python benchmarks/batch_workers.py [--species 80]
"""

import argparse
import sys
import tempfile
from pathlib import Path

import pandas as pd
from common import BIRDPOP, print_table, run_measured

from birdpop_core.simulate.dynamics import simulate_dynamics

SITES, YEARS = 150, range(1990, 2020)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--species", type=int, default=80)
    species = parser.parse_args().species
    with tempfile.TemporaryDirectory() as scratch:
        counts = Path(scratch, "counts.parquet")
        pd.concat(
            simulate_dynamics(SITES, YEARS, weather=True, seed=seed).counts.assign(species=f"Simulated {seed}")
            for seed in range(species)
        ).to_parquet(counts, index=False)
        batch = [*BIRDPOP, "batch", "--tool", "dail-madsen", "--counts", counts]
        # The first fit on a computer compiles the filter, which belongs to neither run.
        run_measured([*batch, "--species", "Simulated 0", "--to-year", 1995, "--out", Path(scratch, "warm")])
        outs = {(n, turn): Path(scratch, f"{n}-{turn}") for turn in range(2) for n in (1, 2)}
        every = {key: run_measured([*batch, "--workers", key[0], "--out", out]) for key, out in outs.items()}
        if len({(out / "species.csv").read_bytes() for out in outs.values()}) > 1:
            sys.exit("The results depend on the number of workers.")
    print_table(
        ["Turn", "Species", "One worker (s)", "Two workers (s)", "Ratio"],
        [
            [turn + 1, species, one.seconds, two.seconds, one.seconds / two.seconds]
            for turn in range(2)
            for one, two in [(every[1, turn], every[2, turn])]
        ],
    )


if __name__ == "__main__":
    main()
