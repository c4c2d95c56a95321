"""Adds birdpop to QGIS, and takes it away again."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .desktop.menu import Desktop
from .provider import BirdpopProvider


class BirdpopPlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self.provider: BirdpopProvider | None = None
        self.desktop: Desktop | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = BirdpopProvider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()
        self.desktop = Desktop(self._iface, self.provider)

    def unload(self) -> None:
        if self.desktop is not None:
            self.desktop.remove()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider("birdpop")
        self.provider = self.desktop = None
