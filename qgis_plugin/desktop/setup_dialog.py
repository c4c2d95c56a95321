"""The dialog whose one button sets up the engine."""

from __future__ import annotations

import html
import os

from qgis.core import QgsApplication, QgsSettings
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsFileWidget
from qgis.PyQt.QtCore import Qt, QTimer, QUrl, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QLabel,
    QPlainTextEdit,
    QProgressBar,
    QVBoxLayout,
    QWidget,
)

from .. import bundle, compat
from ..engine.job import Choices
from ..engine.locate import (
    ENGINE_SETTING,
    ENGINE_VARIABLE,
    PYTHON_SETTING,
    WHEELS_SETTING,
    engine_problem,
    named_engine,
)
from ..engine.wheels import download_command, likely_version
from .setup_task import SetupTask

_WIDTH = 560
_HEADLINE_LENGTH = 160
_INTRODUCTION = (
    "<h3>The birdpop engine</h3>"
    "<p>The tools run in a Python environment of their own, kept in your QGIS profile. "
    "QGIS itself is not changed.</p>"
    "<p>Setting it up takes a few minutes, an internet connection and about 1&nbsp;GB of disk. "
    "You can close this window and go on working meanwhile.</p>"
)


class SetupDialog(QDialog):
    engine_ready = pyqtSignal()

    def __init__(self, parent: QWidget | None) -> None:
        super().__init__(parent)
        self._task: SetupTask | None = None
        self.setWindowTitle("Set Up birdpop")
        self.setWindowIcon(bundle.icon())
        self.setMinimumWidth(_WIDTH)
        self._introduction = QLabel(_INTRODUCTION, wordWrap=True)
        self.status = QLabel(wordWrap=True, textFormat=compat.PLAIN_TEXT)
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.progress = QProgressBar(visible=False)
        self.log = QPlainTextEdit(readOnly=True)
        self.python = _path_box("Found automatically")
        self.wheels = _path_box("None: download the packages")
        self.wheels.setStorageMode(QgsFileWidget.StorageMode.GetDirectory)
        self.engine = _path_box("None: build the engine")
        self._details = self._box("Details", [("", self.log)])
        ways = [("Python to use", self.python), ("Existing birdpop", self.engine), ("Folder of wheels", self.wheels)]
        self._other_ways = self._box("Other ways", [*ways, ("", _how_to_fill())])
        buttons = QDialogButtonBox(compat.CLOSE_BUTTON)
        buttons.rejected.connect(self.close)
        self.button = buttons.addButton("", compat.ACTION_ROLE)
        self.button.clicked.connect(lambda: self.start() if self._task is None else self.cancel())
        self.engine.lineEdit().textChanged.connect(self._show_state)
        layout = QVBoxLayout(self)
        layout.setSpacing(10)
        for widget in (self._introduction, self.status, self.progress, self._other_ways):
            layout.addWidget(widget)
        layout.addWidget(self._details)
        layout.addWidget(buttons)

    def present(self) -> None:
        if self._task is None:
            self.python.setFilePath(QgsSettings().value(PYTHON_SETTING, "", type=str))
            self.wheels.setFilePath(QgsSettings().value(WHEELS_SETTING, "", type=str))
            self.engine.setFilePath(named_engine())
            if os.environ.get(ENGINE_VARIABLE):
                self.engine.setEnabled(False)
                self.engine.setToolTip(f"Set by the environment variable {ENGINE_VARIABLE}")
            self.status.setText("The engine is not ready yet." if engine_problem() else "The engine is ready.")
            self._other_ways.setCollapsed(not (named_engine() or self.python.filePath() or self.wheels.filePath()))
        self._show_state()
        self.adjustSize()
        self.show()
        self.raise_()
        self.activateWindow()

    def start(self) -> None:
        settings = QgsSettings()
        settings.setValue(PYTHON_SETTING, _typed(self.python))
        settings.setValue(WHEELS_SETTING, _typed(self.wheels))
        if not os.environ.get(ENGINE_VARIABLE):
            settings.setValue(ENGINE_SETTING, _typed(self.engine))
        self.log.clear()
        self.progress.setValue(0)
        self.status.setText("Starting")
        self._task = task = SetupTask(Choices(_typed(self.python), _typed(self.wheels)))
        task.stage_changed.connect(self.status.setText)
        task.printed.connect(self.log.appendPlainText)
        task.progressChanged.connect(self._show_progress)
        task.taskCompleted.connect(self._finish)
        task.taskTerminated.connect(self._finish)
        QgsApplication.taskManager().addTask(task)
        self._show_state()

    def cancel(self) -> None:
        if self._task is not None:
            self._task.cancel()

    def _finish(self) -> None:
        task, self._task = self._task, None
        problem = task.problem if task else ""
        self.status.setText(problem or "The engine is ready.")
        self._show_state()
        if not problem:
            self.close()
            self.engine_ready.emit()
        elif task and not task.isCanceled():
            self._details.setCollapsed(False)
            self.show()

    def _show_progress(self, percent: float) -> None:
        self.progress.setValue(round(percent))

    def _show_state(self) -> None:
        is_running = self._task is not None
        if is_running:
            self.button.setText("Stop the Set-up")
        elif _typed(self.engine):
            self.button.setText("Use This birdpop")
        else:
            self.button.setText("Set Up" if engine_problem() else "Set Up Again")
        self.button.setDefault(not is_running and bool(engine_problem()))
        # An explanation takes the introduction's place, so that the window fits a laptop's screen.
        explains = len(self.status.text()) > _HEADLINE_LENGTH
        self._introduction.setVisible(not explains)
        self.status.setStyleSheet("" if explains else "font-weight: bold")
        self.progress.setVisible(is_running)
        self._other_ways.setEnabled(not is_running)
        self._details.setVisible(is_running or bool(self.log.toPlainText()))
        self._fit()

    def _box(self, title: str, rows: list[tuple[str, QWidget]]) -> QgsCollapsibleGroupBoxBasic:
        box = QgsCollapsibleGroupBoxBasic(title)
        form = QFormLayout(box)
        for label, widget in rows:
            form.addRow(*([label, widget] if label else [widget]))
        box.setCollapsed(True)
        box.collapsedStateChanged.connect(self._fit)
        return box

    def _fit(self) -> None:
        """Only a change of height is asked for: resizing a window that has just opened can undo its placing."""
        QTimer.singleShot(0, lambda: self.resize(self.width(), self.heightForWidth(self.width())))


def _how_to_fill() -> QLabel:
    place = QUrl.fromLocalFile(str(bundle.FOLDER)).toString(QUrl.ComponentFormattingOption.FullyEncoded)
    label = QLabel(
        "With a folder of wheels, the set-up needs no internet. To fill one, take the .whl file from "
        f'<a href="{html.escape(place)}">the plugin\'s folder</a> to a computer that has internet, the same operating '
        f"system and Python {likely_version()}, and run:<p><code>{html.escape(download_command())}</code></p>",
        wordWrap=True,
        openExternalLinks=True,
    )
    label.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
    return label


def _path_box(placeholder: str) -> QgsFileWidget:
    box = QgsFileWidget()
    box.lineEdit().setPlaceholderText(placeholder)
    return box


def _typed(box: QgsFileWidget) -> str:
    """Windows copies a path with quotation marks around it."""
    return box.lineEdit().text().strip().strip('"')
