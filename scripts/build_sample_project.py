"""Writes the QGIS project of the sample layers. Run it with the Python of the oldest QGIS that the plugin supports."""

import os
import re
import sys
import zipfile
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsProject,
    QgsProjectMetadata,
    QgsRasterLayer,
    QgsReferencedRectangle,
    QgsVectorLayer,
)

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

from qgis_plugin.layer_files import TYPED_COLUMNS  # noqa: E402
from qgis_plugin.styles.rasters import shade_from_zero  # noqa: E402
from qgis_plugin.styles.vectors import style_vector  # noqa: E402

SAMPLES = ROOT / "sample_layers"
PROJECT = SAMPLES / "birdpop.qgz"
GREYS = ("#f4f4f4", "#808080")
MAP = (
    ("sites.gpkg", "Sites"),
    ("routes.gpkg", "Routes"),
    ("regions.gpkg", "Regions"),
    ("abundance.tif", "Relative abundance"),
)
TABLES = (
    ("counts.csv", "Counts"),
    ("factors.csv", "Detection factors"),
    ("community.csv", "Counts of several species"),
    ("traits.csv", "Species traits"),
    ("series.csv", "One series"),
    ("true_trends.csv", "True trends"),
    ("true_birds.csv", "True birds"),
)


def add(project: QgsProject, group, file: str, name: str):
    source = str(SAMPLES / file) + (TYPED_COLUMNS if file.endswith(".csv") else "")
    layer = QgsRasterLayer(source, name) if file.endswith(".tif") else QgsVectorLayer(source, name)
    if not layer.isValid():
        raise SystemExit(f"QGIS cannot read {file}.")
    group.addLayer(project.addMapLayer(layer, addToLegend=False))
    return layer


def write_project() -> None:
    project = QgsProject.instance()
    metadata = QgsProjectMetadata()
    metadata.setTitle("birdpop sample (simulated data)")
    project.setMetadata(metadata)
    on_map, tables = (project.layerTreeRoot().addGroup(name) for name in ("Simulated survey", "Simulated tables"))
    layers = {file: add(project, on_map, file, name) for file, name in MAP}
    raster = layers.pop("abundance.tif")
    # In grey, so that the first result stands out from it.
    shade_from_zero(raster, GREYS, "")
    for layer in layers.values():
        style_vector(layer, {"kind": "outline"})
    for file, name in TABLES:
        add(project, tables, file, name)
    view = raster.extent()
    view.scale(1.12)
    project.setCrs(raster.crs())
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(view, raster.crs()))
    project.write(str(PROJECT))
    project.clear()


def remove_author() -> None:
    """QGIS records who saved a project, and when."""
    with zipfile.ZipFile(PROJECT) as archive:
        text = archive.read("birdpop.qgs")
    with zipfile.ZipFile(PROJECT, "w") as archive:
        anonymous = re.sub(rb' save(User|UserFull|DateTime)="[^"]*"', b"", text)
        archive.writestr(zipfile.ZipInfo("birdpop.qgs"), anonymous, zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    os.environ.update(QT_QPA_PLATFORM="offscreen", GDAL_PAM_ENABLED="NO")
    application = QgsApplication([], False)
    application.initQgis()
    write_project()
    remove_author()
    application.exitQgis()
