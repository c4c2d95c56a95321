"""The syntax of TRIM command files (.tcf): a description of the data, then one model for each RUN."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any

from birdpop_core.errors import InputError
from birdpop_core.io.tables.parsing.cells import quoted
from birdpop_core.io.tables.parsing.number_cells import parse_number
from birdpop_core.limits import MAX_TRIM_COVARIATES, MAX_TRIM_RUNS

_SWITCHES = {"on": True, "off": False, "present": True, "absent": False}
_POSITION = re.compile(r"[0-9]{1,6}")
#: Every result is always written, so these ask for nothing new.
_OUTPUT_COMMANDS = ("outputfiles", "impcovout")


@dataclass(frozen=True)
class DataCommands:
    """What a command file says of its data file, under the commands' own names."""

    file: str = ""
    ntimes: int | None = None
    ncovars: int = 0
    labels: tuple[str, ...] = ()
    missing: float = -1
    weight: bool = False


@dataclass(frozen=True)
class ModelCommands:
    """The commands in force at one RUN. Times and covariates are positions, from 1."""

    title: str = ""
    comment: str = ""
    model: int = 2
    covariates: tuple[int, ...] = ()
    changepoints: tuple[int, ...] = ()
    overallchangepoints: tuple[int, ...] = ()
    basetime: int | None = None
    weighting: bool = False
    overdisp: bool = False
    serialcor: bool = False
    stepwise: bool = False
    autodelete: bool = True
    covin: bool = False


_DATA_COMMANDS = {field.name for field in fields(DataCommands)}
_TYPES = {field.name: field.type for field in (*fields(DataCommands), *fields(ModelCommands))}


def parse_commands(lines: list[tuple[int, str]], name: str) -> tuple[DataCommands, list[ModelCommands]]:
    """The data and the runs. A run inherits from the one before, and the last needs no RUN.

    >>> data, runs = parse_commands(list(enumerate(["FILE a.dat", "MODEL 3", "RUN", "overdisp on"])), "a.tcf")
    >>> [(run.model, run.overdisp) for run in runs]
    [(3, False), (3, True)]
    """
    data, model, runs = DataCommands(), ModelCommands(), list[ModelCommands]()
    remaining = iter(lines)
    for number, line in remaining:
        word, *rest = line.split(maxsplit=1)
        command, where = word.lower(), f"{name}, line {number}"
        if command == "run":
            runs.append(model)
        elif command in _TYPES:
            value: Any = _labels(remaining, where) if command == "labels" else _value(command, "".join(rest), where)
            if command not in _DATA_COMMANDS:
                model = replace(model, **{command: value})
            elif runs and getattr(data, command) != value:
                raise InputError(f"{where}: {word} changes the data after a RUN; use one command file a data file.")
            else:
                data = replace(data, **{command: value})
        elif command not in _OUTPUT_COMMANDS:
            raise InputError(
                f"{where}: {quoted(word)} is not a TRIM command; correct it, or begin the line with COMMENT."
            )
    if not runs or replace(model, title="", comment="") != replace(runs[-1], title="", comment=""):
        runs.append(model)
    _check_whole(data, runs, name)
    return data, runs


def _labels(lines: Iterator[tuple[int, str]], where: str) -> tuple[str, ...]:
    labels: list[str] = []
    for _, line in lines:
        if line.lower() == "end":
            return tuple(labels)
        labels.append(line)
    raise InputError(f"{where}: LABELS has no END; put END on a line after the last label.")


def _value(command: str, text: str, where: str) -> Any:
    kind, words = _TYPES[command], text.replace(",", " ").split()
    positions = tuple(map(int, words)) if all(map(_POSITION.fullmatch, words)) else None
    if kind is str:
        return text
    value: object
    if kind is bool:
        value, wanted = _SWITCHES.get(text.lower()), "present or absent" if command == "weight" else "on or off"
    elif kind is float:
        number = parse_number(text)
        value, wanted = number.value if number and text else None, "a number"
    elif kind == tuple[int, ...]:
        value, wanted = positions, "whole numbers"
    else:
        value, wanted = positions[0] if positions and len(positions) == 1 else None, "one whole number"
    if value is None:
        raise InputError(f"{where}: {command.upper()} takes {wanted}, not {quoted(text)}; correct it.")
    return value


def _check_whole(data: DataCommands, runs: list[ModelCommands], name: str) -> None:
    if not data.file:
        raise InputError(f"{name} names no data file; add a FILE command.")
    if len(runs) > MAX_TRIM_RUNS:
        raise InputError(f"{name} has more than the limit of {MAX_TRIM_RUNS} runs; split it.")
    if data.ncovars > MAX_TRIM_COVARIATES:
        raise InputError(f"{name} has more than the limit of {MAX_TRIM_COVARIATES} covariates; correct NCOVARS.")
    if len(data.labels) > data.ncovars:
        raise InputError(f"{name} has {len(data.labels)} LABELS, but NCOVARS is {data.ncovars}; correct one.")
    if any(run.model not in (1, 2, 3) for run in runs):
        raise InputError(f"{name} asks for a MODEL other than 1, 2 or 3; correct it.")
    if any(not 1 <= number <= data.ncovars for run in runs for number in run.covariates):
        raise InputError(f"{name} has COVARIATES outside 1 to NCOVARS, which is {data.ncovars}; correct them.")
    if not data.weight and any(run.weighting for run in runs):
        raise InputError(
            f"{name} has WEIGHTING on without WEIGHT present; turn it off, or add weights to the data file."
        )
