"""Gives a result the style that the engine saved beside it, and makes the outlines that are drawn over a surface."""

from __future__ import annotations

from qgis.core import QgsFillSymbol, QgsMapLayer, QgsSingleSymbolRenderer, QgsVectorLayer

from . import compat
from .result_files import file_of

_PART = "birdpop/part"


def restyle(layer: QgsMapLayer) -> None:
    saved = file_of(layer).with_suffix(".qml")
    if not (layer.isValid() and layer.isSpatial() and saved.is_file()):
        return
    layer.loadNamedStyle(str(saved))
    part = layer.customProperty(_PART)
    if part in ("outlines", "borders"):
        _open_polygons(layer)
    if part in ("fills", "borders"):
        layer.setLabelsEnabled(False)
    layer.triggerRepaint()


def split_off_outlines(layer: QgsMapLayer) -> QgsVectorLayer | None:
    """A copy of labelled regions with open polygons, to draw over a raster. It takes over the labels."""
    if not (isinstance(layer, QgsVectorLayer) and layer.labelsEnabled()):
        return None
    outlines = _open_copy(layer, "outlines")
    layer.setCustomProperty(_PART, "fills")
    layer.setLabelsEnabled(False)
    return outlines


def borders_of(layer: QgsVectorLayer) -> QgsVectorLayer:
    """A copy of any polygons that shows their borders alone."""
    borders = _open_copy(layer, "borders")
    borders.setLabelsEnabled(False)
    return borders


def is_polygons(layer: QgsMapLayer | None) -> bool:
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() == compat.POLYGON


def is_outlines(layer: QgsMapLayer) -> bool:
    return layer.customProperty(_PART) in ("outlines", "borders")


def _open_copy(layer: QgsVectorLayer, part: str) -> QgsVectorLayer:
    copy = layer.clone()
    copy.setName(f"{layer.name()} ({part})")
    copy.setCustomProperty(_PART, part)
    _open_polygons(copy)
    return copy


def _open_polygons(layer: QgsVectorLayer) -> None:
    symbol = QgsFillSymbol.createSimple({"style": "no", "outline_color": "#404040", "outline_width": "0.26"})
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
