"""The plugin's menu and its messages above the map."""

from __future__ import annotations

import html
import shutil
from functools import partial
from typing import Any, Callable

from qgis.core import QgsProcessingProvider
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QMenu, QPushButton

from .. import bundle, compat
from ..engine.locate import engine_problem
from ..wording import bar_message
from .results_viewer import supply_missing_time
from .setup_dialog import SetupDialog

SAMPLE_PROJECT = "birdpop.qgz"
_MAIN_TOOL = "population"


class Desktop:
    def __init__(self, iface: Any, provider: QgsProcessingProvider) -> None:
        self._iface = iface
        self._message: Any = None
        self._restore_viewer = supply_missing_time()
        self.setup_dialog = SetupDialog(iface.mainWindow())
        self.setup_dialog.engine_ready.connect(self._announce_engine)
        self.menu = self._build_menu()
        iface.pluginMenu().addMenu(self.menu)
        provider.engine_wanted.connect(self.setup_dialog.present)
        provider.tool_finished.connect(self._announce_result)
        if engine_problem():
            self._say("The tools need an engine, which is set up once.", "Set Up…", self.setup_dialog.present)

    def remove(self) -> None:
        self._clear_message()
        self._restore_viewer()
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
            if tool["group"] not in groups:
                groups[tool["group"]] = menu.addMenu(tool["group"])
            groups[tool["group"]].addAction(f"{tool['title']}…", partial(self.open_tool, tool["name"]))
        menu.addSeparator()
        menu.addAction("Set Up the Engine…", self.setup_dialog.present)
        return menu

    def open_samples(self) -> None:
        """The user works on a copy in the profile, and keeps any changes to it."""
        folder = bundle.home() / f"samples-{bundle.version()}"
        folder.mkdir(parents=True, exist_ok=True)
        for file in (bundle.FOLDER / "sample_layers").iterdir():
            if not (folder / file.name).exists():
                shutil.copyfile(file, folder / file.name)
        if self._iface.addProject(str(folder / SAMPLE_PROJECT)):
            text = "These layers are simulated. Try a first job, then the others in Plugins > birdpop."
            self._say(text, "Estimate the Population…", partial(self.open_tool, _MAIN_TOOL))

    def open_tool(self, name: str) -> None:
        from qgis import processing, utils

        if "processing" not in utils.plugins:
            self._say("Turn on Processing in Plugins > Manage and Install Plugins.")
        elif engine_problem():
            self.setup_dialog.present()
        else:
            processing.execAlgorithmDialog(f"birdpop:{name}")

    def _announce_engine(self) -> None:
        self._say("The engine is ready.", "Open the Sample Project", self.open_samples)

    def _announce_result(self, headline: list[str], warnings: int) -> None:
        self._say(bar_message(headline, warnings))

    def _say(self, text: str, button: str = "", action: Callable[[], None] = lambda: None) -> None:
        self._clear_message()
        self._message = self._iface.messageBar().createMessage("birdpop", html.escape(text))
        if button:
            widget = QPushButton(button)
            widget.clicked.connect(lambda: QTimer.singleShot(0, action))
            self._message.layout().addWidget(widget)
        self._iface.messageBar().pushWidget(self._message, compat.INFO, 0)

    def _clear_message(self) -> None:
        if self._message is not None and not sip.isdeleted(self._message):
            self._iface.messageBar().popWidget(self._message)
        self._message = None
