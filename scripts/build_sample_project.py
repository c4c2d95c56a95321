"""Writes the QGIS project of the sample layers. Run it with the Python of the oldest QGIS that the plugin supports."""

import os
import re
import sys
import zipfile
from pathlib import Path

from qgis.core import (
    QgsApplication,
    QgsColorRampShader,
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsProject,
    QgsProjectMetadata,
    QgsRasterLayer,
    QgsRasterShader,
    QgsReferencedRectangle,
    QgsSingleBandPseudoColorRenderer,
    QgsVectorLayer,
    QgsXmlUtils,
)
from qgis.PyQt.QtGui import QColor
from sample_jobs import models

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT))

from qgis_plugin.layer_files import TYPED_COLUMNS  # noqa: E402

SAMPLES = ROOT / "sample_layers"
PROJECT = SAMPLES / "birdpop.qgz"
INK = "#404040"
SYMBOLS = {
    "sites.gpkg": (QgsMarkerSymbol, {"color": INK, "size": "1.8", "outline_color": "white", "outline_width": "0.2"}),
    "routes.gpkg": (QgsLineSymbol, {"color": INK, "width": "0.45"}),
    "regions.gpkg": (QgsFillSymbol, {"style": "no", "outline_color": INK, "outline_width": "0.26"}),
}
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
    ("populations.csv", "Population sizes"),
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


def shade_in_grey(raster: QgsRasterLayer) -> None:
    """So that the first result stands out from it."""
    ramp, shader = QgsColorRampShader(0, 1.2), QgsRasterShader(0, 1.2)
    ramp.setColorRampItemList(
        [ramp.ColorRampItem(0, QColor("white"), "0"), ramp.ColorRampItem(1.2, QColor("gray"), "1.2")]
    )
    ramp.setSourceColorRamp(ramp.createColorRamp())
    shader.setRasterShaderFunction(ramp)
    raster.setRenderer(QgsSingleBandPseudoColorRenderer(raster.dataProvider(), 1, shader))
    raster.renderer().setClassificationMin(0)
    raster.renderer().setClassificationMax(1.2)


def add_models(document, layer_ids: dict[str, str]) -> None:
    """Where Processing keeps a project's own models."""
    holder = document.elementsByTagName("qgis").at(0).appendChild(document.createElement("projectModels"))
    for model in models(layer_ids):
        holder.appendChild(QgsXmlUtils.writeVariant(model.toVariant(), document))


def write_project() -> None:
    project = QgsProject.instance()
    metadata = QgsProjectMetadata()
    metadata.setTitle("birdpop sample (simulated data)")
    project.setMetadata(metadata)
    on_map, tables = (project.layerTreeRoot().addGroup(name) for name in ("Simulated survey", "Simulated tables"))
    layers = {file: add(project, on_map, file, name) for file, name in MAP}
    layers |= {file: add(project, tables, file, name) for file, name in TABLES}
    raster = layers["abundance.tif"]
    shade_in_grey(raster)
    for file, (kind, look) in SYMBOLS.items():
        layers[file].renderer().setSymbol(kind.createSimple(look))
    project.writeProject.connect(
        lambda document: add_models(document, {file: one.id() for file, one in layers.items()})
    )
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
