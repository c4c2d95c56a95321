"""Opens a dialog with the project's layer called "routes" already chosen for the routes, and so on."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication, QgsMapLayer, QgsProcessingParameterDefinition, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QThread

from .bundle import Declaration
from .definitions import LAYER_KINDS
from .legend import is_result


def preselect_layers(tool: Declaration, definitions: list[QgsProcessingParameterDefinition]) -> None:
    """Only what a dialog first shows is changed: a script or a model gets no layer that it did not name.

    The user's own layers come before results. An input that is only for some choices gets none, since the choice
    is not yet made.
    """
    if QThread.currentThread() != QgsApplication.instance().thread():
        return
    nodes = sorted(QgsProject.instance().layerTreeRoot().findLayers(), key=is_result)
    layers = [node.layer() for node in nodes if node.layer()]
    for declared, definition in zip(tool["parameters"], definitions):
        if declared["kind"] in LAYER_KINDS and not declared["advanced"] and not declared["only_for"]:
            fitting = [layer for layer in layers if _fits(layer, declared)]
            if fitting:
                definition.setGuiDefaultValueOverride(fitting[0].id())


def _fits(layer: QgsMapLayer, declared: Declaration) -> bool:
    names = {layer.name().casefold(), Path(layer.source().partition("|")[0]).stem.casefold()}
    is_raster, is_spatial = isinstance(layer, QgsRasterLayer), layer.isSpatial()
    is_right_kind = {"raster": is_raster, "layer": is_spatial and not is_raster, "table": not is_raster}
    return declared["name"] in names and is_right_kind[declared["kind"]]
