"""Lists and runs algorithms as the desktop does: on a background thread, loading the results afterwards."""

from processing.gui.Postprocessing import handleAlgorithmResults
from processing.tools.dataobjects import createContext
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingParameterDefinition,
    QgsProject,
)
from qgis.PyQt.QtCore import QEventLoop

registry = QgsApplication.processingRegistry()


class Recorder(QgsProcessingFeedback):
    def __init__(self, cancel_at):
        super().__init__()
        self.seen = {"errors": [], "warnings": [], "log": [], "progress": []}
        self.cancel_at = cancel_at
        self.progressChanged.connect(self.note_progress)

    def note_progress(self, percent):
        self.seen["progress"].append(percent)
        if self.cancel_at is not None and percent >= self.cancel_at:
            self.cancel()

    def reportError(self, error, fatalError=False):
        self.seen["errors"].append(error)

    def pushWarning(self, warning):
        self.seen["warnings"].append(warning)

    def pushInfo(self, info):
        self.seen["log"].append(info)

    pushCommandInfo = pushConsoleInfo = setProgressText = pushInfo


def describe():
    return {one.id(): _described(one.create()) for one in registry.providerById("birdpop").algorithms()}


def _described(algorithm):
    return {
        "group": algorithm.group(),
        "help": algorithm.shortHelpString(),
        "outputs": {output.name(): output.type() for output in algorithm.outputDefinitions()},
        "parameters": {
            one.name(): {
                "type": one.type(),
                "advanced": bool(one.flags() & QgsProcessingParameterDefinition.FlagAdvanced),
                "parent": getattr(one, "parentLayerParameterName", lambda: None)(),
                "geometry": sorted(getattr(one, "dataTypes", list)()),
                "label": one.description(),
            }
            for one in algorithm.parameterDefinitions()
        },
    }


def run(tool, cancel_at=None, selected=(), **parameters):
    for name in selected:
        parameters[name] = QgsProcessingFeatureSourceDefinition(parameters[name], selectedFeaturesOnly=True)
    return _execute(registry.createAlgorithmById(f"birdpop:{tool}"), parameters, cancel_at)


def run_model(*steps):
    """Each step is an algorithm's id and its values; ``{"previous": NAME}`` is an output of the step before."""
    model = QgsProcessingModelAlgorithm("model", "tests")
    source = QgsProcessingModelChildParameterSource
    for number, (algorithm, values) in enumerate(steps):
        child = QgsProcessingModelChildAlgorithm(algorithm)
        child.setChildId(f"step{number}")
        needed = [one for one in child.algorithm().parameterDefinitions() if not one.flags() & one.FlagOptional]
        for name, value in {**{one.name(): one.defaultValue() for one in needed}, **values}.items():
            if value is None:
                continue
            is_chained = isinstance(value, dict)
            given = source.fromChildOutput(f"step{number - 1}", value["previous"]) if is_chained else None
            child.addParameterSources(name, [given or source.fromStaticValue(value)])
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    assert model.validate()[0], model.validate()[1]
    return _execute(model, {}, None)


def run_sample_job(project, number, fits):
    assert QgsProject.instance().read(project)
    (job,) = (one for one in registry.providerById("project").algorithms() if one.name().startswith(number))
    model = job.create()
    assert model.validate()[0], model.validate()[1]
    model.childAlgorithm("batch").addParameterSources(
        "OUT", [QgsProcessingModelChildParameterSource.fromStaticValue(fits)]
    )
    return _execute(model, {}, None)


def _execute(algorithm, parameters, cancel_at):
    feedback = Recorder(cancel_at)
    context = createContext(feedback)
    parameters.setdefault("OUT", "TEMPORARY_OUTPUT")
    is_accepted, reason = algorithm.checkParameterValues(parameters, context)
    if not is_accepted:
        return {"ok": False, "refused": reason}
    outcome, loop = {"ok": False}, QEventLoop()

    def finish(ok, results):
        outcome.update(ok=ok, results={name: value for name, value in results.items() if isinstance(value, str)})
        loop.quit()

    task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
    if not task.isCanceled():
        task.executed.connect(finish)
        QgsApplication.taskManager().addTask(task)
        loop.exec()
    if outcome["ok"]:
        handleAlgorithmResults(algorithm, context, feedback)
    return {**outcome, **feedback.seen}
