"""What the map shows."""

import os
from pathlib import Path

from qgis.core import QgsApplication, QgsExpression, QgsExpressionContextUtils, QgsProject, QgsRenderContext
from qgis.PyQt.QtGui import QColor

project = QgsProject.instance()


def groups():
    QgsApplication.processEvents()
    return {group.name(): [node.name() for node in group.children()] for group in project.layerTreeRoot().findGroups()}


def ticked_groups():
    """Whether each group is ticked, and how many features each of its layers has."""
    QgsApplication.processEvents()
    return {
        group.name(): [group.isVisible(), [node.layer().featureCount() for node in group.children()]]
        for group in project.layerTreeRoot().findGroups()
    }


def renderer(name):
    return _layer(name).renderer().type()


def raster_colours(name, values):
    shader = _layer(name).renderer().shader()
    return [list(shader.shade(value)[1:]) for value in values]


def cell_colours(name):
    """The red, green and blue in which the first row of cells is drawn."""
    layer = _layer(name)
    block = layer.renderer().block(1, layer.extent(), layer.width(), layer.height())
    return [list(QColor(block.color(0, column)).getRgb()[:3]) for column in range(layer.width())]


def feature_colours(name, field):
    """The field's value and the red, green and blue of each feature; None for one that is not drawn."""
    layer, context = _layer(name), QgsRenderContext()
    drawer = layer.renderer().clone()
    drawer.startRender(context, layer.fields())
    pairs = []
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        symbol = drawer.symbolForFeature(feature, context)
        if isinstance(feature[field], (str, float)):
            pairs.append([feature[field], symbol and symbol.color().getRgb()[:3]])
    drawer.stopRender(context)
    return pairs


def fills(name):
    classes = _layer(name).renderer().categories()
    return {one.value(): one.symbol().symbolLayer(0).properties()["style"] for one in classes}


def values(name, field):
    return [feature[field] for feature in _layer(name).getFeatures()]


def cell_total(name):
    return _layer(name).dataProvider().bandStatistics(1).sum


def labels(name):
    layer = _layer(name)
    settings = layer.labeling().settings()
    assert not settings.format().allowHtmlFormatting()
    expression = QgsExpression(settings.fieldName)
    return [
        expression.evaluate(QgsExpressionContextUtils.createFeatureBasedContext(one, layer.fields()))
        for one in layer.getFeatures()
    ]


def is_ticked(name):
    return project.layerTreeRoot().findLayer(_layer(name).id()).isVisible()


def ticked():
    QgsApplication.processEvents()
    return [
        node.name() for node in project.layerTreeRoot().findLayers() if node.isVisible() and node.layer().isSpatial()
    ]


def entries(name):
    return [item.label() for item in _layer(name).renderer().legendSymbolItems()]


def crs_name(name):
    return _layer(name).crs().userFriendlyIdentifier()


def open_files():
    return [os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()]


def _layer(name):
    (layer,) = project.mapLayersByName(name)
    return layer
