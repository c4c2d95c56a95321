"""Styles of points, lines and polygons. Users' text is never put into an expression."""

from __future__ import annotations

import math
import sys

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFillSymbol,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)

from .. import compat
from ..bundle import Declaration
from .scales import INK, NO_VALUE, ramp_of, readable, round_up

_FAR = sys.float_info.max
_PART = "birdpop/part"
_FADED = " (faded)"


def style_vector(layer: QgsVectorLayer, style: Declaration) -> None:
    """A style whose field the layer lacks gives plain symbols."""
    field = style.get("field") or ""
    if layer.fields().indexOf(field) < 0 or layer.customProperty(_PART) == "outlines":
        layer.setRenderer(QgsSingleSymbolRenderer(_symbol(layer, None)))
    elif style["kind"] == "categories":
        renderer, fading = _categorised(layer, field, style["categories"]), style.get("fading")
        if fading and layer.fields().indexOf(fading["field"]) >= 0:
            _fade(renderer, layer, field, fading)
        layer.setRenderer(renderer)
    else:
        classes = (_around_zero if style["kind"] == "diverging" else _graduated)(_numbers(layer, field), ramp_of(style))
        ranges = [
            QgsRendererRange(low, high, _symbol(layer, colour), f"{_range_label(low, high)} {style['units']}".strip())
            for low, high, colour in classes
        ]
        layer.setRenderer(QgsGraduatedSymbolRenderer(field, ranges))
    is_regions = layer.geometryType() == compat.POLYGON and {"region", field} <= set(layer.fields().names())
    if is_regions and style["kind"] != "categories" and layer.customProperty(_PART) != "fills":
        _label_regions(layer, field, style["units"])


def split_off_outlines(layer: QgsMapLayer) -> QgsVectorLayer | None:
    """A copy of labelled regions with open polygons, to draw over a raster. It takes over the labels."""
    if not (isinstance(layer, QgsVectorLayer) and layer.labelsEnabled()):
        return None
    outlines = layer.clone()
    outlines.setName(f"{layer.name()} (outlines)")
    outlines.setRenderer(QgsSingleSymbolRenderer(_symbol(layer, None)))
    outlines.setCustomProperty(_PART, "outlines")
    layer.setCustomProperty(_PART, "fills")
    layer.setLabelsEnabled(False)
    return outlines


def _label_regions(layer: QgsVectorLayer, field: str, units: str) -> None:
    """Each name and its number to three figures, as plain text with a white rim."""
    value = QgsExpression.quotedColumnRef(field)
    places = f"if({value} = 0, 0, 2 - floor(log10(abs({value}))))"
    rounded = f"round({value} * 10 ^ {places}) / 10 ^ {places}"
    number = f"format_number({rounded}, min(max({places}, 0), 6))"
    amount = f"{number} || {QgsExpression.quotedString(f' {units}')}"
    expression = f"region || '\\n' || if({value} IS NULL, 'no estimate', {amount})"
    text = QgsTextFormat()
    text.setSize(9)
    text.buffer().setEnabled(True)
    text.buffer().setSize(0.7)
    settings = QgsPalLayerSettings()
    settings.fieldName, settings.isExpression = expression, True
    settings.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def _symbol(layer: QgsVectorLayer, colour: str | None) -> QgsSymbol:
    """A symbol for the layer's geometry. Without a colour it is dark, and a polygon is left open."""
    if layer.geometryType() == compat.POINT:
        size, rim = ("2.8", INK) if colour else ("1.8", "white")
        return QgsMarkerSymbol.createSimple(
            {"color": colour or INK, "size": size, "outline_color": rim, "outline_width": "0.2"}
        )
    if layer.geometryType() == compat.POLYGON:
        fill = {"color": colour} if colour else {"style": "no"}
        return QgsFillSymbol.createSimple({**fill, "outline_color": INK, "outline_width": "0.26"})
    return QgsLineSymbol.createSimple({"color": colour or INK, "width": "0.9" if colour else "0.45"})


def _categorised(layer: QgsVectorLayer, field: str, categories: list[Declaration]) -> QgsCategorizedSymbolRenderer:
    classes = [QgsRendererCategory(one["value"], _class_symbol(layer, one), one["label"]) for one in categories]
    declared = {str(one["value"]) for one in categories}
    if any(str(feature[field]) not in declared for feature in layer.getFeatures()):
        classes.append(QgsRendererCategory("", _symbol(layer, NO_VALUE), "No class"))
    return QgsCategorizedSymbolRenderer(field, classes)


def _fade(renderer: QgsCategorizedSymbolRenderer, layer: QgsVectorLayer, field: str, fading: Declaration) -> None:
    """Add a faint category for each class, which takes the features whose flag is not true."""
    flag, value = QgsExpression.quotedColumnRef(fading["field"]), QgsExpression.quotedColumnRef(field)
    renderer.setClassAttribute(f"if({flag}, {value}, {value} || {QgsExpression.quotedString(_FADED)})")
    for one in fading["categories"]:
        symbol = _class_symbol(layer, one)
        symbol.setOpacity(0.6)
        if layer.geometryType() == compat.POINT:
            symbol.setSize(1.8)
        renderer.addCategory(QgsRendererCategory(f"{one['value']}{_FADED}", symbol, one["label"]))


def _class_symbol(layer: QgsVectorLayer, category: Declaration) -> QgsSymbol:
    colour, fill = category["colour"], category.get("fill", "solid")
    if fill == "solid" or layer.geometryType() != compat.POLYGON:
        return _symbol(layer, colour)
    if fill == "hatched":
        return QgsFillSymbol.createSimple({"color": colour, "style": "b_diagonal", "outline_style": "no"})
    return QgsFillSymbol.createSimple({"style": "no", "outline_color": colour, "outline_width": "0.3"})


def _numbers(layer: QgsVectorLayer, field: str) -> list[float]:
    values = (feature[field] for feature in layer.getFeatures())
    return sorted(value for value in values if isinstance(value, (int, float)) and math.isfinite(value))


def _around_zero(values: list[float], ramp: tuple[str, ...]) -> list[tuple[float, float, str]]:
    """Three classes on either side of one that holds zero, wide enough for nine values in ten."""
    sizes = sorted(map(abs, values)) or [0]
    unit = round_up(sizes[int(0.9 * (len(sizes) - 1))] / 6)
    edges = [-_FAR, *(unit * step for step in (-5, -3, -1, 1, 3, 5)), _FAR]
    return _coloured(edges, ramp)


def _graduated(values: list[float], ramp: tuple[str, ...]) -> list[tuple[float, float, str]]:
    """Classes of about equal numbers of features, with edges rounded to two figures."""
    count = len(ramp)
    places = {len(values) * step // count for step in range(1, count)} - {0}
    inner = {float(f"{(values[place - 1] + values[place]) / 2:.2g}") for place in places}
    edges = [-_FAR, *sorted(edge for edge in inner if values[0] < edge < values[-1]), _FAR]
    return _coloured(edges, ramp)


def _coloured(edges: list[float], ramp: tuple[str, ...]) -> list[tuple[float, float, str]]:
    """The classes between the edges, spread over the whole ramp."""
    steps = max(len(edges) - 2, 1)
    return list(zip(edges, edges[1:], (ramp[round(place * (len(ramp) - 1) / steps)] for place in range(steps + 1))))


def _range_label(low: float, high: float) -> str:
    if low == -_FAR:
        return "all" if high == _FAR else f"up to {readable(high)}"
    return f"over {readable(low)}" if high == _FAR else f"{readable(low)} to {readable(high)}"
