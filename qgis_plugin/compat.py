"""The enums that moved between QGIS 3.22 and 4, or between Qt 5 and 6. The newest spelling comes first."""

from __future__ import annotations

from functools import reduce
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QProcess, Qt
from qgis.PyQt.QtNetwork import QNetworkProxy
from qgis.PyQt.QtWidgets import QDialogButtonBox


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
POINT = _core("Qgis.GeometryType.Point", "QgsWkbTypes.PointGeometry")
POLYGON = _core("Qgis.GeometryType.Polygon", "QgsWkbTypes.PolygonGeometry")
INTERPOLATED = _core("Qgis.ShaderInterpolationMethod.Linear", "QgsColorRampShader.Interpolated")
RASTER_WRITTEN = _core("Qgis.RasterFileWriterResult.Success", "QgsRasterFileWriter.NoError")
INFO = _member(core.Qgis, "MessageLevel", "Info")

NOT_RUNNING = _member(QProcess, "ProcessState", "NotRunning")
NORMAL_EXIT = _member(QProcess, "ExitStatus", "NormalExit")
MERGED_CHANNELS = _member(QProcess, "ProcessChannelMode", "MergedChannels")
SOCKS_PROXY = _member(QNetworkProxy, "ProxyType", "Socks5Proxy")
PLAIN_TEXT = _member(Qt, "TextFormat", "PlainText")
CLOSE_BUTTON = _member(QDialogButtonBox, "StandardButton", "Close")
ACTION_ROLE = _member(QDialogButtonBox, "ButtonRole", "ActionRole")
