"""Clicking on the map, and drawing a polygon on it."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsPointXY
from qgis.gui import QgsMapCanvas, QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtGui import QColor

from ... import compat


def highlighter(canvas: QgsMapCanvas) -> QgsRubberBand:
    band = QgsRubberBand(canvas, compat.POLYGON)
    band.setStrokeColor(QColor("#d55e00"))
    band.setFillColor(QColor(213, 94, 0, 25))
    band.setWidth(3)
    band.setIcon(compat.CIRCLE_ICON)
    band.setIconSize(18)
    return band


class ClickTool(QgsMapTool):
    clicked = pyqtSignal(QgsGeometry)

    def canvasReleaseEvent(self, event: Any) -> None:
        self.clicked.emit(QgsGeometry.fromPointXY(event.mapPoint()))


class PolygonTool(QgsMapTool):
    """A click adds a corner, and a right click or a double click ends the polygon. Escape starts again."""

    drawn = pyqtSignal(QgsGeometry)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.sketch = highlighter(canvas)
        self._corners: list[QgsPointXY] = []
        self._has_just_ended = False

    def canvasReleaseEvent(self, event: Any) -> None:
        if self._has_just_ended:
            self._has_just_ended = False
        elif event.button() == compat.RIGHT_BUTTON:
            self._end()
        else:
            self._corners.append(event.mapPoint())
            self._draw(self._corners)

    def canvasDoubleClickEvent(self, event: Any) -> None:
        self._has_just_ended = True
        self._end()

    def canvasMoveEvent(self, event: Any) -> None:
        if self._corners:
            self._draw([*self._corners, event.mapPoint()])

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == compat.ESCAPE:
            self._clear()

    def deactivate(self) -> None:
        self._clear()
        super().deactivate()

    def _draw(self, corners: list[QgsPointXY]) -> None:
        self.sketch.reset(compat.POLYGON)
        for corner in corners:
            self.sketch.addPoint(corner)

    def _end(self) -> None:
        if len(self._corners) >= 3:
            self.drawn.emit(QgsGeometry.fromPolygonXY([[*self._corners, self._corners[0]]]))
            self._clear()

    def _clear(self) -> None:
        self._corners = []
        self.sketch.reset(compat.POLYGON)
