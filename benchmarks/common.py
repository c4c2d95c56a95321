"""Timing and printing for the benchmarks."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

SHARED = Path(__file__).resolve().parents[2] / "shared"
BIRDPOP = (sys.executable, "-m", "birdpop_core")
Value = TypeVar("Value")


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
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        process = subprocess.Popen([str(word) for word in command], stdout=out, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        errors.seek(0)
        if process.returncode:
            raise RuntimeError(f"{command[0]} exited {process.returncode}: {errors.read()[-2000:]}")
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        return Measured(seconds, usage.ru_utime + usage.ru_stime, megabytes, out.read())


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row) + " |")
    print(flush=True)
