"""What a user does to layers before running a tool. Layers are known by their ids."""

from pathlib import Path

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeatureRequest,
    QgsField,
    QgsGeometry,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QVariant

project = QgsProject.instance()


def add(source, name=None, provider="ogr"):
    name = name or Path(source).stem
    layer = QgsRasterLayer(source, name) if source.endswith(".tif") else QgsVectorLayer(source, name, provider)
    assert layer.isValid(), source
    return project.addMapLayer(layer).id()


def add_in_memory(source, name, expression):
    layer = QgsVectorLayer(source).materialize(QgsFeatureRequest().setFilterExpression(expression))
    layer.setName(name)
    return project.addMapLayer(layer).id()


def select(layer, expression):
    project.mapLayer(layer).selectByExpression(expression)


def set_filter(layer, expression):
    assert project.mapLayer(layer).setSubsetString(expression)


def set_crs(layer, code):
    project.mapLayer(layer).setCrs(QgsCoordinateReferenceSystem(code))


def set_no_data(layer, value):
    raster = project.mapLayer(layer)
    for band in range(1, raster.bandCount() + 1):
        raster.dataProvider().setUserNoDataValue(band, [QgsRasterRange(value, value)])


def add_virtual_field(layer, name, expression):
    project.mapLayer(layer).addExpressionField(expression, QgsField(name, QVariant.String))


def edit_without_saving(layer, expression, wkt):
    vector = project.mapLayer(layer)
    vector.startEditing()
    for feature in list(vector.getFeatures(expression)):
        vector.changeGeometry(feature.id(), QgsGeometry.fromWkt(wkt))
