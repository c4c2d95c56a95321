"""Timing, printing and finding peers for the benchmarks."""

import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

SHARED = Path(__file__).resolve().parents[2] / "shared"
BIRDPOP = (sys.executable, "-m", "birdpop_core")
Value = TypeVar("Value")
#: A child's peak memory starts at its parent's, so a small process stands between it and the benchmark.
_LAUNCHER = """
import os, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[1], sys.argv[1:], os.environ), 0)
print("", time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss, file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Measured(NamedTuple):
    """One process: wall and processor seconds, peak resident memory, and what it printed."""

    seconds: float
    cpu_seconds: float
    megabytes: float
    stdout: str


def timed(function: Callable[[], Value], repeats: int = 1) -> tuple[float, Value]:
    """The least wall seconds of some calls, and the last call's value."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        value = function()
        times.append(time.perf_counter() - started)
    return min(times), value


def run_measured(command: Sequence[object]) -> Measured:
    """Run a command to its end on Linux or macOS. A failure raises, with what it printed."""
    done = subprocess.run([sys.executable, "-c", _LAUNCHER, *map(str, command)], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{command[0]} exited {done.returncode}: {done.stderr[-2000:]}")
    seconds, cpu_seconds, peak = map(float, done.stderr.split()[-3:])
    return Measured(seconds, cpu_seconds, peak / (1e6 if sys.platform == "darwin" else 1e3), done.stdout)


def has_r_package(name: str) -> bool:
    """Whether R is installed and can load this package."""
    probe = ["Rscript", "-e", f"library({name})"]
    return bool(shutil.which("Rscript")) and subprocess.run(probe, capture_output=True, check=False).returncode == 0


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row) + " |")
    print(flush=True)
