"""What the zip carries beside the code, and the plugin's folder in the user's profile."""

from __future__ import annotations

import json
import zlib
from functools import lru_cache
from pathlib import Path
from typing import Any, Dict

from qgis.core import QgsApplication
from qgis.PyQt.QtGui import QIcon

Declaration = Dict[str, Any]
"""A tool, parameter, output or style, as ``birdpop --describe`` gives it."""

FOLDER = Path(__file__).parent
ICON = FOLDER / "icon.svg"


@lru_cache(maxsize=None)
def _description() -> Declaration:
    return json.loads((FOLDER / "tools.json").read_text(encoding="utf-8"))


def tools() -> list[Declaration]:
    return _description()["tools"]


def version() -> str:
    return _description()["version"]


def wheel() -> Path:
    return next(FOLDER.glob(f"birdpop-{version()}-*.whl"))


def sample_mark() -> str:
    """Differs whenever the sample project does."""
    return f"{version()}-{zlib.crc32((FOLDER / 'sample_layers' / 'birdpop.qgz').read_bytes()):08x}"


def help_url(page: str) -> str:
    """A page of the manual that the plugin carries, so Help needs no network."""
    return (FOLDER / "help" / f"{page}.html").resolve().as_uri()


def number_of(tool: Declaration) -> tuple[int, int]:
    """The places of a tool's group, and of the tool in that. The toolbox sorts by name, so names begin with these."""
    groups = list(dict.fromkeys(one["group_id"] for one in tools()))
    members = [one["name"] for one in tools() if one["group_id"] == tool["group_id"]]
    return groups.index(tool["group_id"]) + 1, members.index(tool["name"]) + 1


def icon() -> QIcon:
    return QIcon(str(ICON))


def home() -> Path:
    """Holds the engine and the sample project. It outlives an upgrade, which replaces the plugin's own folder."""
    return Path(QgsApplication.qgisSettingsDirPath()).resolve() / "birdpop"


def processing_name(declared: Declaration) -> str:
    """The name of a parameter or output in Processing: ``BUFFER_M``, ``DENSITY_TIF``."""
    return declared["name"].upper()
