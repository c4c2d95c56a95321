"""A TRIM command file with the data file that it names, in the terms of `fit_trim`."""

import os
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

import pandas as pd

from birdpop_core import limits
from birdpop_core.errors import InputError
from birdpop_core.io.files.sources import locate
from birdpop_core.io.tables.parsing.cells import quoted
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.io.trim.command_file import DataCommands, ModelCommands, parse_commands
from birdpop_core.io.trim.data_file import covariate_names, read_covariance_file, read_data_file
from birdpop_core.io.trim.text_lines import numbered_lines
from birdpop_core.notices import listing, warn


@dataclass(frozen=True)
class TrimRun:
    """One RUN. `options` are for `fit_trim`, `base` for its indices and `slope_periods` for its slopes."""

    title: str
    comment: str
    options: dict[str, Any]
    base: tuple[int, ...]
    slope_periods: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class TrimFiles:
    """The `counts` of a command file's `data_file`, and its `runs` in order."""

    data_file: Path
    counts: pd.DataFrame = field(repr=False)
    runs: tuple[TrimRun, ...]


def read_trim_files(command_file: str | os.PathLike[str], *, table_format: TableFormat | None = None) -> TrimFiles:
    """Read a TRIM command file and its data, for ``fit_trim(files.counts, **files.runs[0].options)``.

    Positions become years and column names. Where FILE is a path on another computer, a file of that name is
    sought beside the command file. With COVIN on, the covariances are in a file of that name ending in ``.icv``.
    """
    path, table_format = locate(command_file)[0], table_format or TableFormat()
    data, models = parse_commands(numbered_lines(path, limits.MAX_TRIM_COMMAND_BYTES, table_format.encoding), path.name)
    data_file = _find(data.file, path)
    counts = read_data_file(data_file, data, table_format)
    times = _times(counts, data, path.name)
    covariance = None
    if any(model.covin for model in models):
        file = _find(str(data_file.absolute().with_suffix(".icv")), path)
        covariance = read_covariance_file(file, counts["site"].unique().tolist(), times, table_format)
    return TrimFiles(data_file, counts, tuple(_run(model, data, times, covariance, path.name) for model in models))


def _find(written: str, command_file: Path) -> Path:
    """The file as written, else one of its name beside the command file. A network share is never tried."""
    windows, folder = PureWindowsPath(written.strip("\"'")), command_file.parent
    beside = _named(windows.name, folder)
    as_written = folder / windows.as_posix()
    if not windows.as_posix().startswith("//") and os.path.isfile(as_written):  # noqa: PTH113 - never raises
        if beside and not beside.samefile(as_written):
            warn(f"{as_written} was read, as {command_file.name} asks, and not the {beside.name} beside it.")
        return as_written
    if beside is None:
        raise InputError(
            f"{command_file.name} needs the file {quoted(windows.name)}, which is not at its path; put it beside the "
            "command file."
        )
    return beside


def _named(name: str, folder: Path) -> Path | None:
    """The file of this name, in any letter case, as on Windows."""
    if os.path.isfile(folder / name):  # noqa: PTH113 - never raises
        return folder / name
    matches = [file for file in folder.glob("*") if file.name.lower() == name.lower() and file.is_file()]
    return matches[0] if len(matches) == 1 else None


def _times(counts: pd.DataFrame, data: DataCommands, name: str) -> list[int]:
    """The years that positions 1, 2, 3... stand for."""
    present = sorted(counts["year"].unique().tolist())
    spanned = list(range(present[0], present[-1] + 1))
    if data.ntimes in (None, len(spanned)):
        return spanned
    if data.ntimes != len(present):
        raise InputError(
            f"{name} has NTIMES {data.ntimes}, but its data have {len(present)} times from {present[0]} to "
            f"{present[-1]}; correct NTIMES or the data."
        )
    warn(f"The times of {name} are not consecutive. They are taken as calendar time, so slopes are per unit of it.")
    return present


def _run(
    model: ModelCommands, data: DataCommands, times: list[int], covariance: pd.DataFrame | None, name: str
) -> TrimRun:
    def years(command: str, positions: tuple[int, ...], most: int) -> tuple[int, ...]:
        if outside := [position for position in positions if not 1 <= position <= most]:
            raise InputError(f"{name} has {command} {listing(outside, most=5)}; give positions from 1 to {most}.")
        return tuple(times[position - 1] for position in positions)

    linear = model.model == 2
    options = {
        "model": model.model,
        "changepoints": years("CHANGEPOINTS", model.changepoints, len(times) - 1) if linear else (),
        "keep_changepoints": not model.autodelete,
        "stepwise": linear and model.stepwise,
        "covariates": tuple(covariate_names(data)[number - 1] for number in model.covariates),
        "weights": "weight" if model.weighting else None,
        "overdispersion": model.overdisp,
        "serial_correlation": model.serialcor,
        "covariance": covariance if model.covin else None,
    }
    base = years("BASETIME", () if model.basetime is None else (model.basetime,), len(times))
    periods = years("OVERALLCHANGEPOINTS", model.overallchangepoints, len(times) - 1)
    return TrimRun(model.title, model.comment, options, base, periods)
