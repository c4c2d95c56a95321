"""The time that `birdpop --help` takes, beside that of starting Python and importing click."""

import sys

from common import BIRDPOP, print_table, run_measured

if __name__ == "__main__":
    ours, bare = (
        min(run_measured(command).seconds for _ in range(10))
        for command in ([*BIRDPOP, "--help"], [sys.executable, "-c", "import click"])
    )
    print_table(["birdpop --help (s)", "Python and click (s)", "Ratio"], [(ours, bare, ours / bare)])
