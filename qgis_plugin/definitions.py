"""A tool's declaration as Processing parameters and outputs."""

from __future__ import annotations

import html
from functools import lru_cache
from typing import Any, Callable, ClassVar

from qgis import core
from qgis.core import QgsProcessingParameterDefinition as Definition

from . import compat
from .bundle import Declaration, processing_name
from .wording import OUT_LABEL, parameter_help, parameter_label

OUT = "OUT"
LOAD_RESULTS = "LOAD_RESULTS"
SUMMARY: Declaration = {
    "name": "summary_json",
    "file": "summary.json",
    "label": "Summary",
    "kind": "file",
    "shown": False,
}


class Worded:
    """Mixed into a definition. QGIS asks for its tool tip on making a control for it, which `listeners` hear."""

    listeners: ClassVar[list[Callable[[str, Declaration, str], None]]] = []

    def toolTip(self: Any) -> str:
        tip = super().toolTip()  # type: ignore[misc]
        for listener in Worded.listeners:
            listener(tip, self.declared, self.description())
        return tip


@lru_cache(maxsize=None)
def _worded(base: type) -> type:
    return type(base.__name__, (Worded, base), {})


def parameter_definitions(tool: Declaration) -> list[Definition]:
    load = core.QgsProcessingParameterBoolean(LOAD_RESULTS, "Add the results to the map", defaultValue=True)
    load.setHelp("Turn this off for the middle steps of a model.")
    load.setFlags(load.flags() | compat.ADVANCED)
    out = core.QgsProcessingParameterFolderDestination(OUT, OUT_LABEL)
    out.setHelp("It is made if need be. A temporary folder is deleted when QGIS closes.")
    return [*(_parameter(declared, tool) for declared in tool["parameters"]), load, out]


def output_definitions(tool: Declaration) -> list[core.QgsProcessingOutputDefinition]:
    return [_output(declared) for declared in (*tool["outputs"], SUMMARY)]


def _parameter(declared: Declaration, tool: Declaration) -> Definition:
    build = _BUILDERS.get(declared["kind"], _text)
    has_default = declared["default"] is not None and not declared["multiple"]
    common = {
        "name": processing_name(declared),
        "description": parameter_label(declared, tool),
        "defaultValue": declared["default"],
        "optional": not (declared["required"] or has_default),
    }
    definition = build(declared, common)
    definition.declared = declared
    definition.setHelp(html.escape(parameter_help(declared, tool), quote=False))
    if declared["advanced"]:
        definition.setFlags(definition.flags() | compat.ADVANCED)
    return definition


def _text(declared: Declaration, common: dict[str, Any]) -> Definition:
    if declared["multiple"]:
        common = {**common, "defaultValue": ",".join(map(str, declared["default"] or ())) or None}
    return _worded(core.QgsProcessingParameterString)(**common)


def _number(declared: Declaration, common: dict[str, Any]) -> Definition:
    if declared["multiple"]:
        return _text(declared, common)
    is_whole, minimum, maximum = declared["kind"] == "integer", declared["minimum"], declared["maximum"]
    definition = _worded(core.QgsProcessingParameterNumber)(
        type=compat.INTEGER if is_whole else compat.DOUBLE, **common
    )
    if minimum is not None:
        definition.setMinimum(minimum)
    if maximum is not None:
        definition.setMaximum(maximum)
    if not is_whole:
        definition.setMetadata({"widget_wrapper": {"decimals": 1 if (minimum or 0) >= 1 else 4}})
    return definition


def _choice(declared: Declaration, common: dict[str, Any]) -> Definition:
    """Chosen by word and not by position, so that ``MODEL=2`` is model 2."""
    return _worded(core.QgsProcessingParameterEnum)(
        options=declared["choices"],
        allowMultiple=declared["multiple"],
        usesStaticStrings=True,
        **common,
    )


def _field(declared: Declaration, common: dict[str, Any]) -> Definition:
    """Numeric fields are not singled out: QGIS reads every column of a CSV file as text."""
    return core.QgsProcessingParameterField(
        parentLayerParameterName=declared["parent"].upper(), allowMultiple=declared["multiple"], **common
    )


def _band(declared: Declaration, common: dict[str, Any]) -> Definition:
    return core.QgsProcessingParameterBand(parentLayerParameterName=declared["parent"].upper(), **common)


def _features(declared: Declaration, common: dict[str, Any]) -> Definition:
    types = [compat.GEOMETRY_TYPES[name] for name in declared.get("geometry", ())]
    return _worded(core.QgsProcessingParameterFeatureSource)(types=types or [compat.ANY_TABLE], **common)


def _file(declared: Declaration, common: dict[str, Any]) -> Definition:
    patterns = " ".join(f"*.{end.lstrip('.')}" for one in declared["extensions"] for end in (one, one.upper()))
    filters = [f"{declared['label']} ({patterns})"] if patterns else []
    return core.QgsProcessingParameterFile(fileFilter=";;".join([*filters, "All files (*.*)"]), **common)


_BUILDERS: dict[str, Callable[[Declaration, dict[str, Any]], Definition]] = {
    "band": _band,
    "choice": _choice,
    "field": _field,
    "file": _file,
    "flag": lambda declared, common: core.QgsProcessingParameterBoolean(**common),
    "folder": lambda declared, common: core.QgsProcessingParameterFile(behavior=compat.FOLDER, **common),
    "integer": _number,
    "layer": _features,
    "number": _number,
    "raster": lambda declared, common: core.QgsProcessingParameterRasterLayer(**common),
    "table": _features,
}


def _output(declared: Declaration) -> core.QgsProcessingOutputDefinition:
    name, label, kind = processing_name(declared), declared["label"], declared["kind"]
    if kind in ("layer", "table"):
        return core.QgsProcessingOutputVectorLayer(
            name, label, compat.ANY_GEOMETRY if kind == "layer" else compat.ANY_TABLE
        )
    if kind == "raster":
        return core.QgsProcessingOutputRasterLayer(name, label)
    if kind in ("report", "figure") and declared["shown"]:
        # The Results Viewer lists only HTML outputs, but opens any file.
        return core.QgsProcessingOutputHtml(name, label)
    if kind == "folder":
        return core.QgsProcessingOutputFolder(name, label)
    return core.QgsProcessingOutputFile(name, label)
