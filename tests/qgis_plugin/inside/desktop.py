"""A newcomer's first minutes in the desktop, by its menus and buttons. QGIS runs this with ``--code``."""


def visit():
    import json
    import os
    import sys
    import traceback
    from pathlib import Path

    from birdpop.arguments import Arguments
    from processing.core.ProcessingLog import ProcessingLog
    from processing.core.ProcessingResults import resultsList
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
    from qgis import processing, utils
    from qgis.core import QgsApplication, QgsProcessingContext, QgsProcessingFeedback, QgsProject
    from qgis.PyQt.QtCore import QEventLoop

    project, seen, report = QgsProject.instance(), {}, Path(os.environ["DESKTOP_REPORT"])

    # QGIS's own hook would wait for someone to close its window.
    sys.excepthook = lambda *error: seen.update(traceback="".join(traceback.format_exception(*error)))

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

    def run_as_batch_process(name, rows):
        """Each row's summary. The rows start as the dialog fills them."""
        dialog = BatchAlgorithmDialog(QgsApplication.processingRegistry().createAlgorithmById(name))
        panel, context = dialog.mainWidget(), QgsProcessingContext()
        context.setProject(project)
        panel.addRow(len(rows) - panel.batchRowCount())
        folders = [report.with_name(f"row {row}") for row in range(len(rows))]
        for row, values in enumerate(rows):
            for parameter, value in values.items():
                panel.wrappers[row][panel.parameter_to_column[parameter]].setParameterValue(value, context)
            panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUT"]).setValue(str(folders[row]))
        dialog.runButton().click()
        return [json.loads((folder / "summary.json").read_text()) for folder in folders]

    try:
        menu = {action.text(): action for action in utils.plugins["birdpop"].desktop.menu.actions()}
        menu["Open the Sample Project"].trigger()
        seen["layers"] = {layer.name(): layer.isValid() for layer in project.mapLayers().values()}
        seen["greeting"] = [item.text() for item in utils.iface.messageBar().items()]
        seen["arguments"] = dict(untouched_dialogs())
        seen["summary"] = json.loads(Path(run_from_dialog("birdpop:population")["SUMMARY_JSON"]).read_text())
        seen["top"] = [node.name() for node in project.layerTreeRoot().children()[0].children()]
        view = utils.iface.layerTreeView()
        seen["is_open"] = view.isExpanded(view.model().index(0, 0))
        seen["arguments_afterwards"] = dict(untouched_dialogs())
        seen["viewer"] = [Path(result.filename).name for result in resultsList.getResults()]
        seen["messages"] = [item.text() for item in utils.iface.messageBar().items()]
        seen["history"] = [entry.text for entry in ProcessingLog.getLogEntries()]
        seen["rows"] = run_as_batch_process("birdpop:trim", [{"MODEL": "3", "FROM_YEAR": 2020}, {"MODEL": "1"}])
        seen["viewer_afterwards"] = [Path(result.filename).name for result in resultsList.getResults()]
        utils.unloadPlugin("birdpop")
        seen["unloaded"] = QgsApplication.processingRegistry().providerById("birdpop") is None
    except Exception:
        seen["traceback"] = traceback.format_exc()
    report.write_text(json.dumps(seen))
    os._exit(0)


visit()
