"""The enums and methods that moved between QGIS 3.22 and 4, or between Qt 5 and 6. The newest spelling comes first."""

from __future__ import annotations

from functools import reduce
from typing import Any

from qgis import core, gui
from qgis.PyQt.QtCore import QProcess, Qt
from qgis.PyQt.QtGui import QPainter
from qgis.PyQt.QtNetwork import QNetworkProxy
from qgis.PyQt.QtWidgets import QComboBox, QDialogButtonBox, QFormLayout, QFrame


def _core(*spellings: str) -> Any:
    for spelling in spellings[:-1]:
        try:
            return reduce(getattr, spelling.split("."), core)
        except AttributeError:
            continue
    return reduce(getattr, spellings[-1].split("."), core)


def _member(owner: type, scope: str, name: str) -> Any:
    try:
        return getattr(getattr(owner, scope), name)
    except AttributeError:
        return getattr(owner, name)


def _source_type(name: str) -> Any:
    return _core(f"Qgis.ProcessingSourceType.{name}", f"QgsProcessing.Type{name}")


ANY_TABLE = _source_type("Vector")
ANY_GEOMETRY = _source_type("VectorAnyGeometry")
GEOMETRY_TYPES = {name: _source_type(f"Vector{name.title()}") for name in ("point", "line", "polygon")}
ADVANCED = _core("Qgis.ProcessingParameterFlag.Advanced", "QgsProcessingParameterDefinition.FlagAdvanced")
INTEGER = _core("Qgis.ProcessingNumberParameterType.Integer", "QgsProcessingParameterNumber.Integer")
DOUBLE = _core("Qgis.ProcessingNumberParameterType.Double", "QgsProcessingParameterNumber.Double")
FOLDER = _core("Qgis.ProcessingFileParameterBehavior.Folder", "QgsProcessingParameterFile.Folder")
SKIP_GEOMETRY_CHECKS = _core(
    "Qgis.ProcessingFeatureSourceFlag.SkipGeometryValidityChecks",
    "QgsProcessingFeatureSource.FlagSkipGeometryValidityChecks",
)
NO_GEOMETRY = _core("Qgis.WkbType.NoGeometry", "QgsWkbTypes.NoGeometry")
POLYGON = _core("Qgis.GeometryType.Polygon", "QgsWkbTypes.PolygonGeometry")
RASTER_WRITTEN = _core("Qgis.RasterFileWriterResult.Success", "QgsRasterFileWriter.NoError")
INFO = _member(core.Qgis, "MessageLevel", "Info")
RASTER_HINT, VECTOR_HINT = core.QgsProcessingUtils.LayerHint.Raster, core.QgsProcessingUtils.LayerHint.Vector
YEARS = _core("Qgis.TemporalUnit.Years", "QgsUnitTypes.TemporalYears")
ANIMATED = _core("Qgis.TemporalNavigationMode.Animated", "QgsTemporalNavigationObject.Animated")
KILOMETRES = _core("Qgis.DistanceUnit.Kilometers", "QgsUnitTypes.DistanceKilometers")
FIT_WIDTH = _core("Qgis.ScaleBarSegmentSizeMode.FitWidth", "QgsScaleBarSettings.SegmentSizeFitWidth")
LEGEND_SUBGROUP = _core("Qgis.LegendComponent.Subgroup", "QgsLegendStyle.Subgroup")
LEGEND_LABEL = _core("Qgis.LegendComponent.SymbolLabel", "QgsLegendStyle.SymbolLabel")
PREFERRED_WKT = _core("Qgis.CrsWktVariant.Preferred", "QgsCoordinateReferenceSystem.WKT_PREFERRED")
CIRCLE_ICON = _member(gui.QgsRubberBand, "IconType", "ICON_CIRCLE")
#: Whether a raster's style can give each band its own time.
HAS_TIME_BY_BAND = core.Qgis.QGIS_VERSION_INT >= 33800

NOT_RUNNING = _member(QProcess, "ProcessState", "NotRunning")
NORMAL_EXIT = _member(QProcess, "ExitStatus", "NormalExit")
MERGED_CHANNELS = _member(QProcess, "ProcessChannelMode", "MergedChannels")
SOCKS_PROXY = _member(QNetworkProxy, "ProxyType", "Socks5Proxy")
PLAIN_TEXT = _member(Qt, "TextFormat", "PlainText")
CLOSE_BUTTON = _member(QDialogButtonBox, "StandardButton", "Close")
ACTION_ROLE = _member(QDialogButtonBox, "ButtonRole", "ActionRole")
ISO_DATE = _member(Qt, "DateFormat", "ISODate")
NO_PEN = _member(Qt, "PenStyle", "NoPen")
RIGHT_BUTTON = _member(Qt, "MouseButton", "RightButton")
RIGHT_SIDE = _member(Qt, "DockWidgetArea", "RightDockWidgetArea")
ESCAPE = _member(Qt, "Key", "Key_Escape")
SELECTABLE = _member(Qt, "TextInteractionFlag", "TextSelectableByMouse")
ANTIALIASING = _member(QPainter, "RenderHint", "Antialiasing")
NO_FRAME = _member(QFrame, "Shape", "NoFrame")
WRAP_LONG_ROWS = _member(QFormLayout, "RowWrapPolicy", "WrapLongRows")
FIT_MINIMUM_CONTENTS = _member(QComboBox, "SizeAdjustPolicy", "AdjustToMinimumContentsLengthWithIcon")


def set_creation_options(writer: core.QgsRasterFileWriter, options: list[str]) -> None:
    (getattr(writer, "setCreationOptions", None) or writer.setCreateOptions)(options)


def set_lettering(item: core.QgsLayoutItemLabel | core.QgsLegendStyle, text: core.QgsTextFormat) -> None:
    if hasattr(item, "setTextFormat"):
        item.setTextFormat(text)
    else:
        item.setFont(text.toQFont())


def freeze_legend(legend: core.QgsLayoutItemLegend) -> None:
    """Give a legend a list of layers of its own."""
    if hasattr(legend, "setSyncMode"):
        legend.setSyncMode(core.Qgis.LegendSyncMode.Manual)
    else:
        legend.setAutoUpdateModel(False)
