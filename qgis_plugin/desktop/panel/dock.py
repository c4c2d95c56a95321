"""The panel's window, and what its buttons do."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsProject
from qgis.gui import QgsDockWidget, QgsMapTool
from qgis.PyQt.QtCore import QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QHBoxLayout, QLabel, QPushButton, QSpinBox, QVBoxLayout, QWidget

from ... import compat
from ...loading import layer_for, open_results, show_on_top
from ...looks import is_polygons
from ...result_files import ResultFolder, result_in, result_of
from ..print_layout import NothingShown, make_layout
from ..time_slider import play_years, yearly_output
from .answer_view import AnswerView
from .asking import Asker, Message
from .choosing import ResultChoice
from .map_tools import ClickTool, PolygonTool, highlighter

_REACH_PIXELS = 6
_PAUSE_MS = 350
_WORKING = [("Working…", "")]
_NO_RESULT = "Run a tool, or open a folder of results."


class ResultsPanel(QgsDockWidget):
    def __init__(self, iface: Any) -> None:
        super().__init__("birdpop Results", iface.mainWindow())
        self.setObjectName("birdpopResults")
        self._iface, self._canvas = iface, iface.mapCanvas()
        self._about: Message = {}
        #: The title and the question of the place that is shown.
        self._place: tuple[str, Message] | None = None
        self._turn = 0
        self.asker, self.view, self.results = Asker(self), AnswerView(), ResultChoice()
        self._highlight = highlighter(self._canvas)
        self._clicker, self._drawer = ClickTool(self._canvas), PolygonTool(self._canvas)
        self._clicker.clicked.connect(self._ask_at)
        self._drawer.drawn.connect(lambda shape: self._ask_in("The drawn polygon", shape, self._map_crs()))
        self.results.chosen.connect(self._start)
        self.closed.connect(self._rest)
        QgsProject.instance().cleared.connect(self._forget)
        self._lay_out()
        self._forget()

    def present(self, result: ResultFolder | None = None) -> None:
        """Open on a `result`; by default that of the active layer."""
        self._share_place_with_results_viewer()
        self.setUserVisible(True)
        self.results.list_results(result or result_of(self._iface.activeLayer()) or self.results.result)
        self._start()

    def remove(self) -> None:
        self._rest()
        QgsProject.instance().cleared.disconnect(self._forget)
        for band in (self._highlight, self._drawer.sketch):
            self._canvas.scene().removeItem(band)
        self._iface.removeDockWidget(self)
        self.deleteLater()

    def open_folder(self, folder: str = "") -> None:
        folder = folder or QFileDialog.getExistingDirectory(self._iface.mainWindow(), "Open a Folder of Results")
        result = result_in(Path(folder)) if folder else None
        if result is not None:
            open_results(result, QgsProject.instance())
            self.present(result)
            QTimer.singleShot(0, partial(self._zoom_to, result))  # The first layer of a project sets its CRS.
        elif folder:
            self._say(f"{folder} holds no results of birdpop: it has no summary.json that can be read.")

    def play(self) -> None:
        result = self.results.result
        output = result and yearly_output(result)
        if result and output:
            play_years(self._iface, result, output)
        else:
            self._say("These results have no layer by year." if result else _NO_RESULT)

    def print_layout(self) -> None:
        def lay_out(result: ResultFolder, about: Message) -> None:
            try:
                if "error" in about:
                    raise NothingShown(about["error"])
                self._iface.openLayoutDesigner(make_layout(result, about, self._canvas))
            except NothingShown as error:
                self._say(str(error))

        result = self.results.result
        if result is None:
            self._say(_NO_RESULT)
        else:
            self.asker.ask({"folder": str(result.folder), "about": "result"}, partial(lay_out, result))

    def _zoom_to(self, result: ResultFolder) -> None:
        maps = [one for one in result.outputs if one["shown"] and one["style"]]
        for output in sorted(maps, key=lambda one: one["kind"] != "raster")[:1]:
            layer = layer_for(result, output, QgsProject.instance())
            self._canvas.setExtent(self._canvas.mapSettings().layerExtentToOutputExtent(layer, layer.extent()))
            self._canvas.refresh()

    def _share_place_with_results_viewer(self) -> None:
        """As tabs, since Processing opens its viewer after each run, and that would squeeze the charts out."""
        window = self._iface.mainWindow()
        for other in window.findChildren(QgsDockWidget):
            is_beside = window.dockWidgetArea(other) == window.dockWidgetArea(self) and not self.isFloating()
            if type(other).__name__ == "ResultsDock" and is_beside and not other.isFloating():
                window.tabifyDockWidget(other, self)

    def _lay_out(self) -> None:
        self.buttons: dict[str, QPushButton] = {}
        self.clickable = QComboBox(minimumContentsLength=10)
        self.clickable.setSizeAdjustPolicy(compat.FIT_MINIMUM_CONTENTS)
        self.clickable.activated.connect(self._start_clicking)
        self.years = QSpinBox(keyboardTracking=False), QSpinBox(keyboardTracking=False)
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS, timeout=self._ask_again)
        for box in self.years:
            box.valueChanged.connect(lambda year: self._pause.start())
        self._period_words, button = (QLabel("Change from"), QLabel("to")), self._button
        rows = (
            (self.results, button("Open…", "Open a folder of results", self.open_folder)),
            (button("Click On", "Click a feature of this layer on the map", self._start_clicking), self.clickable),
            (
                button("Draw a Polygon", "Click its corners, then right-click", partial(self._use, self._drawer)),
                button("Use the Selection", "The selected polygons of the active layer", self._ask_of_selection),
                button("Whole", "The main results", self._show_whole),
            ),
            (self._period_words[0], self.years[0], self._period_words[1], self.years[1]),
            (self.view,),
            (
                button("Open the Report", "In your web browser", self._open_report),
                button("Play the Years", "On the time slider", self.play),
                button("Print Layout", "With a title, a legend, a scale bar and credits", self.print_layout),
            ),
        )
        self._clicker.setButton(self.buttons["Click On"])
        self._drawer.setButton(self.buttons["Draw a Polygon"])
        self.setWidget(QWidget())
        column = QVBoxLayout(self.widget())
        for widgets in rows:
            row = QHBoxLayout()
            for widget in widgets:
                row.addWidget(widget, int(isinstance(widget, (QComboBox, QSpinBox))))
            column.addLayout(row)

    def _button(self, text: str, tip: str, action: Callable[[], None]) -> QPushButton:
        self.buttons[text] = QPushButton(text, toolTip=tip, checkable=text in ("Click On", "Draw a Polygon"))
        self.buttons[text].clicked.connect(lambda: action())
        return self.buttons[text]

    def _forget(self) -> None:
        self.results.clear()
        self._start()

    def _rest(self) -> None:
        self.asker.stop()
        self._highlight.reset()
        for tool in (self._clicker, self._drawer):
            self._canvas.unsetMapTool(tool)

    def _start(self) -> None:
        """Nothing of the result before stays on offer while the new one is read."""
        self._place, self._turn = None, self._turn + 1
        folder, turn = self.results.currentData(), self._turn
        self._highlight.reset()
        self._offer({})

        def take(about: Message) -> None:
            if folder != self.results.currentData():
                return
            self._offer({} if "error" in about else about)
            if "error" in about:
                self.view.present("These results cannot be read", cautions=[about["error"]])
            elif turn == self._turn:
                self._show_whole()

        if folder is None:
            self.view.present("No results yet", cautions=[_NO_RESULT])
        else:
            self.view.present("Reading the results", _WORKING)
            self.asker.ask({"folder": folder, "about": "result"}, take)

    def _offer(self, about: Message) -> None:
        """Turn on what can be done with these results."""
        self._about = about
        self.clickable.clear()
        for layer in about.get("clickable", ()):
            self.clickable.addItem(layer["label"], layer["file"])
        for box, year in zip(self.years, about.get("period") or (0, 0)):
            box.setRange(*(about.get("years") or (0, 0)))
            box.setValue(year)
            box.setVisible(bool(year))
        for label in self._period_words:
            label.setVisible(bool(about.get("period")))
        self._pause.stop()
        result = self.results.result if about else None
        needs = {
            "Click On": about.get("clickable"),
            "Draw a Polygon": about.get("years"),
            "Use the Selection": about.get("years"),
            "Whole": about,
            "Open the Report": about.get("report"),
            "Play the Years": result and yearly_output(result),
            "Print Layout": about.get("maps"),
        }
        for text, need in needs.items():
            self.buttons[text].setEnabled(bool(need))
        for tool in (self._clicker, self._drawer):
            if not tool.button().isEnabled():
                self._canvas.unsetMapTool(tool)

    def _show_whole(self) -> None:
        about = self._about
        self._highlight.reset()
        if about["years"]:
            self._show(about["title"], {"about": "polygon"})
        else:
            self._turn += 1
            facts = [
                (name.capitalize(), value) for name, _, value in (one.partition(": ") for one in about["headline"])
            ]
            self.view.present(about["title"], facts, (), about["cautions"])

    def _start_clicking(self) -> None:
        result = self.results.result
        output = result and result.output(self.clickable.currentData())
        if result and output:
            show_on_top(result, output, QgsProject.instance())
            self._use(self._clicker)

    def _use(self, tool: QgsMapTool) -> None:
        self._canvas.setMapTool(tool)
        tool.button().setChecked(True)

    def _map_crs(self) -> QgsCoordinateReferenceSystem:
        return self._canvas.mapSettings().destinationCrs()

    def _ask_at(self, point: QgsGeometry) -> None:
        reach, file = _REACH_PIXELS * self._canvas.mapUnitsPerPixel(), self.clickable.currentData()
        self._highlight.reset()
        self._show(
            "The place clicked", {"about": "click", "file": file, "reach": reach, **_where(point, self._map_crs())}
        )

    def _ask_of_selection(self) -> None:
        layer = self._iface.activeLayer()
        features = layer.selectedFeatures() if is_polygons(layer) else []
        if not features:
            self._say("Select one or more polygons of any layer, and make it the active one in the Layers panel.")
            return
        shapes = [
            QgsGeometry(one.geometry().constGet().segmentize()).makeValid() for one in features if one.hasGeometry()
        ]
        title = f"{len(features)} selected in {layer.name()}"
        self._ask_in(title, QgsGeometry.unaryUnion(shapes), layer.crs())

    def _ask_in(self, title: str, shape: QgsGeometry, crs: QgsCoordinateReferenceSystem) -> None:
        self._highlight.setToGeometry(shape, crs)
        self._show(title, {"about": "polygon", **_where(shape, crs)})

    def _ask_again(self) -> None:
        if self._place is not None:
            self._show(*self._place)

    def _show(self, title: str, question: Message) -> None:
        """The earlier numbers go at once, and an answer that a later question has overtaken is never shown."""
        self._place, self._turn = (title, question), self._turn + 1
        turn, period = self._turn, [box.value() for box in self.years] if self._about.get("years") else None

        def show(answer: Message) -> None:
            if turn != self._turn:
                return
            if "outline" in answer:
                crs = QgsCoordinateReferenceSystem(question["crs"])
                self._highlight.setToGeometry(QgsGeometry.fromWkt(answer["outline"]), crs)
            cautions = [answer["error"]] if "error" in answer else [*self._about["cautions"], *answer["cautions"]]
            self.view.present(answer.get("title", title), answer.get("facts", ()), answer.get("charts", ()), cautions)

        self.view.present(title, _WORKING)
        self.asker.ask({**question, "period": period, "folder": self.results.currentData()}, show)

    def _open_report(self) -> None:
        QDesktopServices.openUrl(QUrl.fromLocalFile(self._about["report"]))

    def _say(self, sentence: str) -> None:
        self.setUserVisible(True)
        self._turn += 1
        self.view.present("", cautions=[sentence])


def _where(shape: QgsGeometry, crs: QgsCoordinateReferenceSystem) -> Message:
    return {"shape": shape.asWkt() or "POLYGON EMPTY", "crs": crs.toWkt(compat.PREFERRED_WKT)}
