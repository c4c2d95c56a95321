"""Whether a layer is just what its file holds. If so the engine reads the file itself, and its messages name it."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsRasterLayer, QgsVectorLayer

LAYER_MARK = "|layername="
TYPED_COLUMNS = "|option:AUTODETECT_TYPE=YES|option:AUTODETECT_SIZE_LIMIT=0"
"""Makes QGIS read the numbers of a CSV file as numbers."""

_OF_ONE_LAYER = {".csv", ".tsv", ".shp", ".geojson", ".parquet"}
_OF_MANY_LAYERS = {".gpkg", ".xlsx", ".xls", ".ods"}


def named_file(text: str) -> str | None:
    """`text` made absolute, if it is a file with at most a layer's name after it."""
    path, mark, name = text.partition(LAYER_MARK)
    try:
        is_file = "|" not in name and Path(path).expanduser().is_file()
    except OSError:
        return None
    return f"{Path(path).expanduser().absolute()}{mark}{name}" if is_file else None


def vector_file(layer: QgsVectorLayer) -> str | None:
    """The layer's file, unless the project shows other features, fields, text or CRS than the file alone gives."""
    source = named_file(layer.source().replace(TYPED_COLUMNS, "")) if layer.providerType() == "ogr" else None
    if source is None or layer.isModified() or layer.subsetString():
        return None
    path = Path(source.partition(LAYER_MARK)[0])
    if _has_journal(path) or not _same_when_reopened(layer):
        return None
    if path.suffix.lower() in _OF_ONE_LAYER:
        return str(path)
    is_settled = LAYER_MARK in source or len(layer.dataProvider().subLayers()) == 1
    return source if path.suffix.lower() in _OF_MANY_LAYERS and is_settled else None


def raster_file(layer: QgsRasterLayer) -> str | None:
    """The layer's file, unless the project gives it another CRS or other no-data values."""
    provider = layer.dataProvider()
    if layer.providerType() != "gdal" or layer.crs() != provider.crs():
        return None
    if any(provider.userNoDataValues(band) for band in range(1, layer.bandCount() + 1)):
        return None
    return named_file(layer.source())


def _has_journal(path: Path) -> bool:
    """Saved edits of a GeoPackage may wait in its journal, where the file's checksum would miss them."""
    journal = path.with_name(f"{path.name}-wal")
    return journal.exists() and journal.stat().st_size > 0


def _same_when_reopened(layer: QgsVectorLayer) -> bool:
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    fresh = QgsVectorLayer(layer.source(), "", "ogr", options)
    return (
        fresh.isValid()
        and fresh.fields().names() == layer.fields().names()
        and fresh.dataProvider().encoding() == layer.dataProvider().encoding()
        and (fresh.crs() == layer.crs() or not layer.isSpatial())
    )
