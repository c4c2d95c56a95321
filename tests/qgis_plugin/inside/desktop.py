"""A newcomer's first minutes in the desktop, by its menus and buttons. QGIS runs this with ``--code``."""


def visit():
    import json
    import os
    import traceback
    from pathlib import Path

    from birdpop.arguments import Arguments
    from processing.core.ProcessingLog import ProcessingLog
    from processing.core.ProcessingResults import resultsList
    from qgis import processing, utils
    from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback, QgsProject
    from qgis.PyQt.QtCore import QEventLoop

    project, seen = QgsProject.instance(), {}

    def untouched_dialogs():
        context = QgsProcessingContext()
        context.setProject(project)
        for algorithm in QgsApplication.processingRegistry().providerById("birdpop").algorithms():
            dialog = processing.createAlgorithmDialog(algorithm.id())
            values = {name: wrapper.parameterValue() for name, wrapper in dialog.mainWidget().wrappers.items()}
            yield algorithm.name(), Arguments(algorithm, values, context).words(Path(), QgsProcessingFeedback())

    def run_from_dialog(name):
        dialog, loop = processing.createAlgorithmDialog(name), QEventLoop()
        dialog.algorithmFinished.connect(loop.quit)
        dialog.show()
        dialog.runButton().click()
        loop.exec()
        QgsApplication.processEvents()
        return dialog.results()

    try:
        menu = {action.text(): action for action in utils.plugins["birdpop"].desktop.menu.actions()}
        menu["Open the Sample Project"].trigger()
        seen["layers"] = {layer.name(): layer.isValid() for layer in project.mapLayers().values()}
        seen["arguments"] = dict(untouched_dialogs())
        seen["summary"] = json.loads(Path(run_from_dialog("birdpop:calibrate")["SUMMARY_JSON"]).read_text())
        seen["top"] = [node.name() for node in project.layerTreeRoot().children()[0].children()]
        seen["viewer"] = [Path(result.filename).name for result in resultsList.getResults()]
        seen["messages"] = [item.text() for item in utils.iface.messageBar().items()]
        seen["history"] = [entry.text for entry in ProcessingLog.getLogEntries()]
        utils.unloadPlugin("birdpop")
        seen["unloaded"] = QgsApplication.processingRegistry().providerById("birdpop") is None
    except Exception:
        seen["traceback"] = traceback.format_exc()
    Path(os.environ["DESKTOP_REPORT"]).write_text(json.dumps(seen))
    os._exit(0)


visit()
