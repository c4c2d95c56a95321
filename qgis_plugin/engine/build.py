"""Builds the engine in the user's profile, from the wheel that the plugin carries."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import Callable

from .. import bundle
from .locate import check_version, command_in, program_in, record_built
from .process import EngineError, Runner
from .pythons import Log, create_environment

Progress = Callable[[float, str], None]

_PREFIX = "engine-"
_EXPECTED_PACKAGES = 60
# Modules are compiled when first used: most never are.
_PIP_OPTIONS = ("--only-binary=:all:", "--no-compile", "--no-input", "--progress-bar=off", "--retries=2")
_IMPORTS = "import distributed, exactextract, geopandas, matplotlib.figure, numba, pyogrio, rasterio, sklearn"
_CAUSES = (
    (("No space left", "not enough space", "quota exceeded"), "The disk is full. The engine needs about 1 GB."),
    (
        ("CERTIFICATE_VERIFY_FAILED", "SSLError"),
        "The package server's certificate is not trusted. If your office inspects secure connections, ask for its "
        "certificate file and name it in the environment variable PIP_CERT.",
    ),
    (
        ("ProxyError", "SOCKS", "NewConnectionError", "NameResolutionError", "timed out", "Connection reset"),
        "The package server could not be reached. Check your internet connection, and the proxy in Settings > "
        "Options > Network.",
    ),
    (
        ("No matching distribution", "ResolutionImpossible"),
        "A package is not available for this Python or this computer. Name another Python, such as a 64-bit 3.12, "
        "under Other ways.",
    ),
)


def build_engine(named_python: str, runner: Runner, progress: Progress, log: Log) -> None:
    """Build it in a new folder. An earlier engine stays in use until the new one is known to work."""
    try:
        bundle.home().mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=bundle.home()))
        try:
            progress(0.02, "Making a Python environment")
            create_environment(folder, named_python, runner, log)
            _install(folder, runner, progress, log)
            progress(0.9, "Checking the engine")
            _check(folder, runner, log)
            record_built(folder)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
    except OSError as error:
        raise EngineError(f"The engine could not be written to {bundle.home()} ({error.strerror}).") from error
    for earlier in set(bundle.home().glob(f"{_PREFIX}*")) - {folder}:
        shutil.rmtree(earlier, ignore_errors=True)


def _install(folder: Path, runner: Runner, progress: Progress, log: Log) -> None:
    collected = []

    def follow(line: str) -> None:
        log(line)
        if line.startswith("Collecting "):
            collected.append(line)
            share = min(len(collected) / _EXPECTED_PACKAGES, 1)
            progress(0.1 + 0.55 * share, f"Downloading packages ({len(collected)} so far)")
        elif line.startswith("Installing collected"):
            progress(0.7, "Installing the packages")

    progress(0.1, "Downloading packages")
    pip = [str(program_in(folder, "python")), "-I", "-u", "-X", "utf8", "-m", "pip", "install", *_PIP_OPTIONS]
    ended = runner.run([*pip, f"{bundle.wheel()}[cluster]"], follow)
    if not ended.succeeded:
        raise EngineError(_cause(ended.lines))


def _cause(lines: list[str]) -> str:
    for signs, sentence in _CAUSES:
        if any(sign in line for sign in signs for line in lines):
            return sentence
    return "The packages could not be installed. The details end with the reason."


def _check(folder: Path, runner: Runner, log: Log) -> None:
    check_version(command_in(folder), runner)
    if not runner.run([program_in(folder, "python"), "-I", "-c", _IMPORTS], log).succeeded:
        raise EngineError("The packages were installed but do not load. The details end with the reason.")
