"""The plugin's menu, and what the desktop does when a tool has run."""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtCore import QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QMenu

from .. import bundle, compat
from ..engine.locate import engine_problem
from ..result_files import ResultFolder
from ..wording import bar_message
from .controls import word_controls
from .messages import Messages
from .panel.dock import ResultsPanel
from .results_viewer import supply_missing_time
from .samples import sample_jobs, sample_project
from .setup_dialog import SetupDialog
from .time_slider import follow_slider


class Desktop:
    def __init__(self, iface: Any, provider: QgsProcessingProvider) -> None:
        self._iface, self._messages = iface, Messages(iface.messageBar())
        self._undo: list[Callable[[], object]] = [
            supply_missing_time(),
            word_controls(iface.mainWindow()),
            self._messages.remove,
        ]
        self.setup_dialog = SetupDialog(iface.mainWindow())
        self.setup_dialog.engine_ready.connect(self._announce_engine)
        self.panel = ResultsPanel(iface)
        iface.addDockWidget(compat.RIGHT_SIDE, self.panel)
        self.panel.hide()
        self.menu = self._build_menu()
        iface.pluginMenu().addMenu(self.menu)
        provider.engine_wanted.connect(self.setup_dialog.present)
        provider.tool_finished.connect(self._announce_result)
        if not compat.HAS_TIME_BY_BAND:
            follow = partial(follow_slider, iface.mapCanvas())
            for signal in (iface.mapCanvas().temporalRangeChanged, iface.mapCanvas().layersChanged):
                signal.connect(follow)
                self._undo.append(partial(signal.disconnect, follow))
        if engine_problem():
            self._messages.say(
                "The tools need an engine, which is set up once.", {"Set Up…": self.setup_dialog.present}
            )

    def remove(self) -> None:
        for undo in self._undo:
            undo()
        self.panel.remove()
        self.setup_dialog.cancel()
        self.setup_dialog.deleteLater()
        self._iface.pluginMenu().removeAction(self.menu.menuAction())
        self.menu.deleteLater()

    def _build_menu(self) -> QMenu:
        menu = QMenu("birdpop", self._iface.mainWindow())
        menu.setIcon(bundle.icon())
        menu.addAction("Open the Sample Project", self.open_samples)
        menu.addSeparator()
        groups: dict[str, QMenu] = {}
        for tool in bundle.tools():
            if tool["question"] not in groups:
                groups[tool["question"]] = menu.addMenu(tool["question"])
            groups[tool["question"]].addAction(f"{tool['title']}…", partial(self.open_tool, f"birdpop:{tool['name']}"))
        menu.addSeparator()
        menu.addAction("Results Panel", lambda: self.panel.present())
        menu.addAction("Open a Folder of Results…", lambda: self.panel.open_folder())
        menu.addAction("Play the Years", partial(self._with_result, self.panel.play))
        menu.addAction("Make a Print Layout", partial(self._with_result, self.panel.print_layout))
        menu.addSeparator()
        menu.addAction("Set Up the Engine…", self.setup_dialog.present)
        menu.addAction("Help", lambda: QDesktopServices.openUrl(QUrl(bundle.help_url("qgis"))))
        return menu

    def open_samples(self) -> None:
        if self._iface.addProject(str(sample_project())):
            jobs = {job.displayName(): partial(self.open_tool, job.id()) for job in sample_jobs()}
            text = "These layers are simulated. The jobs are also in the Processing toolbox, under Project models."
            self._messages.say(text, jobs, "Try a Job")

    def open_tool(self, algorithm: str) -> None:
        from qgis import processing, utils

        if "processing" not in utils.plugins:
            self._messages.say("Turn on Processing in Plugins > Manage and Install Plugins.")
        elif engine_problem():
            self.setup_dialog.present()
        else:
            processing.execAlgorithmDialog(algorithm)

    def _with_result(self, action: Callable[[], None]) -> None:
        self.panel.present()
        action()

    def _announce_engine(self) -> None:
        self._messages.say("The engine is ready.", {"Open the Sample Project": self.open_samples})

    def _announce_result(self, result: ResultFolder, headline: list[str], warnings: int) -> None:
        self._messages.say(bar_message(headline, warnings), {"Explore…": partial(self.panel.present, result)})
        if self.panel.isVisible():
            QTimer.singleShot(0, partial(self.panel.present, result))
