"""The panel's list of results: those on the map, and any folder that the user opens."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox

from ... import compat
from ...result_files import ResultFolder, result_in, result_of


class ResultChoice(QComboBox):
    chosen = pyqtSignal()

    def __init__(self) -> None:
        super().__init__(minimumContentsLength=12)
        self.setSizeAdjustPolicy(compat.FIT_MINIMUM_CONTENTS)
        self.activated.connect(self.chosen)

    @property
    def result(self) -> ResultFolder | None:
        return result_in(Path(self.currentData())) if self.currentData() else None

    def showPopup(self) -> None:
        self.list_results(self.result)
        super().showPopup()

    def list_results(self, wanted: ResultFolder | None) -> None:
        """Choose `wanted`, or else the result that is highest on the map."""
        on_map = (result_of(node.layer()) for node in QgsProject.instance().layerTreeRoot().findLayers())
        results = {result.folder: result for result in (*on_map, wanted) if result}
        self.clear()
        for folder, result in results.items():
            self.addItem(f"{result.tool['title']} ({folder.name})", str(folder))
        self.setCurrentIndex(self.findData(str(wanted.folder)) if wanted else 0)
