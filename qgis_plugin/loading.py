"""Puts a run's layers on the map: named, styled, and in a group with the first declared on top."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsLayerTreeGroup,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
)

from .bundle import Declaration, processing_name
from .definitions import LAYER_KINDS
from .layer_files import TYPED_COLUMNS
from .styles import apply_style

_RANK = "birdpop/rank"
# Processing calls a finisher after its algorithm is gone, and does not keep the Python object alive.
_waiting: list[_Finisher] = []


def load_results(tool: Declaration, written: dict[str, str], context: QgsProcessingContext, *, add: bool) -> None:
    """Refresh the layers whose files were replaced and, with `add`, have Processing load the others."""
    project = context.project()
    group = _unused_name(tool["title"], project)
    for rank, output in enumerate(tool["outputs"]):
        path = written.get(processing_name(output))
        if path is None or output["kind"] not in LAYER_KINDS:
            continue
        earlier = _layers_of(Path(path), project)
        for layer in earlier:
            _refresh(layer, output)
        if add and output["shown"] and not earlier:
            source = path + TYPED_COLUMNS if output["kind"] == "table" else path
            context.addLayerToLoadOnCompletion(source, _details(output, group, rank, project))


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


def _details(output: Declaration, group: str, rank: int, project: QgsProject) -> QgsProcessingContext.LayerDetails:
    details = QgsProcessingContext.LayerDetails(output["label"], project, processing_name(output))
    details.forceName = True
    qgis_groups = hasattr(details, "layerSortKey")  # From QGIS 3.32.
    if qgis_groups:
        details.groupName, details.layerSortKey = group, -rank
    _waiting.append(_Finisher(output, None if qgis_groups else group, rank))
    details.setPostProcessor(_waiting[-1])
    return details


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, output: Declaration, group: str | None, rank: int) -> None:
        super().__init__()
        self._output, self._group, self._rank = output, group, rank

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        apply_style(layer, self._output["style"])
        if self._group is not None:
            self._move(layer, context.project().layerTreeRoot())

    def _move(self, layer: QgsMapLayer, root: QgsLayerTreeGroup) -> None:
        node = root.findLayer(layer.id())
        if node is None:
            return
        group = root.findGroup(self._group) or root.insertGroup(0, self._group)
        above = sum(child.customProperty(_RANK, 0) < self._rank for child in group.children())
        group.insertLayer(above, layer).setCustomProperty(_RANK, self._rank)
        node.parent().removeChildNode(node)
