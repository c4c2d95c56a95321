"""Styles of a raster: of its first band, unless another tells where classes fade."""

from __future__ import annotations

from qgis.core import (
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsPalettedRasterRenderer,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
)
from qgis.PyQt.QtGui import QColor

from .. import compat
from ..bundle import Declaration
from .scales import ramp_of, readable, round_up

_SAMPLED_CELLS = 1_000_000
_ENDS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_TAIL = 0.005


def style_raster(layer: QgsRasterLayer, style: Declaration) -> None:
    if style["kind"] == "categories":
        band, categories, fading = 1, style["categories"], style.get("fading")
        if fading and fading["band"] <= layer.bandCount():
            band, categories = fading["band"], [*categories, *fading["categories"]]
        classes = [
            QgsPalettedRasterRenderer.Class(float(one["value"]), QColor(one["colour"]), one["label"])
            for one in categories
        ]
        layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), band, classes))
    elif style["kind"] == "diverging":
        end = min(_reach(layer), style.get("reach") or float("inf"))
        _ramp(layer, _spread(ramp_of(style), -end, end), style["units"], f"≤ {readable(-end)}")
    elif style["kind"] == "sequential":
        shade_from_zero(layer, ramp_of(style), style["units"])


def shade_from_zero(layer: QgsRasterLayer, colours: tuple[str, ...], units: str) -> None:
    """Zero itself is clear."""
    end, clear = _reach(layer), QColor(colours[0])
    clear.setAlpha(0)
    _ramp(layer, [(0, clear), *_spread(colours, end * 1e-6, end)], units, "0")


def _reach(layer: QgsRasterLayer) -> float:
    """How far from zero the ramp goes. A few extreme cells must not leave all others pale."""
    for tail in (_TAIL, 0):
        low, high = layer.dataProvider().cumulativeCut(1, tail, 1 - tail, layer.extent(), _SAMPLED_CELLS)
        if max(abs(low), abs(high)) > 0:
            break
    return round_up(max(abs(low), abs(high)), _ENDS)


def _spread(colours: tuple[str, ...], low: float, high: float) -> list[tuple[float, QColor]]:
    return [(low + (high - low) * place / (len(colours) - 1), QColor(name)) for place, name in enumerate(colours)]


def _ramp(layer: QgsRasterLayer, stops: list[tuple[float, QColor]], units: str, low_label: str) -> None:
    low, high = stops[0][0], stops[-1][0]
    ramp = QgsColorRampShader(low, high, None, compat.INTERPOLATED)
    ramp.setColorRampItemList([QgsColorRampShader.ColorRampItem(at, colour, f"{at:.3g}") for at, colour in stops])
    ramp.setSourceColorRamp(ramp.createColorRamp())
    legend = QgsColorRampLegendNodeSettings()
    legend.setMinimumLabel(low_label)
    legend.setMaximumLabel(f"≥ {readable(high)} {units}".strip())
    ramp.setLegendSettings(legend)
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    renderer.setShader(shader)
    layer.setRenderer(renderer)
