"""Writes what the user sees of a layer to a file for the engine."""

from __future__ import annotations

import html
import re
import sqlite3
from contextlib import closing
from pathlib import Path

from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeatureRequest,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsRasterBlockFeedback,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterNuller,
    QgsRasterPipe,
    QgsVectorFileWriter,
)

from . import compat
from .engine.process import Stopped
from .wording import as_text


def file_stem(layer_name: str) -> str:
    """A safe file name by which the user will know the layer in the engine's messages."""
    return "layer " + re.sub(r"[^\w -]+", "_", layer_name)[:40].strip()


def export_features(source: QgsProcessingFeatureSource, folder: Path, feedback: QgsProcessingFeedback) -> Path:
    """A GeoPackage of the features. Invalid geometry is passed on, since the engine repairs it."""
    path = folder / f"{file_stem(source.sourceName())}.gpkg"
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.fileEncoding, options.layerName = "GPKG", "UTF-8", "features"
    # A field called fid need not be unique in the user's layer.
    options.layerOptions = ["FID=birdpop_row", "GEOMETRY_NAME=birdpop_shape", "SPATIAL_INDEX=NO"]
    writer = QgsVectorFileWriter.create(
        str(path), source.fields(), source.wkbType(), source.sourceCrs(), QgsCoordinateTransformContext(), options
    )
    try:
        if writer.hasError():
            raise _not_written(source.sourceName(), writer.errorMessage())
        for feature in source.getFeatures(QgsFeatureRequest(), compat.SKIP_GEOMETRY_CHECKS):
            if feedback.isCanceled():
                raise Stopped
            if not writer.addFeature(feature):
                raise _not_written(source.sourceName(), writer.errorMessage())
    finally:
        del writer
    _remove_timestamp(path)
    return path


def _remove_timestamp(path: Path) -> None:
    """The same features must give the same bytes, or a resumed batch would take them for a changed input."""
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("UPDATE gpkg_contents SET last_change = '2000-01-01T00:00:00.000Z'")


class RasterExport:
    """A raster with the project's CRS and no-data values. Made on the main thread, and written on any."""

    def __init__(self, layer: QgsRasterLayer) -> None:
        provider, nuller = layer.dataProvider(), QgsRasterNuller()
        bands = range(1, layer.bandCount() + 1)
        for band in bands:
            nuller.setNoData(band, provider.userNoDataValues(band))
        self._pipe = QgsRasterPipe()
        self._pipe.set(provider.clone())
        self._pipe.insert(1, nuller)
        self._name = layer.name()
        self._grid = (layer.width(), layer.height(), provider.extent(), layer.crs())
        self._band_names = [re.sub(r"^\w+ \d+:? ?", "", layer.bandName(band)) for band in bands]

    def write(self, folder: Path, feedback: QgsProcessingFeedback) -> Path:
        path = folder / f"{file_stem(self._name)}.tif"
        writer, blocks = QgsRasterFileWriter(str(path)), QgsRasterBlockFeedback()
        compat.set_creation_options(writer, ["COMPRESS=DEFLATE", "TILED=YES", "BIGTIFF=IF_SAFER"])
        blocks.progressChanged.connect(lambda percent: feedback.isCanceled() and blocks.cancel())
        outcome = writer.writeRaster(self._pipe, *self._grid, QgsCoordinateTransformContext(), blocks)
        if feedback.isCanceled():
            raise Stopped
        if outcome != compat.RASTER_WRITTEN:
            raise _not_written(self._name, "save it as a GeoTIFF and choose that")
        self._name_bands(path)
        return path

    def _name_bands(self, path: Path) -> None:
        """QGIS's writer drops the names, by which the engine finds the breeding season."""
        bands = "".join(
            f'<PAMRasterBand band="{number}"><Description>{html.escape(name)}</Description></PAMRasterBand>'
            for number, name in enumerate(self._band_names, 1)
        )
        path.with_name(f"{path.name}.aux.xml").write_text(f"<PAMDataset>{bands}</PAMDataset>", encoding="utf-8")


def _not_written(name: str, reason: str) -> QgsProcessingException:
    return QgsProcessingException(as_text(f"The layer “{name}” could not be copied for the engine: {reason}"))
