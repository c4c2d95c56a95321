"""A print layout of a result as the map shows it: a title, the map, a legend, a scale bar and the credits."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsLayerTreeLayer,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendModel,
    QgsLegendRenderer,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsPrintLayout,
    QgsProject,
    QgsRasterLayer,
    QgsTextFormat,
)
from qgis.gui import QgsMapCanvas
from qgis.PyQt.QtCore import QSizeF

from .. import compat
from ..legend import is_shown
from ..loading import open_results
from ..looks import is_outlines
from ..result_files import ResultFolder, file_of
from ..wording import as_label
from ..years import time_of
from .time_slider import year_shown, yearly_output

_RAMP = "singlebandpseudocolor"
# Left, top, width and height in mm, on A4 landscape.
_TITLE, _MAP, _CREDITS = (12, 9, 273, 12), (12, 23, 205, 162), (12, 188, 273, 16)
_LEGEND, _SCALE_BAR = (221, 23, 64, 140), (221, 171, 64, 12)


class NothingShown(Exception):
    """The result has no layer on the map. The message is for the user."""


def make_layout(result: ResultFolder, about: dict[str, Any], canvas: QgsMapCanvas) -> QgsPrintLayout:
    """`about` is the engine's overview of the result. The layout is added to the project."""
    project = QgsProject.instance()
    if not _own_layers(result, project):
        open_results(result, project)
    own = _own_layers(result, project)
    if not own:
        raise NothingShown("These results show no map. Tick one of their layers, if they have any.")
    main = next((layer for layer in own if isinstance(layer, QgsRasterLayer)), own[0])
    title, yearly = about["maps"].get(file_of(main).name, main.name()), yearly_output(result)
    year = year_shown(main, canvas) if yearly and yearly["file"] == file_of(main).name else None
    title = title if year is None else f"{title}: {year}"

    layout = QgsPrintLayout(project)
    layout.initializeDefaults()
    layout.setName(_free_name(title, project))
    picture = _map(layout, main, year)
    _label(layout, "title", title, _TITLE, 18)
    _legend(layout, picture, own)
    _scale_bar(layout, picture)
    _label(layout, "credits", " ".join(about["credits"]), _CREDITS, 8)
    project.layoutManager().addLayout(layout)
    return layout


def _shown(project: QgsProject) -> list[QgsMapLayer]:
    return [layer for layer in project.layerTreeRoot().layerOrder() if is_shown(layer, project)]


def _own_layers(result: ResultFolder, project: QgsProject) -> list[QgsMapLayer]:
    return [layer for layer in _shown(project) if file_of(layer).parent == result.folder and not is_outlines(layer)]


def _free_name(title: str, project: QgsProject) -> str:
    name, number = title, 1
    while project.layoutManager().layoutByName(name) is not None:
        number += 1
        name = f"{title} ({number})"
    return name


def _added(layout: QgsPrintLayout, item: QgsLayoutItem, name: str, box: tuple[int, int, int, int]) -> None:
    item.setId(name)
    layout.addLayoutItem(item)
    item.attemptMove(QgsLayoutPoint(*box[:2]))
    item.attemptResize(QgsLayoutSize(*box[2:]))


def _lettering(points: float) -> QgsTextFormat:
    text = QgsTextFormat()
    text.setSize(points)
    return text


def _label(layout: QgsPrintLayout, name: str, text: str, box: tuple[int, int, int, int], points: float) -> None:
    label = QgsLayoutItemLabel(layout)
    label.setText(as_label(text))
    compat.set_lettering(label, _lettering(points))
    _added(layout, label, name, box)


def _map(layout: QgsPrintLayout, main: QgsMapLayer, year: int | None) -> QgsLayoutItemMap:
    """It keeps its layers, so that ticking others does not change what stands under the title.

    A layer of the user's that lies under the result is left out if it is a raster of numbers, whose shades the
    legend would not explain. Base maps stay.
    """
    project, picture = layout.project(), QgsLayoutItemMap(layout)
    _added(layout, picture, "map", _MAP)
    picture.setCrs(_true_to_scale(main, project))
    extent = QgsCoordinateTransform(main.crs(), picture.crs(), project).transformBoundingBox(main.extent())
    extent.grow(0.04 * max(extent.width(), extent.height()) or 1000)
    picture.setExtent(extent)
    picture.attemptResize(QgsLayoutSize(*_MAP[2:]))
    picture.zoomToExtent(extent)
    picture.setLayers([layer for layer in _shown(project) if not _is_other_surface(layer, main)])
    picture.setKeepLayerSet(True)
    picture.setFrameEnabled(True)
    if year is not None:
        picture.setIsTemporal(True)
        picture.setTemporalRange(time_of(year, year))
        picture.storeCurrentLayerStyles()
        picture.setKeepLayerStyles(True)
    return picture


def _is_other_surface(layer: QgsMapLayer, main: QgsMapLayer) -> bool:
    is_surface = isinstance(layer, QgsRasterLayer) and layer.renderer().type() == _RAMP
    return is_surface and layer is not main


def _true_to_scale(main: QgsMapLayer, project: QgsProject) -> QgsCoordinateReferenceSystem:
    """The project's CRS, unless it is in degrees or spans the world, where no one scale bar holds."""
    crs = project.crs()
    if crs.isValid() and not crs.isGeographic() and 0 < crs.bounds().width() < 180:
        return crs
    degrees = QgsCoordinateReferenceSystem("EPSG:4326")
    middle = QgsCoordinateTransform(main.crs(), degrees, project).transform(main.extent().center())
    return QgsCoordinateReferenceSystem(f"PROJ:+proj=laea +lon_0={middle.x():.1f} +lat_0={middle.y():.1f} +datum=WGS84")


def _legend(layout: QgsPrintLayout, picture: QgsLayoutItemMap, layers: list[QgsMapLayer]) -> None:
    legend = QgsLayoutItemLegend(layout)
    legend.setLinkedMap(picture)
    compat.freeze_legend(legend)
    tree = legend.model().rootGroup()
    tree.removeAllChildren()
    for layer in layers:
        node = tree.addLayer(layer)
        node.setCustomProperty("legend/title-label", as_label(layer.name()))
        QgsLegendRenderer.setNodeLegendStyle(node, compat.LEGEND_SUBGROUP)
        if isinstance(layer, QgsRasterLayer):
            _tidy_colours(legend.model(), node)
    for part, points in ((compat.LEGEND_SUBGROUP, 11), (compat.LEGEND_LABEL, 9)):
        compat.set_lettering(legend.rstyle(part), _lettering(points))
    _added(layout, legend, "legend", _LEGEND)


def _tidy_colours(model: QgsLegendModel, node: QgsLayerTreeLayer) -> None:
    """QGIS heads a raster's colours with a line such as "Band 1: estimate (Gray)", and draws a ramp as a speck."""
    entries = [entry.data(0) or "" for entry in model.layerOriginalLegendNodes(node)]
    if node.layer().renderer().type() == _RAMP:
        QgsMapLayerLegendUtils.setLegendNodeSymbolSize(node, len(entries) - 1, QSizeF(7, 45))
    if entries and entries[0].startswith(node.layer().bandName(node.layer().renderer().usesBands()[0])):
        QgsMapLayerLegendUtils.setLegendNodeOrder(node, list(range(1, len(entries))))
    model.refreshLayerLegend(node)


def _scale_bar(layout: QgsPrintLayout, picture: QgsLayoutItemMap) -> None:
    bar = QgsLayoutItemScaleBar(layout)
    bar.setLinkedMap(picture)
    bar.setTextFormat(_lettering(9))
    bar.setUnits(compat.KILOMETRES)
    bar.setUnitLabel("km")
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(2)
    bar.setSegmentSizeMode(compat.FIT_WIDTH)
    bar.setMinimumBarWidth(20)
    bar.setMaximumBarWidth(50)
    bar.setHeight(2)
    _added(layout, bar, "scale bar", _SCALE_BAR)
    bar.resizeToMinimumWidth()
