"""What a result is, what can be asked of it, and whom a map of it should credit."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from birdpop_core.io.results.output_folder import earlier_summary
from birdpop_core.tools.answering.saved_result import SavedResult
from birdpop_core.tools.frame import Output
from birdpop_core.tools.frame.run import headline_of
from birdpop_core.wording import map_title

_EBIRD = "Relative abundance: eBird Status and Trends, Cornell Lab of Ornithology."
_CREDITS = {
    "import-bbs": "Counts: the volunteers of the North American Breeding Bird Survey; U.S. Geological Survey, and "
    "Environment and Climate Change Canada.",
    "fetch-ebird": _EBIRD,
}
_EBIRD_FILE = re.compile(r"\w+_abundance_(seasonal|full-year)_\w+\.tif")
_SIMULATED = "These data are simulated."
_DOUBTFUL = "The checks of this fit raise doubts; read them in the report."
#: How many folders back the inputs of inputs are followed.
_DEPTH = 3


def overview(result: SavedResult) -> dict[str, Any]:
    summary, years = result.summary, re.findall(r"\d+", str(result.summary.get("survey_years", "")))
    reports = [one.file for one in result.outputs if one.kind == "report"]
    period = re.findall(r"\d+", str(summary.get("period", ""))) or years
    return {
        "title": map_title(result.tool.title, _species(result), None),
        "headline": headline_of(result.tool, summary, summary["units"]),
        "cautions": [_DOUBTFUL] if summary.get("doubtful") else [],
        "report": str(result.folder / reports[0]) if reports else None,
        "clickable": [{"file": one.file, "label": one.label} for one in result.clickable],
        "years": [int(years[0]), int(years[-1])] if result.draws and years else None,
        "period": [int(period[0]), int(period[-1])] if result.draws and period else None,
        "maps": {one.file: _map_title(result, one) for one in result.outputs if one.style},
        "credits": _credits(result),
    }


def _species(result: SavedResult) -> str | None:
    names = (result.summary.get("species"), result.summary["parameters"].get("species"))
    return next((name for name in names if isinstance(name, str) and name != "not named"), None)


def _map_title(result: SavedResult, output: Output) -> str:
    title = map_title(output.label, _species(result), None)
    when = output.when and result.summary.get(output.when)
    return f"{title}, {when}" if when else title


def _credits(result: SavedResult) -> list[str]:
    summary, labels = result.summary, {one.name: one.label.lower() for one in result.tool.parameters}
    files = [
        f"{', '.join(Path(one['path']).name for one in given[:3])} ({labels.get(name, name)})"
        for name, given in summary["inputs"].items()
    ]
    made = f"Estimated with birdpop {summary['version']} ({result.tool.name})"
    return [*dict.fromkeys(_origins(summary, _DEPTH)), f"{made} from {'; '.join(files)}." if files else f"{made}."]


def _origins(summary: dict[str, Any], depth: int) -> Iterator[str]:
    """The credits of the inputs that birdpop itself fetched, imported or simulated, and of eBird's own files."""
    if summary.get("simulated"):
        yield _SIMULATED
    for given in summary.get("inputs", {}).values():
        for path in (Path(one["path"]) for one in given):
            if _EBIRD_FILE.fullmatch(path.name):
                yield _EBIRD
            if _is_simulated(path.parent / "README.md"):
                yield _SIMULATED
            maker = earlier_summary(path if path.is_dir() else path.parent)
            if path.is_dir() or path.name in maker.get("files", ()):
                yield from filter(None, [_CREDITS.get(maker.get("tool", ""))])
                yield from _origins(maker, depth - 1) if depth else ()


def _is_simulated(readme: Path) -> bool:
    return readme.is_file() and readme.read_bytes().startswith(b"# Simulated data")
