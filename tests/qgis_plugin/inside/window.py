"""The desktop's window: its menu, its message bar, its dialogs and its log."""

import os
import time
from pathlib import Path

from birdpop.arguments import Arguments
from processing.core.ProcessingResults import resultsList
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.modeler.ModelerParametersDialog import ModelerParametersDialog
from qgis import processing, utils
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
)
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtCore import QEventLoop, QObject, Qt, QTimer, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAbstractSpinBox, QComboBox, QDialogButtonBox, QLabel, QLineEdit, QPushButton

iface, project, registry = utils.iface, QgsProject.instance(), QgsApplication.processingRegistry()
_logged = []
QgsApplication.messageLog().messageReceived.connect(lambda text, tag, level: _logged.append(f"{tag}: {text}"))


class Browser(QObject):
    """Stands in for the user's web browser."""

    opened = ()

    @pyqtSlot(QUrl)
    def open(self, url):
        self.opened = (*self.opened, url.toLocalFile())


browser = Browser()
QDesktopServices.setUrlHandler("file", browser.open)


def wait(until=lambda: True, seconds=240):
    deadline = time.monotonic() + seconds
    QTest.qWait(50)
    while not until():
        assert time.monotonic() < deadline, "waited in vain"
        QTest.qWait(50)


def picture(name, widget=None):
    """Kept only if SCREENSHOTS names a folder."""
    if os.environ.get("SCREENSHOTS"):
        QTest.qWait(600)
        wait(lambda: not iface.mapCanvas().isDrawing())
        (widget or iface.mainWindow()).grab().save(str(Path(os.environ["SCREENSHOTS"], f"{name}.png")))


def desktop():
    return utils.plugins["birdpop"].desktop


def choose(entry):
    next(action for action in desktop().menu.actions() if action.text() == entry).trigger()
    wait()


def message():
    item = iface.messageBar().currentItem()
    return item and [item.title(), item.text()]


def say_task_complete():
    iface.messageBar().pushInfo("Task complete", "Executing")
    wait()


def log():
    return _logged


def pages_opened():
    return browser.opened


def listed_reports():
    return [Path(result.filename).name for result in resultsList.getResults()]


def jobs():
    return [action.text() for action in iface.messageBar().currentItem().findChild(QPushButton).menu().actions()]


def try_job(place):
    """Picks a job from the message bar, and presses Run in the dialog that opens."""
    finished = []

    def run():
        (dialog,) = (
            one for one in iface.mainWindow().findChildren(QgsProcessingAlgorithmDialogBase) if one.isVisible()
        )
        dialog.algorithmFinished.connect(lambda ok, results: (finished.append(ok), QTimer.singleShot(0, dialog.close)))
        picture("job", dialog)
        dialog.runButton().click()

    iface.messageBar().currentItem().findChild(QPushButton).menu().actions()[place].trigger()
    QTimer.singleShot(500, run)
    wait(lambda: finished)
    return finished[0]


def _context():
    context = QgsProcessingContext()
    context.setProject(project)
    return context


def _dialog(tool, values=None):
    dialog = processing.createAlgorithmDialog(f"birdpop:{tool}", values or {})
    dialog.resize(1100, 900)
    dialog.show()
    wait()
    return dialog


def untouched_arguments():
    found = {}
    for algorithm in registry.providerById("birdpop").algorithms():
        dialog = processing.createAlgorithmDialog(algorithm.id())
        values = {name: wrapper.parameterValue() for name, wrapper in dialog.mainWidget().wrappers.items()}
        found[algorithm.name()] = Arguments(algorithm, values, _context()).words(Path(), QgsProcessingFeedback())
        dialog.close()
    return found


def _shown(widget):
    if isinstance(widget, QLineEdit):
        return widget.text() or widget.placeholderText()
    if isinstance(widget, QAbstractSpinBox):
        return widget.text()
    return widget.currentText() if isinstance(widget, QComboBox) else None


def read_dialog(tool, values=None):
    """What each control shows and holds, after Help has been pressed."""
    dialog = _dialog(tool, values)
    picture(f"dialog-{tool}", dialog)
    dialog.buttonBox().button(QDialogButtonBox.Help).click()
    wrappers = dialog.mainWidget().wrappers
    seen = {
        name: [_shown(one.wrappedWidget()), one.parameterValue() or None]
        for name, one in wrappers.items()
        if name != "OUT"
    }
    labels = [label.text() for label in dialog.mainWidget().findChildren(QLabel)]
    dialog.close()
    return {"controls": {name: pair for name, pair in seen.items() if pair[0] is not None}, "labels": labels}


def after_the_arrow(tool, name):
    dialog = _dialog(tool)
    wrapper = dialog.mainWidget().wrappers[name]
    QTest.keyClick(wrapper.wrappedWidget(), Qt.Key_Up)
    dialog.close()
    return wrapper.parameterValue()


def run_dialog(tool, typed, values=None):
    """`typed` is what the user types into boxes of numbers."""
    dialog, loop = _dialog(tool, values), QEventLoop()
    for name, text in typed.items():
        widget = dialog.mainWidget().wrappers[name].wrappedWidget()
        widget.selectAll()
        QTest.keyClicks(widget, text)
        widget.interpretText()
    dialog.algorithmFinished.connect(loop.quit)
    dialog.runButton().click()
    loop.exec()
    wait()
    dialog.hide()
    return dialog.results()


def edit_step(tool, stored):
    """Opens a model's step that holds these values, and gives what it shows, and what it stores on OK."""
    model, child = QgsProcessingModelAlgorithm("model", "tests"), QgsProcessingModelChildAlgorithm(f"birdpop:{tool}")
    child.setChildId("step")
    for name, value in (stored or {}).items():
        child.addParameterSources(name, [QgsProcessingModelChildParameterSource.fromStaticValue(value)])
    if stored:
        model.addChildAlgorithm(child)
    dialog = ModelerParametersDialog(child.algorithm(), model, "step" if stored else None)
    dialog.resize(800, 900)
    dialog.show()
    wait()
    picture("modeler", dialog)
    shown = [_shown(box) for box in dialog.findChildren(QComboBox)]
    sources = dialog.createAlgorithm().parameterSources()
    dialog.close()
    values = {name: found[0].staticValue() for name, found in sources.items() if found}
    return {"shown": shown, "stored": {name: one for name, one in values.items() if isinstance(one, (str, int, float))}}


def run_as_batch_process(tool, rows):
    dialog = BatchAlgorithmDialog(registry.createAlgorithmById(f"birdpop:{tool}"))
    panel = dialog.mainWidget()
    panel.addRow(len(rows) - panel.batchRowCount())
    for row, values in enumerate(rows):
        panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUT"]).setValue(values.pop("OUT"))
        for parameter, value in values.items():
            panel.wrappers[row][panel.parameter_to_column[parameter]].setParameterValue(value, _context())
    reports = len(listed_reports())
    dialog.runButton().click()
    wait(lambda: len(listed_reports()) >= reports + len(rows))


def toolbox():
    """The provider's groups and their tools, in the order in which the toolbox shows them."""
    from qgis.gui import QgsProcessingToolboxProxyModel

    model = QgsProcessingToolboxProxyModel()

    def children(parent):
        return [model.index(row, 0, parent) for row in range(model.rowCount(parent))]

    (ours,) = (one for one in children(model.index(-1, -1)) if one.data() == "birdpop")
    return {group.data(): [tool.data() for tool in children(group)] for group in children(ours)}


def project_layers():
    layers = project.mapLayers().values()
    return {
        "crs": project.crs().authid(),
        "layers": {one.name(): [one.isValid(), one.crs().authid()] for one in layers},
    }


def unload():
    utils.unloadPlugin("birdpop")
    wait()
    return registry.providerById("birdpop") is None
