"""Puts a run's layers on the map: named, styled, and in a group with the first declared on top."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import QTimer

from . import compat
from .bundle import Declaration, processing_name
from .definitions import LAYER_KINDS
from .layer_files import TYPED_COLUMNS
from .styles import apply_style

_RANK = "birdpop/rank"
# Processing calls a finisher after its algorithm is gone, and does not keep the Python object alive.
_finishers: list[_Finisher] = []


@dataclass(frozen=True)
class _Place:
    """Where a layer goes in the legend. Areas under a raster start hidden, or they would show through its zeros."""

    group: str
    rank: int
    is_under_raster: bool


def load_results(tool: Declaration, written: dict[str, str], context: QgsProcessingContext, *, add: bool) -> None:
    """Refresh the layers whose files were replaced and, with `add`, have Processing load the others."""
    project = context.project()
    group = _unused_name(tool["title"], project)
    has_raster = False
    for rank, output in enumerate(tool["outputs"]):
        path = written.get(processing_name(output))
        if path is None or output["kind"] not in LAYER_KINDS:
            continue
        earlier = _layers_of(Path(path), project)
        for layer in earlier:
            _refresh(layer, output)
        if add and output["shown"] and not earlier:
            source = path + TYPED_COLUMNS if output["kind"] == "table" else path
            context.addLayerToLoadOnCompletion(source, _details(output, _Place(group, rank, has_raster), project))
            has_raster = has_raster or output["kind"] == "raster"


def layers_from(folder: Path, tool: Declaration, project: QgsProject | None) -> list[QgsMapLayer]:
    """The project's layers whose files a run into `folder` would replace."""
    outputs = [] if project is None else tool["outputs"]
    return [layer for output in outputs for layer in _layers_of(folder / output["file"], project)]


def _layers_of(path: Path, project: QgsProject) -> list[QgsMapLayer]:
    return [layer for layer in project.mapLayers().values() if Path(layer.source().partition("|")[0]) == path]


def _refresh(layer: QgsMapLayer, output: Declaration) -> None:
    """Without this the map would go on showing the earlier run's numbers."""
    layer.reload()
    layer.setDataSource(layer.source(), layer.name(), layer.providerType())
    apply_style(layer, output["style"])


def _unused_name(title: str, project: QgsProject) -> str:
    name, number = title, 1
    while project.layerTreeRoot().findGroup(name) is not None:
        number += 1
        name = f"{title} ({number})"
    return name


def _details(output: Declaration, place: _Place, project: QgsProject) -> QgsProcessingContext.LayerDetails:
    details = QgsProcessingContext.LayerDetails(output["label"], project, processing_name(output))
    details.forceName = True
    _finishers.append(_Finisher(output, place))
    details.setPostProcessor(_finishers[-1])
    return details


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, output: Declaration, place: _Place) -> None:
        super().__init__()
        self._output, self._place = output, place

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        apply_style(layer, self._output["style"])
        # Some versions of QGIS put the layer in the legend only after this call.
        QTimer.singleShot(0, partial(_move, layer.id(), self._place, context.project()))


def _move(layer_id: str, place: _Place, project: QgsProject) -> None:
    root = project.layerTreeRoot()
    node = root.findLayer(layer_id)
    if node is None:
        return
    layer = node.layer()
    group = root.findGroup(place.group) or root.insertGroup(0, place.group)
    moved = group.insertLayer(sum(child.customProperty(_RANK, 0) < place.rank for child in group.children()), layer)
    moved.setCustomProperty(_RANK, place.rank)
    if place.is_under_raster and (isinstance(layer, QgsRasterLayer) or layer.geometryType() == compat.POLYGON):
        moved.setItemVisibilityChecked(False)
    node.parent().removeChildNode(node)
