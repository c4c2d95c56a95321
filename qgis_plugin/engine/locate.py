"""Which engine to run: ``BIRDPOP_ENGINE``, else the command named in the settings, else the one that was set up."""

from __future__ import annotations

import hashlib
import json
import os
import re
import shutil
from pathlib import Path

from qgis.core import QgsSettings

from .. import bundle
from .process import EngineError, Runner

ENGINE_VARIABLE = "BIRDPOP_ENGINE"
ENGINE_SETTING = "birdpop/engine"
PYTHON_SETTING = "birdpop/python"
WHEELS_SETTING = "birdpop/wheels"
SET_UP_ENTRY = "Plugins > birdpop > Set Up the Engine"
_RECORD = "engine.json"


def named_engine() -> str:
    """The existing command that the user has named, or nothing."""
    return (os.environ.get(ENGINE_VARIABLE) or QgsSettings().value(ENGINE_SETTING, "", type=str)).strip()


def engine_command() -> list[str]:
    """The words that start the engine. Nothing is run, so `check_version` must follow."""
    named = named_engine()
    if not named:
        return command_in(_built_environment())
    found = shutil.which(str(Path(named).expanduser()))
    if found is None:
        place = ENGINE_VARIABLE if os.environ.get(ENGINE_VARIABLE) else SET_UP_ENTRY
        raise EngineError(f"There is no birdpop command at {named}. Correct or clear it in {place}.")
    return [found]


def engine_problem() -> str:
    """Why `engine_command` has no answer, or nothing."""
    try:
        engine_command()
    except EngineError as error:
        return str(error)
    return ""


def check_version(command: list[str], runner: Runner) -> None:
    """Refuse an engine of another version, whose options may not be those of the dialogs."""
    ended = runner.run([*command, "--version"])
    versions = [line.split()[-1] for line in ended.lines if line.startswith("birdpop ")]
    if not (ended.succeeded and versions):
        raise EngineError(f"{command[0]} is not a working birdpop command ({ended.last_words}). See {SET_UP_ENTRY}.")
    if versions[0] != bundle.version():
        raise EngineError(
            f"The engine {command[0]} is birdpop {versions[0]}, but this plugin needs {bundle.version()}. "
            f"Install that version there, or let {SET_UP_ENTRY} build one."
        )


def program_in(environment: Path, name: str) -> Path:
    return environment / "Scripts" / f"{name}.exe" if os.name == "nt" else environment / "bin" / name


def command_in(environment: Path) -> list[str]:
    """Through Python, because a script's first line cannot hold every folder name."""
    return [str(program_in(environment, "python")), "-I", "-X", "utf8", "-m", "birdpop_core"]


def record_built(environment: Path) -> None:
    """Make this the engine from now on."""
    draft = environment / _RECORD
    draft.write_text(json.dumps({"format": 1, "folder": environment.name, "wheel": _wheel_digest()}), encoding="utf-8")
    draft.replace(bundle.home() / _RECORD)


def _built_environment() -> Path:
    try:
        record = json.loads((bundle.home() / _RECORD).read_text(encoding="utf-8"))
        environment, digest = bundle.home() / record["folder"], record["wheel"]
    except (OSError, ValueError, KeyError):
        raise EngineError(
            f"The birdpop engine is not set up yet. Choose {SET_UP_ENTRY}, "
            f"or name an existing birdpop command in {ENGINE_VARIABLE}."
        ) from None
    if digest != _wheel_digest():
        raise EngineError(f"The engine was set up for another version of the plugin. Choose {SET_UP_ENTRY}.")
    if not (program_in(environment, "python").exists() and _has_its_python(environment)):
        raise EngineError(f"The engine, or the Python it was built with, has been removed. Choose {SET_UP_ENTRY}.")
    return environment


def _has_its_python(environment: Path) -> bool:
    """On Windows the environment's ``python.exe`` is a copy, which outlives a QGIS that a newer one has replaced."""
    try:
        settings = (environment / "pyvenv.cfg").read_text(encoding="utf-8", errors="replace")
    except OSError:
        return False
    return all(Path(home.strip()).is_dir() for home in re.findall(r"^home *=(.+)$", settings, re.MULTILINE))


def _wheel_digest() -> str:
    return hashlib.sha256(bundle.wheel().read_bytes()).hexdigest()
