"""The one Processing algorithm, of which there is an instance for each tool."""

from __future__ import annotations

import shlex
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingUtils,
)
from qgis.PyQt.QtGui import QIcon

from . import bundle
from .arguments import Arguments, evaluated
from .bundle import Declaration, processing_name
from .definitions import LOAD_RESULTS, OUT, SUMMARY, output_definitions, parameter_definitions
from .engine.environment import child_environment
from .engine.locate import check_version, engine_command
from .engine.process import EngineError, Runner, Stopped
from .events import run_tool
from .loading import load_results, refresh_results
from .open_files import close_results, reopen_results
from .preselection import preselect_layers
from .result_files import result_in
from .wording import as_text, help_page, with_dialog_hints


class ToolAlgorithm(QgsProcessingAlgorithm):
    """Builds the command of a declared tool, and has the engine run it."""

    def __init__(self, tool: Declaration) -> None:
        super().__init__()
        self.tool = tool

    def createInstance(self) -> ToolAlgorithm:
        return ToolAlgorithm(self.tool)

    def name(self) -> str:
        return self.tool["name"]

    def displayName(self) -> str:
        return "{}.{} {}".format(*bundle.number_of(self.tool), self.tool["title"])

    def group(self) -> str:
        return f"{bundle.number_of(self.tool)[0]}. {self.tool['question']}"

    def groupId(self) -> str:
        return self.tool["group_id"]

    def shortDescription(self) -> str:
        return self.tool["purpose"]

    def shortHelpString(self) -> str:
        return help_page(self.tool)

    def helpUrl(self) -> str:
        return bundle.help_url(f"tools/{self.name()}")

    def tags(self) -> list[str]:
        return ["birdpop", "birds", self.tool["name"], self.tool["group"]]

    def icon(self) -> QIcon:
        return bundle.icon()

    def svgIconPath(self) -> str:
        return str(bundle.ICON)

    def initAlgorithm(self, configuration: dict[str, Any] | None = None) -> None:
        for definition in parameter_definitions(self.tool):
            self.addParameter(definition)
        for output in output_definitions(self.tool):
            self.addOutput(output)

    def createCustomParametersWidget(self, parent: Any = None) -> None:
        """QGIS asks this just before it opens its own dialog, and never for a model, a batch process or a script."""
        preselect_layers(self)

    def checkParameterValues(self, parameters: dict[str, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        """The engine checks all else, in better words, and reads files that QGIS cannot."""
        for declared in self.tool["parameters"]:
            name = processing_name(declared)
            if declared["required"] and evaluated(parameters.get(name), context) is None:
                return False, f"“{declared['label']}” ({name}) is required."
        return True, ""

    def prepareAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> bool:
        try:
            self._engine = engine_command()
        except EngineError as error:
            self.provider().engine_wanted.emit()
            raise QgsProcessingException(str(error)) from None
        self._runner = Runner(child_environment(), feedback.isCanceled)
        self._arguments = Arguments(self, parameters, context)
        self._out = Path(self.parameterAsFileOutput(parameters, OUT, context)).expanduser().absolute()
        self._loads = self.parameterAsBoolean(parameters, LOAD_RESULTS, context)
        self._result: dict[str, Any] | None = None
        self._project = context.project()
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        try:
            self._result = self._run(feedback)
        except Stopped:
            raise QgsProcessingException("Cancelled; earlier results are untouched.") from None
        except EngineError as error:
            raise QgsProcessingException(with_dialog_hints(str(error), self.tool)) from None
        finally:
            self._change_project(reopen_results, self._out)
        for line in self._result["headline"]:
            feedback.pushInfo(as_text(line))
        return {OUT: str(self._out), **self._written(self._result)}

    def postProcessAlgorithm(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        """An empty answer keeps that of `processAlgorithm`."""
        result = result_in(self._out)
        if self._result is not None and result is not None and self._project is not None:
            self._change_project(refresh_results, result)
            if self._loads:
                load_results(result, context)
                self.provider().tool_finished.emit(result, self._result["headline"], self._result["warnings"])
        return {}

    def _change_project(self, change: Callable[..., None], *arguments: Any) -> None:
        if self._project is not None:
            self.provider().on_main_thread.emit(partial(change, *arguments, self._project))

    def _run(self, feedback: QgsProcessingFeedback) -> dict[str, Any]:
        check_version(self._engine, self._runner)
        with tempfile.TemporaryDirectory(dir=QgsProcessingUtils.tempFolder()) as scratch:
            words = [self.name(), *self._arguments.words(Path(scratch), feedback), f"--out={self._out}"]
            feedback.pushCommandInfo(as_text(shlex.join(["birdpop", *words])))
            close = partial(self._change_project, close_results, self.tool, self._out)
            if self.tool["resumes"]:
                close()
            return run_tool(self.tool, [*self._engine, *words], self._runner, feedback, close)

    def _written(self, result: dict[str, Any]) -> dict[str, str]:
        """The declared outputs of this run. A file that an earlier run left in the folder is not one."""
        written = {name.partition("/")[0] for name in result["files"]} | set(result["files"])
        declared = (*self.tool["outputs"], SUMMARY)
        return {processing_name(one): str(self._out / one["file"]) for one in declared if one["file"] in written}
