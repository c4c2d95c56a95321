"""A folder of wheels, from which a computer without internet is set up."""

from __future__ import annotations

import re
import sys
from pathlib import Path

from .. import bundle
from .process import EngineError
from .pythons import OLDEST


def wheel_folder(named: str) -> Path:
    folder = Path(named).expanduser().absolute()
    if not folder.is_dir():
        raise EngineError(f"There is no folder {named}. Correct or clear the folder of wheels under Other ways.")
    if not any(folder.glob("*.whl")):
        raise EngineError(f"{named} holds no wheels (.whl files). Fill it as Other ways says, or clear the box.")
    return folder


def versions_in(folder: Path) -> set[tuple[int, ...]]:
    """The versions of Python that the wheels were compiled for, such as ``(3, 12)``."""
    tags = (re.search(r"-cp3(\d+)-cp3", wheel.name) for wheel in folder.glob("*.whl"))
    return {(3, int(tag[1])) for tag in tags if tag}


def likely_version() -> str:
    """The Python to fill the folder for: QGIS's own where that will do, since the computer is sure to have it."""
    return "{}.{}".format(*(sys.version_info[:2] if sys.version_info >= OLDEST else (3, 12)))


def download_command() -> str:
    return f'python -m pip download --only-binary=:all: -d wheels "{bundle.wheel().name}[cluster]"'
