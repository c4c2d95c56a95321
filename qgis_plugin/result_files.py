"""Which layers of a project are birdpop's results. A layer that was opened by hand from a results folder is one too."""

from __future__ import annotations

import json
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProject

from . import bundle
from .bundle import Declaration

CLOSED_SOURCE = "birdpop/closed_source"
LAYER_KINDS = ("table", "layer", "raster")


@dataclass(frozen=True)
class ResultFolder:
    """A `folder` that a `tool` wrote, with its ``summary.json``."""

    folder: Path
    tool: Declaration
    summary: Declaration

    @property
    def outputs(self) -> list[Declaration]:
        """The layers and tables that the run wrote, with the labels that it gave them."""
        words, files = self.summary.get("wording", {}), self.summary["files"]
        layers = [one for one in self.tool["outputs"] if one["kind"] in LAYER_KINDS and one["file"] in files]
        return [{**one, "label": words.get(one["label"], one["label"])} for one in layers]

    def output(self, file: str) -> Declaration | None:
        return next((one for one in self.outputs if one["file"] == file), None)


def result_in(folder: Path) -> ResultFolder | None:
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
        tool = next(one for one in bundle.tools() if one["name"] == summary["tool"] and summary["files"])
    except (OSError, ValueError, KeyError, TypeError, StopIteration):
        return None
    return ResultFolder(folder, tool, summary)


def result_of(layer: QgsMapLayer | None) -> ResultFolder | None:
    if layer is None or not file_of(layer).is_absolute():
        return None
    result = result_in(file_of(layer).parent)
    return result if result and result.output(file_of(layer).name) else None


def file_of(layer: QgsMapLayer) -> Path:
    """The layer's file, also while that is closed for a run to replace it."""
    return Path((layer.customProperty(CLOSED_SOURCE) or layer.source()).partition("|")[0])


def layers_of(path: Path, project: QgsProject) -> list[QgsMapLayer]:
    return [layer for layer in project.mapLayers().values() if file_of(layer) == path]
