"""Puts a run's layers on the map, named and styled, and refreshes those whose files it replaced."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProject,
)
from qgis.PyQt.QtCore import QTimer

from . import legend
from .bundle import Declaration, processing_name
from .definitions import LAYER_KINDS
from .layer_files import TYPED_COLUMNS
from .styles import apply_style
from .styles.vectors import split_off_outlines

_ABOVE_ALL = -1
# Processing calls a finisher after its algorithm is gone, and does not keep the Python object alive.
_finishers: list[_Finisher] = []


def load_results(tool: Declaration, folder: Path, written: dict[str, str], context: QgsProcessingContext) -> None:
    """Have Processing load the main layers that are not on the map yet."""
    project = context.project()
    run = legend.run_group(tool["title"], str(folder), project)
    is_under_raster = False
    for rank, output in enumerate(tool["outputs"]):
        path = written.get(processing_name(output))
        if path is None or output["kind"] not in LAYER_KINDS or not output["shown"]:
            continue
        if not _layers_of(Path(path), project):
            details = QgsProcessingContext.LayerDetails(output["label"], project, processing_name(output))
            details.forceName = True
            _finishers.append(_Finisher(output["style"], run, rank, is_under_raster))
            details.setPostProcessor(_finishers[-1])
            context.addLayerToLoadOnCompletion(path + TYPED_COLUMNS if output["kind"] == "table" else path, details)
        is_under_raster = is_under_raster or output["kind"] == "raster"


def refresh_results(tool: Declaration, folder: Path, written: dict[str, str], project: QgsProject) -> None:
    """Without this the map would go on showing an earlier run's numbers. Only the main thread may call it."""
    for output in tool["outputs"]:
        for layer in _layers_of(folder / output["file"], project):
            if processing_name(output) in written:
                layer.reload()
                layer.setDataSource(layer.source(), layer.name(), layer.providerType())
                apply_style(layer, output["style"])
            elif not (folder / output["file"]).exists():
                project.removeMapLayer(layer.id())
    legend.reveal(legend.run_group(tool["title"], str(folder), project), project)


def layers_from(folder: Path, tool: Declaration, project: QgsProject | None) -> list[QgsMapLayer]:
    """The project's layers whose files a run into `folder` would replace."""
    outputs = [] if project is None else tool["outputs"]
    return [layer for output in outputs for layer in _layers_of(folder / output["file"], project)]


def _layers_of(path: Path, project: QgsProject) -> list[QgsMapLayer]:
    return [layer for layer in project.mapLayers().values() if Path(layer.source().partition("|")[0]) == path]


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    """Styles and places one layer. One under a raster starts unticked, or it would show through the zeros."""

    def __init__(self, style: Declaration | None, run: legend.RunGroup, rank: int, is_under_raster: bool) -> None:
        super().__init__()
        self._style, self._run, self._rank, self._is_under_raster = style, run, rank, is_under_raster

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        apply_style(layer, self._style)
        # Some versions of QGIS put the layer in the legend only after this call.
        QTimer.singleShot(0, partial(self._place, layer.id(), context.project()))

    def _place(self, layer_id: str, project: QgsProject) -> None:
        layer = project.mapLayer(layer_id)
        if layer is None:
            return
        is_covered = self._is_under_raster and layer.isSpatial()
        legend.place(layer, self._run, self._rank, project, ticked=not is_covered)
        outlines = split_off_outlines(layer) if is_covered else None
        if outlines is not None:
            legend.place(project.addMapLayer(outlines, False), self._run, _ABOVE_ALL, project, ticked=True)
