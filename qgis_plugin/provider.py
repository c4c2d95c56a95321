"""The ``birdpop`` entry of the Processing toolbox."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QIcon

from . import bundle
from .algorithm import ToolAlgorithm


class BirdpopProvider(QgsProcessingProvider):
    """Its signals let the desktop answer a run, from any thread, while the algorithms know nothing of windows."""

    engine_wanted = pyqtSignal()
    tool_finished = pyqtSignal(object, list, int)
    #: Has a function called on the main thread, which alone may change layers. Calls keep their order.
    on_main_thread = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.on_main_thread.connect(self._call)

    def _call(self, function: Callable[[], None]) -> None:
        function()

    def id(self) -> str:
        return "birdpop"

    def name(self) -> str:
        return "birdpop"

    def longName(self) -> str:
        return "birdpop (bird counts into population sizes, trends and maps)"

    def versionInfo(self) -> str:
        return bundle.version()

    def icon(self) -> QIcon:
        return bundle.icon()

    def svgIconPath(self) -> str:
        return str(bundle.ICON)

    def loadAlgorithms(self) -> None:
        for tool in bundle.tools():
            self.addAlgorithm(ToolAlgorithm(tool))
