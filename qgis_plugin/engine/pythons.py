"""The Pythons that an engine might be made from: the user's choice, those of the machine, and QGIS's own."""

from __future__ import annotations

import os
import shutil
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Iterator

from .job import Job, Unsuited
from .libraries import with_libraries
from .process import Runner

OLDEST = (3, 11)
# Those that have been out longest come first, since every dependency has wheels for them.
_VERSIONS = ("3.13", "3.12", "3.11")
# Python 2 can answer it too.
_DESCRIBE = (
    "import sys, sysconfig; print('python|%d.%d.%d|' % sys.version_info[:3] + sysconfig.get_platform() + '|' "
    "+ repr(getattr(sys, 'base_prefix', sys.prefix)))"
)
# A desktop program's PATH often lacks these.
_USUAL_FOLDERS = ("~/.local/bin", "/opt/homebrew/bin", "/usr/local/bin")
# On macOS this is a stub that offers to install Xcode.
_APPLE_STUB = "/usr/bin/python3"


@dataclass(frozen=True)
class Python:
    """`words` start it. QGIS's may start only when told its `home`, and with the DLLs of `libraries`."""

    name: str
    words: tuple[str, ...]
    home: str = ""
    libraries: tuple[str, ...] = ()

    def runner(self, runner: Runner) -> Runner:
        # The second keeps Windows's launcher from downloading a Python that it lacks.
        own = {"PYTHONSAFEPATH": "1", "PYTHON_MANAGER_AUTOMATIC_INSTALL": "false", "PYTHONIOENCODING": "utf-8"}
        runner = runner.adding({**own, "PYTHONHOME": self.home} if self.home else own)
        return replace(runner, environment=with_libraries(runner.environment, self.libraries))

    def command(self, *arguments: str | Path) -> list[str | Path]:
        """It reads no packages of the user's, and writes nothing beside its own modules."""
        return [*self.words, "-s", "-B", *arguments]


@dataclass(frozen=True)
class Identity:
    """What a Python says of itself. Two commands that say the same are one Python."""

    version: tuple[int, ...]
    platform: str
    prefix: str

    @property
    def number(self) -> str:
        return ".".join(map(str, self.version))

    def __str__(self) -> str:
        return f"Python {self.version[0]}.{self.version[1]} on {self.platform}"


def identify(python: Python, job: Job) -> Identity:
    ended = python.runner(job.runner).run(python.command("-c", _DESCRIBE))
    answers = [line.split("|", 3)[1:] for line in ended.lines if line.startswith("python|")]
    if not (ended.succeeded and answers):
        raise Unsuited(f"{python.name} does not run ({ended.last_words}).")
    number, platform, prefix = answers[0]
    return Identity(tuple(map(int, number.split("."))), platform, prefix)


def named_python(path: str) -> Python:
    program, own = Path(path).expanduser(), qgis_python()
    return own if own and Path(own.words[0]) == program else Python(path, (str(program),))


def machine_pythons(runner: Runner) -> Iterator[Python]:
    launcher = find_program("py", runner) if os.name == "nt" else None
    if launcher:
        yield from (Python(f"py -{version}", (launcher, f"-{version}")) for version in (*_VERSIONS, "3"))
    for version in (*_VERSIONS, "3", ""):
        found = find_program(f"python{version}", runner)
        if found and not (sys.platform == "darwin" and found == _APPLE_STUB):
            yield Python(found, (found,))


def qgis_python() -> Python | None:
    """The interpreter of the Python that QGIS runs. On Windows and macOS ``sys.executable`` is QGIS itself."""
    home, versioned = Path(sys.base_prefix), f"python{sys.version_info[0]}.{sys.version_info[1]}"
    beside_qgis = Path(sys.executable).parent
    places = (
        home / "python.exe",
        home / "bin" / versioned,
        beside_qgis / versioned,
        beside_qgis / "bin" / versioned,
        home / "bin" / "python3",
    )
    program = next((place for place in places if place.is_file()), None)
    if program is None:
        return None
    # OSGeo4W's, whose Python is in apps/Python312, and conda's.
    dlls = home.parent.parent / "bin" if home.parent.name.lower() == "apps" else home / "Library" / "bin"
    libraries = (str(dlls),) if program.suffix == ".exe" and dlls.is_dir() else ()
    return Python("QGIS's Python", (str(program),), str(home), libraries)


def find_program(program: str, runner: Runner) -> str | None:
    folders = [runner.environment["PATH"], *(str(Path(folder).expanduser()) for folder in _USUAL_FOLDERS)]
    return shutil.which(program, path=os.pathsep.join(folders))
