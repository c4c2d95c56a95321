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
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QTimer

from . import compat, legend
from .bundle import Declaration, processing_name
from .layer_files import TYPED_COLUMNS
from .looks import borders_of, is_outlines, is_polygons, restyle, split_off_outlines
from .result_files import ResultFolder, file_of, layers_of, result_of
from .years import offer_years

_ABOVE_ALL = -1
_GIVEN_NAME = "birdpop/name"
# Processing calls a finisher after its algorithm is gone, and does not keep the Python object alive.
_finishers: list[_Finisher] = []


def load_results(result: ResultFolder, context: QgsProcessingContext) -> None:
    """Have Processing load the main layers that are not on the map yet."""
    project = context.project()
    run = _run_group(result, project)
    for output in _wanted(result, project):
        details = QgsProcessingContext.LayerDetails(output["label"], project, processing_name(output))
        details.forceName = True
        # Without the hint QGIS first tries a raster as a vector layer, and logs that as an error.
        details.layerTypeHint = compat.RASTER_HINT if output["kind"] == "raster" else compat.VECTOR_HINT
        _finishers.append(_Finisher(result, output, run))
        details.setPostProcessor(_finishers[-1])
        context.addLayerToLoadOnCompletion(_source(result, output), details)


def open_results(result: ResultFolder, project: QgsProject) -> None:
    """`load_results` for a folder that was written earlier."""
    run = _run_group(result, project)
    for output in _wanted(result, project):
        _place(_opened(result, output, project), result, output, run, project)
    legend.reveal(run, project)


def layer_for(result: ResultFolder, output: Declaration, project: QgsProject) -> QgsMapLayer:
    """An output's own layer. If the map has none, it is added unticked."""
    found = [layer for layer in layers_of(result.folder / output["file"], project) if not is_outlines(layer)]
    if not found:
        found = [_opened(result, output, project)]
        legend.place(found[0], _run_group(result, project), _rank(result, output), project, ticked=False)
    return found[0]


def show_on_top(result: ResultFolder, output: Declaration, project: QgsProject) -> None:
    """Make an output's features visible. Polygons that are not yet are drawn as borders over the other results."""
    run, copies = _run_group(result, project), layers_of(result.folder / output["file"], project)
    legend.reveal(run, project)
    if not any(legend.is_shown(copy, project) for copy in copies):
        layer = next((one for one in copies if is_outlines(one) and not one.labelsEnabled()), None) or layer_for(
            result, output, project
        )
        if is_polygons(layer) and not is_outlines(layer):
            layer = project.addMapLayer(borders_of(layer), False)
        legend.place(layer, run, _ABOVE_ALL, project, ticked=True)


def refresh_results(result: ResultFolder, project: QgsProject) -> None:
    """Without this the map would keep an earlier run's classes and names. Only the main thread may call it."""
    declared = {one["file"]: one["label"] for one in result.tool["outputs"]}
    for output in result.outputs:
        for layer in layers_of(result.folder / output["file"], project):
            layer.reload()
            restyle(layer)
            if layer.name() == layer.customProperty(_GIVEN_NAME, declared[output["file"]]):
                _name(layer, output)
    legend.reveal(_run_group(result, project), project)


def _name(layer: QgsMapLayer, output: Declaration) -> None:
    layer.setName(output["label"])
    layer.setCustomProperty(_GIVEN_NAME, output["label"])


def _wanted(result: ResultFolder, project: QgsProject) -> list[Declaration]:
    return [one for one in result.outputs if one["shown"] and not layers_of(result.folder / one["file"], project)]


def _source(result: ResultFolder, output: Declaration) -> str:
    return str(result.folder / output["file"]) + (TYPED_COLUMNS if output["kind"] == "table" else "")


def _opened(result: ResultFolder, output: Declaration, project: QgsProject) -> QgsMapLayer:
    layer = (QgsRasterLayer if output["kind"] == "raster" else QgsVectorLayer)(_source(result, output), output["label"])
    return project.addMapLayer(layer, False)


def _run_group(result: ResultFolder, project: QgsProject) -> legend.RunGroup:
    return legend.run_group(result.tool["title"], str(result.folder), project)


def _rank(result: ResultFolder, output: Declaration) -> int:
    return [one["file"] for one in result.tool["outputs"]].index(output["file"])


def _place(
    layer: QgsMapLayer, result: ResultFolder, output: Declaration, run: legend.RunGroup, project: QgsProject
) -> None:
    """A layer under a raster starts unticked, or it would show through the zeros. So does one that plays the years."""
    rank = _rank(result, output)
    above = [one for one in result.outputs if one["shown"] and _rank(result, one) < rank]
    is_covered = layer.isSpatial() and any(one["kind"] == "raster" for one in above)
    is_surface = output["kind"] == "raster" and not is_covered
    hidden = _polygons_under(result, project) if is_surface else []
    _name(layer, output)
    legend.place(layer, run, rank, project, ticked=not (is_covered or output["yearly"]))
    for outlines in filter(None, [*map(borders_of, hidden), is_covered and split_off_outlines(layer)]):
        legend.place(project.addMapLayer(outlines, False), run, _ABOVE_ALL, project, ticked=True)
    if output["yearly"]:
        offer_years(layer, project)


def _polygons_under(result: ResultFolder, project: QgsProject) -> list[QgsVectorLayer]:
    """The user's own polygons on the map, and regions that a tool fetched, unless the result draws them itself."""
    drawn = result.summary["inputs"].get("regions", []) if result.output("regions.gpkg") else []
    nodes = [node for node in project.layerTreeRoot().findLayers() if is_polygons(node.layer())]
    layers = [
        node.layer()
        for node in nodes
        if (_is_plain_regions(node.layer()) if legend.is_result(node) else node.isVisible())
    ]
    theirs = {Path(one["path"]) for one in drawn}
    return [layer for layer in layers if file_of(layer) not in theirs and file_of(layer).parent != result.folder]


def _is_plain_regions(layer: QgsMapLayer) -> bool:
    result = result_of(layer) if file_of(layer).name == "regions.gpkg" and not is_outlines(layer) else None
    output = result and result.output("regions.gpkg")
    return bool(output and output["style"]["kind"] == "outline")


class _Finisher(QgsProcessingLayerPostProcessorInterface):
    """Styles and places one layer."""

    def __init__(self, result: ResultFolder, output: Declaration, run: legend.RunGroup) -> None:
        super().__init__()
        self._details = result, output, run

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        restyle(layer)
        # Some versions of QGIS put the layer in the legend only after this call.
        QTimer.singleShot(0, partial(self._place, layer.id(), context.project()))

    def _place(self, layer_id: str, project: QgsProject) -> None:
        layer = project.mapLayer(layer_id)
        if layer is not None:
            _place(layer, *self._details, project)
