"""birdpop in QGIS: a Processing provider whose algorithms run the ``birdpop`` command in a child process."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. `iface` is None under ``qgis_process``."""
    from .plugin import BirdpopPlugin

    return BirdpopPlugin(iface)
