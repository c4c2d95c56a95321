"""Builds the engine in the user's profile, from the first Python that turns out to work."""

from __future__ import annotations

import errno
import shutil
import tempfile
from pathlib import Path
from typing import Callable

from .. import bundle
from . import pythons
from .causes import DISK_FULL
from .certificates import Trust
from .job import Choices, Job, Unsuited
from .locate import program_in, record_built
from .packages import install_packages
from .process import EngineError, Runner
from .pythons import OLDEST, Identity, Python, identify
from .uv import make_with_uv
from .venvs import LacksVenv, make_environment
from .wheels import versions_in, wheel_folder

_PREFIX = "engine-"
_GET_A_PYTHON = "Python 3.12 from python.org will do. Once it is installed, try again or name it under Other ways."


def build_engine(
    choices: Choices, runner: Runner, trust: Trust, progress: Callable[[float, str], None], log: Callable[[str], None]
) -> None:
    """Build it in a new folder. An earlier engine stays in use until the new one is known to work."""
    try:
        wheels = wheel_folder(choices.wheels) if choices.wheels else None
        bundle.home().mkdir(parents=True, exist_ok=True)
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=bundle.home()))
        try:
            with tempfile.TemporaryDirectory(dir=bundle.home()) as scratch:
                _build(Job(folder, Path(scratch), runner, trust, progress, log), choices.python, wheels)
            record_built(folder)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
    except OSError as error:
        unwritten = f"The engine could not be written to {bundle.home()} ({error.strerror})."
        raise EngineError(DISK_FULL if error.errno in (errno.ENOSPC, errno.EDQUOT) else unwritten) from error
    for earlier in set(bundle.home().glob(f"{_PREFIX}*")) - {folder}:
        shutil.rmtree(earlier, ignore_errors=True)


def _build(job: Job, named: str, wheels: Path | None) -> None:
    """A fault of the network or the disk ends it at once. A fault of one Python leads to the next."""
    job.progress(0.02, "Making a Python environment")
    recent, refusals = _survey(job, named, wheels)
    failed_installs: list[Unsuited] = []
    needs_another = False
    for identity, python in recent:
        job.log(f"Trying {python.name} ({identity.number})")
        faults = refusals
        try:
            make_environment(python, job)
            faults = failed_installs
            return install_packages(job, wheels, str(identity))
        except Unsuited as fault:
            job.log(str(fault))
            faults.append(fault)
            needs_another = needs_another or not isinstance(fault, LacksVenv)
    last_resort = ""
    if not (named or wheels):
        try:
            make_with_uv(job, must_download=needs_another)
        except EngineError as error:
            if str(error) == DISK_FULL:
                raise
            last_resort = str(error)
            job.log(last_resort)
        else:
            made = Python("uv's Python", (str(program_in(job.folder, "python")),))
            return install_packages(job, None, str(identify(made, job)))
    if failed_installs:
        raise failed_installs[0]
    raise EngineError(_no_python(refusals, last_resort, named, wheels))


def _survey(job: Job, named: str, wheels: Path | None) -> tuple[list[tuple[Identity, Python]], list[Unsuited]]:
    """The Pythons that are recent enough, and what is wrong with the others.

    QGIS's own comes last, since an engine made from it must be made again when QGIS is replaced. With a folder of
    wheels, those that the wheels are for come first.
    """
    own = pythons.qgis_python()
    candidates = [pythons.named_python(named)] if named else [*pythons.machine_pythons(job.runner), own]
    found: dict[Identity, Python] = {}
    refusals = []
    for python in filter(None, candidates):
        try:
            identity = identify(python, job)
            if identity not in found or python is own:
                found[identity] = python
        except Unsuited as fault:
            job.log(str(fault))
            # Launchers and stubs answer for Pythons that are not installed.
            if named or python is own:
                refusals.append(fault)
    old = [f"{python.name} is {each.number}" for each, python in found.items() if each.version < OLDEST]
    if old:
        refusals.append(Unsuited(f"Python 3.11 or newer is needed, but {' and '.join(old)}."))
        job.log(str(refusals[-1]))
    wanted = versions_in(wheels) if wheels else set()
    recent = [(each, python) for each, python in found.items() if each.version >= OLDEST]
    return sorted(recent, key=lambda pair: pair[0].version[:2] not in wanted), refusals


def _no_python(refusals: list[Unsuited], last_resort: str, named: str, wheels: Path | None) -> str:
    found = " ".join(map(str, refusals)) or "No Python was found on this computer."
    if named:
        return f"{found} Name another Python under Other ways, or clear the box."
    if wheels:
        return f"{found} With a folder of wheels no Python is downloaded. {_GET_A_PYTHON}"
    return f"{found}\n\n{last_resort}\n\n{_GET_A_PYTHON}"
