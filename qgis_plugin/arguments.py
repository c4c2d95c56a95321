"""The values of a dialog, a model or ``qgis_process`` as the engine's arguments."""

from __future__ import annotations

import re
from functools import partial
from pathlib import Path
from typing import Any, Callable, Sequence, Union

from qgis.core import (
    NULL,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProperty,
)

from .bundle import Declaration, processing_name
from .exports import RasterExport, export_features
from .layer_files import named_file, raster_file, vector_file
from .wording import as_text

Export = Callable[[Path, QgsProcessingFeedback], Path]
Value = Union[str, Export]

# What QGIS calls the columns of a table whose header row it did not find.
_INVENTED_FIELD = re.compile(r"field_?\d+", re.IGNORECASE)
# The source of a memory layer has braces too, but no file's ending after them.
_PATTERN = re.compile(r"[^?]*\{[^{}]+\}[^?]*\.\w+")


class Arguments:
    """Read on the main thread, where layers may be looked at. `words` does the slow copying, on any thread."""

    def __init__(
        self, algorithm: QgsProcessingAlgorithm, parameters: dict[str, Any], context: QgsProcessingContext
    ) -> None:
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._values = [(one, value) for one in algorithm.tool["parameters"] for value in self._read(one)]

    def words(self, scratch: Path, feedback: QgsProcessingFeedback) -> list[str]:
        """Each value is joined to its flag, so that none can be taken for an option."""
        words = []
        for declared, value in self._values:
            if callable(value):
                feedback.setProgressText(f"Copying “{declared['label']}” as the project shows it")
                (scratch / declared["name"]).mkdir()
                value = str(value(scratch / declared["name"], feedback))
            words.append(declared["flag"] if declared["kind"] == "flag" else f"{declared['flag']}={value}")
        return words

    def _read(self, declared: Declaration) -> Sequence[Value]:
        name, kind = processing_name(declared), declared["kind"]
        if kind == "flag":
            return ["true"] if self._algorithm.parameterAsBoolean(self._parameters, name, self._context) else []
        if kind in ("table", "layer", "raster"):
            if self._given(name) is None:
                return []
            if declared["patterns"] and self._is_pattern(self._given(name)):
                return self._texts(name)
            return [self._raster(name) if kind == "raster" else self._features(declared)]
        texts = self._texts(name)
        if kind == "band":
            return [text for text in texts if text != "-1"]
        if kind == "field" and declared["multiple"]:
            return [part for text in texts for part in text.split(";")]
        return [] if texts == [_as_word(declared["default"])] else texts

    def _given(self, name: str) -> Any:
        return evaluated(self._parameters.get(name), self._context)

    def _is_pattern(self, given: Any) -> bool:
        """A script may give ``rasters/{species}.tif``, which is neither a file nor a layer."""
        return isinstance(given, str) and bool(_PATTERN.fullmatch(given)) and not self._is_in_project(given)

    def _texts(self, name: str) -> list[str]:
        """Values stay text, for the engine to check: QGIS would round 2.5 years, or put a default for a wrong word."""
        given = self._given(name)
        return [] if given is None else [_as_word(one) for one in (given if isinstance(given, list) else [given])]

    def _raster(self, name: str) -> Value:
        """A file outside the project is not opened, since QGIS would scan it and leave its statistics beside it."""
        given = self._given(name)
        file = named_file(given) if isinstance(given, str) else None
        if file and not self._is_in_project(given):
            return file
        layer = self._algorithm.parameterAsRasterLayer(self._parameters, name, self._context)
        if layer is not None and layer.isValid():
            return raster_file(layer) or RasterExport(layer).write
        return file or self._refuse_unreadable(name)

    def _features(self, declared: Declaration) -> Value:
        name = processing_name(declared)
        given = self._given(name)
        is_whole = not _picks_features(given) and not self._uses_invented_field(declared)
        if isinstance(given, QgsProcessingFeatureSourceDefinition):
            given = evaluated(given.source, self._context)
        file = named_file(given) if isinstance(given, str) else None
        if is_whole and file and not self._is_in_project(given):
            return file
        layer = self._algorithm.parameterAsVectorLayer({name: given}, name, self._context)
        source = self._algorithm.parameterAsSource(self._parameters, name, self._context)
        if layer is None or source is None or not layer.isValid():
            return self._refuse_unreadable(name)
        if getattr(self._given(name), "selectedFeaturesOnly", False) and not layer.selectedFeatureCount():
            raise QgsProcessingException(
                as_text(f"Nothing is selected in “{layer.name()}”. Select some, or untick “Selected features only”.")
            )
        return (vector_file(layer) if is_whole else None) or partial(export_features, source)

    def _is_in_project(self, source: str) -> bool:
        """The history and the batch dialog name a project's layer by its source."""
        project = self._context.project()
        return project is not None and any(layer.source() == source for layer in project.mapLayers().values())

    def _uses_invented_field(self, parent: Declaration) -> bool:
        fields = [one for one in self._algorithm.tool["parameters"] if one.get("parent") == parent["name"]]
        return any(_INVENTED_FIELD.fullmatch(text) for one in fields for text in self._texts(processing_name(one)))

    def _refuse_unreadable(self, name: str) -> Value:
        label = self._algorithm.parameterDefinition(name).description()
        raise QgsProcessingException(f"“{label}” is neither a file nor a layer that QGIS can open. Choose another.")


def evaluated(value: Any, context: QgsProcessingContext) -> Any:
    """A parameter's value with any expression worked out. None if it is not set."""
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    is_unset = value is None or (isinstance(value, (str, list, type(NULL))) and not value)
    return None if is_unset else value


def _picks_features(given: Any) -> bool:
    return isinstance(given, QgsProcessingFeatureSourceDefinition) and bool(
        given.selectedFeaturesOnly or given.featureLimit != -1 or getattr(given, "filterExpression", "")
    )


def _as_word(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
