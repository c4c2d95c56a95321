"""Lets go of earlier results for the moment in which a run replaces them: Windows cannot replace an open file."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsMapLayer, QgsMapLayerStyle, QgsProject, QgsRasterLayer

from .bundle import Declaration
from .result_files import CLOSED_SOURCE, file_of, result_of

_NO_CELLS = (
    '<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand dataType="Byte" band="1">'
    "<NoDataValue>0</NoDataValue></VRTRasterBand></VRTDataset>"
)
_closed: dict[str, tuple[Path, str, QgsMapLayerStyle]] = {}


def close_results(tool: Declaration, folder: Path, project: QgsProject) -> None:
    """The layers keep their place in the project. One that is being edited stays open, so that no edit is lost."""
    for layer in project.mapLayers().values():
        if layer.id() in _closed or layer.isEditable() or not _is_replaced(layer, tool, folder):
            continue
        style, source = QgsMapLayerStyle(), layer.source()
        style.readFromLayer(layer)
        _closed[layer.id()] = folder, layer.providerType(), style
        layer.setCustomProperty(CLOSED_SOURCE, source)
        stand_in = (_NO_CELLS, "gdal") if isinstance(layer, QgsRasterLayer) else ("None", "memory")
        layer.setDataSource(stand_in[0], layer.name(), stand_in[1])


def reopen_results(folder: Path, project: QgsProject) -> None:
    """Give the closed layers their files and their looks again. One whose file is gone leaves the project."""
    for layer_id in [name for name, (owner, *_) in _closed.items() if owner == folder]:
        _, provider, style = _closed.pop(layer_id)
        layer = project.mapLayer(layer_id)
        if layer is not None and file_of(layer).exists():
            layer.setDataSource(layer.customProperty(CLOSED_SOURCE), layer.name(), provider)
            style.writeToLayer(layer)
            layer.removeCustomProperty(CLOSED_SOURCE)
        elif layer is not None:
            project.removeMapLayer(layer_id)


def _is_replaced(layer: QgsMapLayer, tool: Declaration, folder: Path) -> bool:
    file = file_of(layer)
    if file.parent == folder:
        return any(output["file"] == file.name for output in tool["outputs"])
    return tool["resumes"] and file.parent.parent == folder and result_of(layer) is not None
