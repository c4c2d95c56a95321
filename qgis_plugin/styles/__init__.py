"""The map styles that the tools declare."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsRasterLayer

from ..bundle import Declaration
from .rasters import style_raster
from .vectors import style_vector


def apply_style(layer: QgsMapLayer, style: Declaration | None) -> None:
    if style is None or not layer.isValid() or not layer.isSpatial():
        return
    (style_raster if isinstance(layer, QgsRasterLayer) else style_vector)(layer, style)
    layer.triggerRepaint()
