"""The results panel, the time slider and print layouts, worked by the mouse."""

import os
from pathlib import Path

from birdpop.desktop.panel.chart import Chart
from qgis.core import QgsLayoutExporter, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QPoint, Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QLabel
from window import desktop, iface, picture, wait

canvas, project = iface.mapCanvas(), QgsProject.instance()


def read(name=None):
    panel = desktop().panel
    wait(lambda: not (panel.asker.is_busy or panel._pause.isActive()))
    if name:
        picture(name)
    page = panel.view.widget()
    assert all(label.textFormat() == Qt.PlainText for label in page.findChildren(QLabel))
    return {
        "words": [label.text().replace("\N{NO-BREAK SPACE}", " ") for label in page.findChildren(QLabel)],
        "charts": [chart.series for chart in page.findChildren(Chart)],
        "enabled": [text for text, button in panel.buttons.items() if button.isEnabled()],
        "folder": panel.results.currentData(),
    }


def open_folder(folder):
    desktop().panel.open_folder(folder)
    read()


def press(text):
    QTest.mouseClick(desktop().panel.buttons[text], Qt.LeftButton)
    read()


def choose_clickable(label):
    desktop().panel.clickable.setCurrentText(label)
    press("Click On")


def set_period(first, last):
    for box, year in zip(desktop().panel.years, (first, last)):
        box.setValue(year)


def zoom_to(name):
    extent = canvas.mapSettings().layerExtentToOutputExtent(_layer(name), _layer(name).extent())
    canvas.setExtent(extent.buffered(0.1 * extent.width()))
    canvas.refresh()
    wait()


def click(x, y, right=False):
    """At the pixel nearest to a place in the project's CRS. Gives the place of that pixel."""
    pixel = canvas.getCoordinateTransform().transform(QgsPointXY(x, y))
    at = QPoint(round(pixel.x()), round(pixel.y()))
    QTest.mouseClick(canvas.viewport(), Qt.RightButton if right else Qt.LeftButton, pos=at)
    place = canvas.getCoordinateTransform().toMapCoordinates(at)
    return [place.x(), place.y()]


def select(name, expression):
    _layer(name).selectByExpression(expression)
    iface.setActiveLayer(_layer(name))


def slider():
    """How many frames it has, once it has moved on by itself."""
    controller = canvas.temporalController()
    wait(lambda: controller.currentFrameNumber() > 0, 30)
    return controller.totalFrameCount()


def colour_in_frame(frame, x, y):
    """The year of a frame of the slider, and the red, green and blue that the map then has around a place."""
    controller = canvas.temporalController()
    controller.pause()
    controller.setCurrentFrameNumber(frame)
    QTest.qWait(300)
    wait(lambda: not canvas.isDrawing())
    picture(f"frame-{frame}")
    pixel = canvas.getCoordinateTransform().transform(QgsPointXY(x, y))
    image, near = canvas.viewport().grab().toImage(), range(-6, 7)
    patch = [
        QColor(image.pixel(round(pixel.x()) + across, round(pixel.y()) + down)) for across in near for down in near
    ]
    colour = sorted((list(one.getRgb()[:3]) for one in patch), key=sum)[len(patch) // 2]
    return [canvas.temporalRange().begin().date().year(), colour]


def newest_layout(name="layout"):
    layout = project.layoutManager().printLayouts()[-1]
    if os.environ.get("SCREENSHOTS"):
        settings = QgsLayoutExporter.ImageExportSettings()
        settings.dpi = 110
        QgsLayoutExporter(layout).exportToImage(str(Path(os.environ["SCREENSHOTS"], f"{name}.png")), settings)
    designers = iface.openLayoutDesigners()
    seen = {
        "is_open": [one.layout() for one in designers] == [layout],
        "title": layout.itemById("title").currentText(),
        "credits": layout.itemById("credits").currentText(),
        "legend": [node.name() for node in layout.itemById("legend").model().rootGroup().children()],
        "layers": [layer.name() for layer in layout.itemById("map").layers()],
        "km_a_segment": layout.itemById("scale bar").unitsPerSegment(),
        "map_width_m": layout.itemById("map").extent().width(),
    }
    for designer in designers:
        designer.close()
    wait()
    project.layoutManager().removeLayout(layout)
    return seen


def _layer(name):
    return next(node.layer() for node in project.layerTreeRoot().findLayers() if node.name() == name)
