"""The plugin's one message above the map."""

from __future__ import annotations

import html
from functools import partial
from typing import Any, Callable, Mapping

from qgis.gui import QgsMessageBar, QgsMessageBarItem
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, QTimer
from qgis.PyQt.QtWidgets import QMenu, QPushButton

from .. import compat


class Messages:
    def __init__(self, bar: QgsMessageBar) -> None:
        self._bar = bar
        self._message: Any = None
        self._soon = QTimer(bar, singleShot=True, interval=0, timeout=self._drop_task_notice)
        bar.widgetAdded.connect(self._soon.start)

    def say(self, text: str, actions: Mapping[str, Callable[[], None]] | None = None, menu: str = "") -> None:
        """Each of the `actions` is a button, or with `menu` an entry of the one button of that name."""
        self._clear()
        self._message = self._bar.createMessage("birdpop", html.escape(text))
        entries = QMenu(self._message)
        for name, action in (actions or {}).items():
            later = partial(QTimer.singleShot, 0, action)
            if menu:
                entries.addAction(name, later)
            else:
                self._button(name).clicked.connect(lambda checked, later=later: later())
        if not entries.isEmpty():
            self._button(menu).setMenu(entries)
        self._bar.pushWidget(self._message, compat.INFO, 0)

    def remove(self) -> None:
        self._soon.deleteLater()
        self._clear()

    def _button(self, text: str) -> QPushButton:
        button = QPushButton(text)
        self._message.layout().addWidget(button)
        return button

    def _is_shown(self) -> bool:
        return self._message is not None and not sip.isdeleted(self._message) and self._message in self._bar.items()

    def _clear(self) -> None:
        if self._is_shown():
            self._bar.popWidget(self._message)
        self._message = None

    def _drop_task_notice(self) -> None:
        """After a long run QGIS says "Task complete" on top of the result, which says as much."""
        top = self._bar.currentItem()
        if self._is_shown() and sip.cast(top, QgsMessageBarItem).title() == _task_complete():
            self._bar.popWidget()


def _task_complete() -> str:
    return QCoreApplication.translate("QgisApp", "Task complete")
