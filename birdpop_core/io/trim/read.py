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
    """The counts and the models of a TRIM command file, as `read_trim_files` gives them.

    Attributes
    ----------
    data_file
        The path of the data file that was read.
    counts
        A row for each line of that file: site (text), year and count (birds, NaN where there was no survey), then
        weight if the file has weights, and a column of text for each covariate.
    runs
        One entry for each RUN, in order. Each has a `title` and a `comment`, the `options` for `fit_trim`, the `base`
        year for `TrimFit.indices`, and `slope_periods`, the years at which the periods of `TrimFit.slopes` start. The
        last two are tuples, which are empty if the command file does not set them.

    Examples
    --------
    >>> import tempfile
    >>> import birdpop_core as bp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     with open(f"{folder}/lark.dat", "w") as file:  # made-up lines of site, year and count
    ...         for line in ["1 2020 10", "1 2021 8", "1 2022 -1", "2 2020 20", "2 2021 16", "2 2022 12"]:
    ...             print(line, file=file)
    ...     with open(f"{folder}/lark.tcf", "w") as file:
    ...         for line in ["FILE lark.dat", "NTIMES 3", "MISSING -1", "MODEL 3", "RUN"]:
    ...             print(line, file=file)
    ...     files = bp.read_trim_files(f"{folder}/lark.tcf")
    >>> files.data_file.name, files.counts["count"].tolist(), files.runs[0].options["model"]
    ('lark.dat', [10.0, 8.0, nan, 20.0, 16.0, 12.0], 3)
    """

    data_file: Path
    counts: pd.DataFrame = field(repr=False)
    runs: tuple[TrimRun, ...]


def read_trim_files(command_file: str | os.PathLike[str], *, table_format: TableFormat | None = None) -> TrimFiles:
    """Read a TRIM command file and its data, for ``fit_trim(files.counts, **files.runs[0].options)``.

    TRIM's commands give times and covariates by position; these become years and column names. A count of -1, or of the
    MISSING code, is no survey and becomes NaN. Where FILE is a path on another computer, a file of that name is sought
    beside the command file. With COVIN on, the covariances are read from a file with the data file's name and the
    ending ``.icv``.

    Parameters
    ----------
    command_file
        The path of the command file, which usually ends in ``.tcf``.
    table_format
        The encoding, delimiter or decimal mark, for files that leave them open. With None they are worked out from the
        files, and a number such as ``1,200`` is refused as ambiguous.

    Returns
    -------
    TrimFiles
        The counts, and the options of each RUN.

    Examples
    --------
    >>> import tempfile
    >>> import birdpop_core as bp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     with open(f"{folder}/lark.dat", "w") as file:  # made-up lines of site, year and count
    ...         for line in ["1 2020 10", "1 2021 8", "1 2022 -1", "2 2020 20", "2 2021 16", "2 2022 12"]:
    ...             print(line, file=file)
    ...     with open(f"{folder}/lark.tcf", "w") as file:
    ...         for line in ["FILE lark.dat", "NTIMES 3", "MISSING -1", "MODEL 3", "RUN"]:
    ...             print(line, file=file)
    ...     files = bp.read_trim_files(f"{folder}/lark.tcf")
    >>> fit = bp.fit_trim(files.counts, **files.runs[0].options)
    >>> fit.indices()["imputed"].round(2).tolist()
    [1.0, 0.8, 0.6]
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
