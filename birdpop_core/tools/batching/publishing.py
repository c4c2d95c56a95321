"""The output folder of a batch: a folder for each species, put in place as it ends, and the table of them all."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from birdpop_core.io.results.output_folder import STYLE_SUFFIX, SUMMARY, earlier_summary, staged
from birdpop_core.tools.batching.plan import Plan
from birdpop_core.tools.frame import Tool
from birdpop_core.tools.frame.flags import with_flags

SPECIES_TABLE = "species.csv"
_SCRATCH_PREFIX = ".batch-"
_OWN_COLUMNS = ("species", "status", "folder", "reason", "warnings")


@contextmanager
def scratch_in(out: Path) -> Iterator[Path]:
    """A private folder that workers can reach. What a killed batch left behind is cleared away first."""
    unused = (staging for staging in out.glob(".birdpop-*") if not any(map(Path.is_file, staging.rglob("*"))))
    for leftover in [*out.glob(_SCRATCH_PREFIX + "?" * 8), *unused]:
        shutil.rmtree(leftover, ignore_errors=True)
    with tempfile.TemporaryDirectory(prefix=_SCRATCH_PREFIX, dir=out.absolute(), ignore_cleanup_errors=True) as name:
        yield Path(name)


def publish(made: Path, folder: Path, summary: Mapping[str, Any], inputs: list[Path]) -> None:
    """Put a species' files in its folder, all or none. A file that was moved would stay as private as scratch is."""
    with staged(folder, summary["tool"], inputs) as stage:
        names = [name for name in summary["files"] if not (name.endswith(STYLE_SUFFIX) and stage.is_foreign(name))]
        for name in names:
            shutil.copyfile(made / name, stage.path(name))
        if (folder / SUMMARY).exists():
            _withdraw_overview(folder.parent)
        stage.commit({**summary, "files": names})
    shutil.rmtree(made, ignore_errors=True)


def _withdraw_overview(out: Path) -> None:
    """Once a species is replaced, an earlier batch's table would vouch for a mixture of old and new results."""
    if earlier_summary(out).get("tool") == "batch":
        (out / SUMMARY).unlink()
        (out / SPECIES_TABLE).unlink(missing_ok=True)


def species_table(tool: Tool, plan: Plan) -> pd.DataFrame:
    """A row for each species: its status, folder or reason, number of warnings, and the tool's headline numbers."""
    rows = []
    for species, folder in plan.folders.items():
        if summary := plan.summaries.get(species):
            numbers = _flat({name: summary.get(name) for name in tool.headline if name not in _OWN_COLUMNS})
            row = {"status": "ok", "folder": folder.name, "warnings": len(summary["warnings"]), **numbers}
        else:
            row = {"status": "failed", "reason": with_flags(plan.reasons[species])}
        rows.append({**dict.fromkeys(_OWN_COLUMNS), "species": species, **row})
    columns = dict.fromkeys(name for row in rows for name in row)
    return pd.DataFrame({name: pd.array([row.get(name) for row in rows]) for name in columns})


def _flat(results: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested results as cells.

    >>> _flat({"trend": {"estimate": 2, "lower": 1}, "years": [1990, 2000], "aic": None})
    {'trend': 2, 'trend_lower': 1, 'years': '1990 2000'}
    """
    cells: dict[str, Any] = {}
    for name, value in results.items():
        column = prefix if prefix and name == "estimate" else f"{prefix}_{name}".lstrip("_")
        if isinstance(value, Mapping):
            cells |= _flat(value, column)
        elif value is not None:
            cells[column] = " ".join(map(str, value)) if isinstance(value, list) else value
    return cells
