"""Makes an empty environment with pip from one Python, and checks that it works apart from QGIS."""

from __future__ import annotations

import re
from pathlib import Path

from .job import Job, Unsuited
from .libraries import lend_libraries
from .locate import program_in
from .pythons import Python

_CHECK = (
    "import ctypes, sqlite3, ssl, sys, zlib; from importlib.util import find_spec; "
    "sys.exit('it sees the packages of QGIS' if sys.prefix == sys.base_prefix or find_spec('qgis') else 0)"
)


class LacksVenv(Unsuited):
    """The Python works, and uv can make an environment from it."""


def python_in(folder: Path) -> list[str]:
    return [str(program_in(folder, "python")), "-I", "-u", "-X", "utf8"]


def make_environment(python: Python, job: Job) -> None:
    """pip comes last, because it cannot start until the environment finds its DLLs."""
    made = job.run(python.command("-m", "venv", "--clear", "--without-pip", job.folder), python.runner(job.runner))
    if not made.succeeded:
        raise _not_made(python, made.lines, made.last_words)
    lend_libraries(job.folder, python.libraries)
    if python.home and Path(python.home) not in Path(python.words[0]).parents:
        _point_home(job.folder, python.home)
    check_environment(python.name, job)
    _add_pip(python, job)


def check_environment(name: str, job: Job) -> None:
    """With the variables that every later run has."""
    checked = job.run([*python_in(job.folder), "-c", _CHECK])
    if not checked.succeeded:
        raise Unsuited(f"An environment made from {name} does not work ({checked.last_words}).")


def _add_pip(python: Python, job: Job) -> None:
    added = job.run([*python_in(job.folder), "-m", "ensurepip"])
    if not added.succeeded:
        raise _not_made(python, added.lines, added.last_words)


def _not_made(python: Python, lines: list[str], last_words: str) -> Unsuited:
    if any(re.search(r"No module named '?(venv|ensurepip)|python3[.\d]*-venv", line) for line in lines):
        return LacksVenv(f"{python.name} has no venv module (on Debian or Ubuntu, install the package python3-venv).")
    return Unsuited(f"{python.name} could not make an environment ({last_words}).")


def _point_home(folder: Path, home: str) -> None:
    """In QGIS's bundle for macOS the interpreter lies apart from its library, which is looked for from ``home``."""
    file = folder / "pyvenv.cfg"
    others = [line for line in file.read_text(encoding="utf-8").splitlines() if not line.startswith("home ")]
    file.write_text("\n".join([f"home = {home}", *others, ""]), encoding="utf-8")
