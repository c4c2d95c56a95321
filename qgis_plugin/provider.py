"""The ``birdpop`` entry of the Processing toolbox."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProcessingProvider, QgsProject
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QIcon

from . import bundle
from .algorithm import ToolAlgorithm
from .loading import refresh_results


class BirdpopProvider(QgsProcessingProvider):
    """Its signals let the desktop answer a run, from any thread, while the algorithms know nothing of windows."""

    engine_wanted = pyqtSignal()
    tool_finished = pyqtSignal(list, int)
    files_replaced = pyqtSignal(object, object, object, object)

    def __init__(self) -> None:
        super().__init__()
        self.files_replaced.connect(self._refresh)

    def _refresh(self, tool: bundle.Declaration, folder: Path, written: dict[str, str], project: QgsProject) -> None:
        """The step of a model ends on a background thread, from which the signal brings it to the main one."""
        refresh_results(tool, folder, written, project)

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
