"""Plays a result's years on QGIS's temporal controller."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsInterval, QgsMapLayer, QgsProject, QgsRasterLayer
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtWidgets import QDockWidget

from .. import compat, legend
from ..bundle import Declaration
from ..loading import layer_for, show_on_top
from ..looks import is_outlines
from ..result_files import ResultFolder, file_of, result_of
from ..years import time_of, years_of


def yearly_output(result: ResultFolder) -> Declaration | None:
    return next((one for one in result.outputs if one["yearly"]), None)


def play_years(iface: Any, result: ResultFolder, output: Declaration) -> None:
    """Show the yearly layer in place of the result's others, whose labels are of one year, and start the slider."""
    project = QgsProject.instance()
    layer = layer_for(result, output, project)
    labelled = []
    for node in project.layerTreeRoot().findLayers():
        other = node.layer()
        if other and other.isSpatial() and file_of(other).parent == result.folder and node.itemVisibilityChecked():
            if is_outlines(other) and other.labelsEnabled():
                labelled.append(result.output(file_of(other).name))
            node.setItemVisibilityChecked(is_outlines(other) and not other.labelsEnabled())
    for regions in filter(None, labelled):
        show_on_top(result, regions, project)
    legend.show(layer, project)
    years, slider = years_of(layer), iface.mapCanvas().temporalController()
    slider.setNavigationMode(compat.ANIMATED)
    slider.setTemporalExtents(time_of(years[0], years[-1]))
    slider.setFrameDuration(QgsInterval(1, compat.YEARS))
    slider.rewindToStart()
    for dock in iface.mainWindow().findChildren(QDockWidget, "Temporal Controller"):
        dock.setVisible(True)
    slider.playForward()


def year_shown(layer: QgsMapLayer, canvas: QgsMapCanvas) -> int:
    start = canvas.temporalRange().begin()
    return start.date().year() if start.isValid() else years_of(layer)[-1]


def follow_slider(canvas: QgsMapCanvas) -> None:
    """Before 3.38 QGIS cannot itself take a raster's band from the time. A year without a band is left blank."""
    for layer in canvas.layers():
        result = result_of(layer) if isinstance(layer, QgsRasterLayer) else None
        output = result and yearly_output(result)
        if output and output["file"] == file_of(layer).name and hasattr(layer.renderer(), "setBand"):
            years, year = years_of(layer), year_shown(layer, canvas)
            layer.renderer().setOpacity(float(year in years) * (layer.renderer().opacity() or 1))
            layer.renderer().setBand(years.index(year) + 1 if year in years else 1)
            layer.triggerRepaint()
