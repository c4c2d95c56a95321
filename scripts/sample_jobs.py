"""The jobs that the sample project carries as Processing models. Each names its layers, so it asks for nothing."""

import json
import subprocess
from functools import cache
from pathlib import Path

from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
)
from qgis.PyQt.QtCore import QPointF

ENGINE = Path(__file__).resolve().parent.parent / ".venv" / "bin" / "birdpop"
#: The folder that the step before wrote.
BEFORE = object()
_BATCH = (
    "batch",
    {
        "TOOL": "trajectories",
        "COUNTS": "community.csv",
        "SITES": "sites.gpkg",
        "DRAWS": 1000,
        "WORKERS": 1,
        "LOAD_RESULTS": False,
    },
)
_SURVEY = {"COUNTS": "counts.csv", "SITES": "sites.gpkg"}
_WITHIN = {"REGIONS": "regions.gpkg", "MASK": "regions.gpkg"}
_GROUPS = {"FITS": BEFORE, "TRAITS": "traits.csv", "GROUP_COLUMN": "habitat", "REGIONS": "regions.gpkg"}
_MAP = {"ROUTES": "routes.gpkg", "ABUNDANCE": "abundance.tif", "FACTORS": "factors.csv", "REGIONS": "regions.gpkg"}
JOBS = {
    "1. How many birds are there?": [("population", {"COUNTS": "counts.csv", **_MAP})],
    "2. How has each region changed?": [("trajectories", {**_SURVEY, **_WITHIN})],
    "3. Is the decline speeding up?": [_BATCH, ("acceleration", {"FITS": BEFORE, **_WITHIN})],
    "4. How is the average species doing?": [_BATCH, ("indicator", _GROUPS)],
    "5. How many birds were lost?": [
        _BATCH,
        (
            "community",
            {"FITS": BEFORE, "POPULATIONS": "populations.csv", "TRAITS": "traits.csv", "GROUP_COLUMN": "habitat"},
        ),
    ],
}


def models(layer_ids: dict[str, str]) -> list[QgsProcessingModelAlgorithm]:
    """`layer_ids` are the project's layers by their files."""
    return [_model(name, steps, layer_ids) for name, steps in JOBS.items()]


@cache
def _defaults(tool: str) -> dict:
    """The modeler holds a step invalid unless it stores these too."""
    described = json.loads(subprocess.run([ENGINE, "--describe"], capture_output=True, check=True).stdout)
    (parameters,) = (one["parameters"] for one in described["tools"] if one["name"] == tool)
    given = [one for one in parameters if not one["multiple"] and (one["default"] is not None or one["kind"] == "flag")]
    return {"LOAD_RESULTS": True} | {
        one["name"].upper(): False if one["default"] is None else one["default"] for one in given
    }


def _model(name: str, steps: list, layer_ids: dict[str, str]) -> QgsProcessingModelAlgorithm:
    model, source = QgsProcessingModelAlgorithm(name, "Simulated sample"), QgsProcessingModelChildParameterSource
    tools = ", and then ".join(tool for tool, _ in steps)
    model.setHelpContent({"ALG_DESC": f"Press Run. This runs {tools} on the simulated layers, in a temporary folder."})
    for number, (tool, values) in enumerate(steps):
        child = QgsProcessingModelChildAlgorithm(f"birdpop:{tool}")
        child.setChildId(tool)
        child.setDescription(tool)
        child.setPosition(QPointF(200 + 250 * number, 100 + 100 * number))
        for parameter, value in (_defaults(tool) | values).items():
            chained = value is BEFORE and source.fromChildOutput(steps[number - 1][0], "OUT")
            child.addParameterSources(parameter, [chained or source.fromStaticValue(layer_ids.get(value, value))])
        model.addChildAlgorithm(child)
    return model
