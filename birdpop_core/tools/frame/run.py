"""Runs a tool: checks its options, gathers its warnings, and puts its files in place with ``summary.json``."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from birdpop_core import __version__
from birdpop_core.data.json_values import as_json
from birdpop_core.errors import DataError
from birdpop_core.io.files.checksums import fingerprint
from birdpop_core.io.results.output_folder import SUMMARY, SUMMARY_FORMAT, staged
from birdpop_core.notices import recorded
from birdpop_core.progress import Progress, no_progress
from birdpop_core.results import Result
from birdpop_core.tools.frame.flags import with_flags
from birdpop_core.tools.frame.parameters import Folder, Source, path_of
from birdpop_core.tools.frame.registry import find_tool
from birdpop_core.tools.frame.tool import Job, Tool
from birdpop_core.tools.styling.saving import save_styles
from birdpop_core.tools.styling.yearly_layers import write_yearly_layers
from birdpop_core.wording import readable

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class ToolRun(Result):
    """A finished run of a tool, as `run_tool` gives it.

    Attributes
    ----------
    tool
        The tool's name, such as ``trim``.
    folder
        The folder that holds the results.
    files
        The path of each file that the run wrote, by its name within the folder.
    result
        The library's own result, such as a `TrimFit` from ``trim`` or a layer from ``buffer-routes``.
    warnings
        Sentences that say what was left out or assumed, or deserves doubt.

    Examples
    --------
    >>> import tempfile
    >>> import birdpop_core as bp
    >>> routes = bp.read_routes("sample_layers/routes.gpkg").head(3)  # simulated
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     run = bp.run_tool("buffer-routes", routes=routes, buffer_m=400, out=folder)
    ...     print(run.files["buffers.gpkg"].exists())
    True
    >>> run.tool, run.result["site"].tolist()
    ('buffer-routes', ['R001', 'R002', 'R003'])
    """

    tool: str
    folder: Path
    files: Mapping[str, Path] = field(repr=False)
    result: Any = field(repr=False)
    warnings: tuple[str, ...] = field(repr=False)
    _results: Mapping[str, Any] = field(repr=False)
    _words: Mapping[str, str] = field(repr=False, default_factory=dict)

    def summary(self) -> dict[str, Any]:
        """The results as they stand in ``summary.json``."""
        return dict(self._results)

    def plot(self) -> Figure:
        """The result's own figure; for a layer, a map of it. A run with nothing to draw raises `DataError`."""
        if isinstance(self.result, Result):
            return self.result.plot()
        if hasattr(self.result, "geometry"):
            from birdpop_core.figures.maps import layer_figure

            styles = [output.style for output in find_tool(self.tool).outputs if output.kind == "layer"]
            return layer_figure(self.result, getattr(styles[0], "field", None) if styles else None)
        raise DataError(f"{self.tool} has nothing to plot; its files are in {self.folder}.")

    def _tables(self) -> dict[str, pd.DataFrame]:
        if isinstance(self.result, Result):
            return self.result._tables()
        return {"Result": self.result} if hasattr(self.result, "columns") else {}


def run_tool(name: str, /, *, out: str | os.PathLike[str], progress: Progress = no_progress, **options: Any) -> ToolRun:
    """Run a tool as the command line would, and write its files and ``summary.json`` to a folder.

    The files are put in place only when the whole run has succeeded, so a run that fails or is stopped leaves earlier
    results untouched.

    Parameters
    ----------
    name
        The tool's name on the command line, such as ``"trim"`` or ``"buffer-routes"``. ``birdpop --help`` lists them.
    out
        The folder for the results, which is made if need be. The files of an earlier run are replaced, but never an
        input or a file that birdpop did not write.
    progress
        Called with the fraction done, from 0 to 1, and a message. It stops the work by raising `Cancelled`.
    **options
        The tool's options, with ``buffer_m=400`` for ``--buffer-m 400``. Their units and defaults are those in the
        tool's ``--help``. A table, layer or raster is a path, or a data frame or array that is already in memory.

    Returns
    -------
    ToolRun
        The paths of the files, the library's result object, the headline numbers and the warnings.

    Examples
    --------
    >>> import tempfile
    >>> import birdpop_core as bp
    >>> routes = bp.read_routes("sample_layers/routes.gpkg").head(3)  # simulated
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     run = bp.run_tool("buffer-routes", routes=routes, buffer_m=400, out=folder)
    >>> run.summary()["routes"], round(run.summary()["median_length"])  # km
    (3, 39)
    """
    return execute(find_tool(name), options, out, progress=progress)


def execute(
    tool: Tool,
    given: Mapping[str, Any],
    out: str | os.PathLike[str],
    *,
    progress: Progress = no_progress,
    on_warning: Callable[[str], None] | None = None,
    shared: Any = None,
) -> ToolRun:
    """`run_tool` for the front ends. Warnings go to `on_warning` as they arise, or else on to the caller's listener."""
    options = tool.checked(given)
    inputs = input_paths(tool, vars(options))
    folder = Path(out).expanduser()
    with (
        recorded(quiet=on_warning is not None, echo=on_warning) as warnings,
        staged(folder, tool.name, [path for paths in inputs.values() for path in paths]) as stage,
    ):
        for name in (SUMMARY, *(one.file for one in tool.outputs if not one.optional and one.kind != "folder")):
            stage.check(name)
        tool.warn_of_idle_options(options)
        progress(0, "Reading the inputs")
        outcome = tool.run(Job(options, stage, progress, shared))
        results = as_json(outcome.summary)
        write_yearly_layers(stage, tool.outputs, vars(options))
        save_styles(stage, (output.reworded(outcome.words) for output in tool.outputs))
        provenance = {
            "format": SUMMARY_FORMAT,
            "tool": tool.name,
            "version": __version__,
            "parameters": {name: _recordable(value) for name, value in vars(options).items()},
            "inputs": {name: [fingerprint(path) for path in paths] for name, paths in inputs.items()},
            "units": _units(tool, outcome.words),
            **({"wording": dict(outcome.words)} if outcome.words else {}),
            "files": stage.names(),
            "warnings": [with_flags(sentence) for sentence in warnings],
        }
        if clashes := provenance.keys() & results.keys():
            raise ValueError(f"{tool.name} reports under reserved names: {sorted(clashes)}")
        progress(1, "Done")
        files = stage.commit(provenance | results)
    return ToolRun(tool.name, folder, files, outcome.result, tuple(warnings), results, outcome.words)


def headline(tool: Tool, run: ToolRun) -> list[str]:
    """The main results, a line each, with their units."""
    return headline_of(tool, run.summary(), _units(tool, run._words))


def headline_of(tool: Tool, results: Mapping[str, Any], units: Mapping[str, str]) -> list[str]:
    """`headline` of the results in a ``summary.json``."""
    return [
        f"{name.replace('_', ' ')}: {readable(results[name])} {units.get(name, '')}".rstrip()
        for name in tool.headline
        if results.get(name) is not None
    ]


def _units(tool: Tool, words: Mapping[str, str]) -> dict[str, str]:
    return {name: words.get(unit, unit) for name, unit in tool.units.items()}


def input_paths(tool: Tool, options: Mapping[str, Any]) -> dict[str, list[Path]]:
    """The files and folders that a run reads, by parameter."""
    found = {}
    for parameter in tool.parameters:
        if isinstance(parameter, Source) and not (isinstance(parameter, Folder) and parameter.written):
            value: Any = options.get(parameter.name)
            paths = [path for path in map(path_of, value if parameter.multiple else [value]) if path is not None]
            if paths:
                found[parameter.name] = paths
    return found


def _recordable(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_recordable(part) for part in value]
    return value if value is None or isinstance(value, str | int | float) else f"<{type(value).__name__} in memory>"
