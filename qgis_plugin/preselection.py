"""Opens a tool's dialog with the project's layer called "routes" already chosen for the routes, and so on."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsMapLayer, QgsProcessingAlgorithm, QgsProject, QgsRasterLayer

from .bundle import Declaration, processing_name
from .legend import is_result
from .result_files import LAYER_KINDS


def preselect_layers(algorithm: QgsProcessingAlgorithm) -> None:
    """For the one copy of an algorithm that a dialog is about to show. The user's own layers come before results.

    Only a required input gets a layer. An optional one that was left as it opened would change the result unseen.
    """
    nodes = sorted(QgsProject.instance().layerTreeRoot().findLayers(), key=is_result)
    layers = [node.layer() for node in nodes if node.layer()]
    for declared in algorithm.tool["parameters"]:
        if declared["kind"] in LAYER_KINDS and declared["required"]:
            fitting = [layer for layer in layers if _fits(layer, declared)]
            if fitting:
                algorithm.parameterDefinition(processing_name(declared)).setGuiDefaultValueOverride(fitting[0].id())


def _fits(layer: QgsMapLayer, declared: Declaration) -> bool:
    names = {layer.name().casefold(), Path(layer.source().partition("|")[0]).stem.casefold()}
    is_raster, is_spatial = isinstance(layer, QgsRasterLayer), layer.isSpatial()
    is_right_kind = {"raster": is_raster, "layer": is_spatial and not is_raster, "table": not is_raster}
    return declared["name"] in names and is_right_kind[declared["kind"]]
