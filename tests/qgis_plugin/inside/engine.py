"""The set-up dialog, and the search for a Python."""

import importlib.util
from pathlib import Path
from unittest import mock

from birdpop import bundle
from birdpop.desktop.setup_dialog import SetupDialog
from birdpop.engine import pythons
from birdpop.engine.environment import child_environment
from birdpop.engine.process import Runner
from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QEventLoop


def press_set_up(python="", engine="", cancel_at=None):
    """Presses the button, and waits while the event loop goes on turning."""
    dialog = SetupDialog(None)
    dialog.present()
    dialog.python.setFilePath(python)
    dialog.engine.setFilePath(engine)
    label, progress = dialog.button.text(), []
    dialog.progress.valueChanged.connect(progress.append)
    dialog.button.click()
    while dialog.button.text() == "Stop the Set-up":
        QgsApplication.processEvents(QEventLoop.WaitForMoreEvents)
        if cancel_at is not None and dialog.progress.value() >= cancel_at:
            dialog.cancel()
    return {
        "button": label,
        "status": dialog.status.text(),
        "log": dialog.log.toPlainText(),
        "progress": progress,
        "is_open": dialog.isVisible(),
        "environments": [str(folder) for folder in bundle.home().glob("engine-*")],
    }


def environment_without_pythons(folder):
    """What a machine with no Python of its own goes through. uv may use only those that it can find here."""
    lines = []
    runner = Runner({**child_environment(), "UV_PYTHON_DOWNLOADS": "never"}, lambda: False)
    with mock.patch.object(pythons, "_find", return_value=None):
        pythons.create_environment(Path(folder), "", runner, lines.append)
    return lines


def change_wheel():
    with bundle.wheel().open("ab") as wheel:
        wheel.write(b"\0")


def can_import(module):
    return importlib.util.find_spec(module) is not None
