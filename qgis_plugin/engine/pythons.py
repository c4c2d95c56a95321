"""Makes an empty environment from a Python 3.11 or newer: the user's choice, one on the machine, or one from uv."""

from __future__ import annotations

import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from typing import Callable, Iterator

from .. import bundle
from .environment import proxy_variables
from .process import EngineError, Runner

# Those that have been out longest come first, since every dependency has wheels for them.
_VERSIONS = ("3.13", "3.12", "3.11")
_UV_REQUEST = ">=3.11,<3.14"
_IS_RECENT = "import sys; sys.exit(sys.version_info < (3, 11))"
# A desktop program's PATH often lacks these.
_USUAL_FOLDERS = ("~/.local/bin", "/opt/homebrew/bin", "/usr/local/bin")
# On macOS this is a stub that offers to install Xcode.
_APPLE_STUB = "/usr/bin/python3"

Log = Callable[[str], None]


def create_environment(folder: Path, named_python: str, runner: Runner, log: Log) -> None:
    """An environment with pip in `folder`. A Python that the user names is the only one tried."""
    if named_python:
        if not _made_with([str(Path(named_python).expanduser())], folder, runner, log):
            raise EngineError(
                f"No environment could be made with {named_python}. It must be Python 3.11 or newer, with its venv "
                "module. Name another under Other ways, or clear the box."
            )
    elif not any(_made_with(python, folder, runner, log) for python in _pythons(runner)):
        _create_with_uv(folder, runner, log)


def _made_with(python: list[str], folder: Path, runner: Runner, log: Log) -> bool:
    log(f"Trying {' '.join(python)}")
    is_recent = runner.run([*python, "-I", "-c", _IS_RECENT], log).succeeded
    return is_recent and runner.run([*python, "-I", "-m", "venv", "--clear", folder], log).succeeded


def _pythons(runner: Runner) -> Iterator[list[str]]:
    launcher = _find("py", runner) if os.name == "nt" else None
    if launcher:
        yield from ([launcher, f"-{version}"] for version in (*_VERSIONS, "3"))
    for version in (*_VERSIONS, "3", ""):
        found = _find(f"python{version}", runner)
        if found and not (sys.platform == "darwin" and found == _APPLE_STUB):
            yield [found]


def _find(program: str, runner: Runner) -> str | None:
    folders = [runner.environment["PATH"], *(str(Path(folder).expanduser()) for folder in _USUAL_FOLDERS)]
    return shutil.which(program, path=os.pathsep.join(folders))


def _create_with_uv(folder: Path, runner: Runner, log: Log) -> None:
    log("Asking uv for a Python")
    uv = _find("uv", runner) or _fetch_uv(runner, log)
    own = replace(runner, environment={**runner.environment, "UV_PYTHON_INSTALL_DIR": str(bundle.home() / "python")})
    shutil.rmtree(folder, ignore_errors=True)
    if not (uv and own.run([uv, "venv", "--no-project", "--seed", "--python", _UV_REQUEST, folder], log).succeeded):
        raise EngineError(
            "No Python 3.11 or newer was found, and none could be downloaded. Install one from python.org (on Debian "
            "or Ubuntu, the package python3-venv) and try again, or name one under Other ways."
        )


def _fetch_uv(runner: Runner, log: Log) -> str | None:
    """QGIS's pip puts uv in the plugin's folder of the profile, where QGIS's Python never looks."""
    places = [sys.prefix, str(Path(sys.prefix, "bin")), str(Path(sys.executable).parent)]
    python = shutil.which("python3", path=os.pathsep.join(places))
    target = bundle.home() / "uv"
    if python:
        as_qgis = replace(runner, environment={**os.environ, **proxy_variables(), "PIP_USER": "0"})
        as_qgis.run([python, "-m", "pip", "install", "--upgrade", "--only-binary=:all:", "--target", target, "uv"], log)
    return shutil.which("uv", path=os.pathsep.join(str(target / scripts) for scripts in ("bin", "Scripts")))
