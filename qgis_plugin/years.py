"""Layers that have a band or a column for each year, and the time that QGIS's slider covers."""

from __future__ import annotations

from qgis.core import QgsDateTimeRange, QgsMapLayer, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QDateTime

from . import compat


def years_of(layer: QgsMapLayer) -> list[int]:
    if isinstance(layer, QgsRasterLayer):
        names = [layer.bandName(band).rpartition(" ")[2] for band in range(1, layer.bandCount() + 1)]
    else:
        names = layer.fields().names()
    return [int(name) for name in names if name.isdecimal()]


def time_of(first: int, last: int) -> QgsDateTimeRange:
    """It ends a little before the last year does, or QGIS would count a further frame for the leap days."""
    days = f"{first:04d}-01-01", f"{last:04d}-12-15"
    return QgsDateTimeRange(*(QDateTime.fromString(f"{day}T00:00:00Z", compat.ISO_DATE) for day in days))


def offer_years(layer: QgsMapLayer, project: QgsProject) -> None:
    """Let the project's time run through the layer's years, unless the user has set it."""
    settings, years = project.timeSettings(), years_of(layer)
    if years and not settings.temporalRange().begin().isValid():
        settings.setTemporalRange(time_of(years[0], years[-1]))
        settings.setTimeStepUnit(compat.YEARS)
        settings.setTimeStep(1)
