"""Installs the plugin's wheel and its dependencies into the new environment, and checks that they load."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from .. import bundle
from . import pips
from .causes import SEE_DETAILS, missing_package, network_cause
from .job import Job, Unsuited
from .locate import check_version, command_in
from .process import EngineError
from .venvs import python_in
from .wheels import versions_in

_EXPECTED_PACKAGES = 60
_IMPORTS = "import distributed, exactextract, geopandas, matplotlib.figure, numba, pyogrio, rasterio, sklearn"


def install_packages(job: Job, wheels: Path | None, python: str) -> None:
    """From the folder `wheels` alone if there is one. `python` describes the environment's, for the user."""
    stage = "Reading the wheels" if wheels else "Downloading packages"
    collected = []

    def follow(line: str) -> None:
        job.log(line)
        if line.startswith("Processing " if wheels else "Collecting "):
            collected.append(line)
            share = min(len(collected) / _EXPECTED_PACKAGES, 1)
            job.progress(0.1 + 0.55 * share, f"{stage} ({len(collected)} so far)")
        elif line.startswith("Installing collected"):
            job.progress(0.7, "Installing the packages")

    job.progress(0.1, stage)
    words = python_in(job.folder)
    if wheels:
        runner, source = pips.offline(job.runner), ["--find-links", wheels.as_uri()]
    else:
        runner, source = pips.online(job.runner, pips.read_settings(words, job.runner), job), []
    ended = replace(job, log=follow).run([*words, *pips.INSTALL, *source, f"{bundle.wheel()}[cluster]"], runner)
    if not ended.succeeded:
        raise _failure(ended.lines, wheels, python, job)
    job.progress(0.9, "Checking the engine")
    loaded = job.run([*words, "-c", _IMPORTS])
    if not loaded.succeeded:
        raise Unsuited(
            f"The packages were installed for {python} but do not load ({loaded.last_words}). "
            "Name another Python under Other ways."
        )
    check_version(command_in(job.folder), job.runner)


def _failure(lines: list[str], wheels: Path | None, python: str, job: Job) -> EngineError:
    cause, missing = network_cause(lines, job.proxy, job.trust.unread), missing_package(lines)
    if cause and not wheels:
        return EngineError(cause)
    if missing and wheels:
        versions = " and ".join(f"{major}.{minor}" for major, minor in sorted(versions_in(wheels)))
        holds = f" Its wheels are for Python {versions}." if versions else ""
        return Unsuited(
            f"The folder {wheels} has no wheel of {missing} for {python}.{holds} Fill it again as Other ways says, "
            "on the same kind of computer and with that version of Python."
        )
    if missing:
        return Unsuited(
            f"The package server offers no wheel of {missing} for {python}. Name another Python, such as a 64-bit "
            "3.12, under Other ways. If your office filters packages, ask for this one to be allowed."
        )
    errors = [line[len("ERROR: ") :] for line in lines if line.startswith("ERROR: ")]
    return EngineError(f"The packages could not be installed. {errors[-1] if errors else SEE_DETAILS}")
