"""What a reader is given: a data frame, or the path of a file with perhaps the name of a layer or sheet in it."""

import os
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from birdpop_core.errors import InputError
from birdpop_core.notices import listing, warn

Source = str | os.PathLike[str] | pd.DataFrame

TABLE_SUFFIXES = {".csv", ".tsv", ".tab", ".txt", ".gz", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet"}
LAYER_SUFFIXES = {".shp", ".gpkg", ".geojson", ".json", ".kml", ".gpx", ".fgb", ".gml", ".sqlite", ".gdb"}

_PART = "|layername="


def locate(source: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """The file that *source* names, which must exist, and the part of it named after ``|layername=``."""
    text = os.fspath(source)
    file, _, part = (text, "", "") if os.path.exists(text) else text.partition(_PART)  # noqa: PTH110
    path = Path(file).expanduser() if file.startswith("~/") else Path(file)
    if not (file and os.path.exists(path)):  # noqa: PTH110 - Path.exists raises on a name that is too long
        raise InputError(f"{file or 'A file without a name'} does not exist; check the path.")
    if path.is_dir() and path.suffix.lower() != ".gdb":
        raise InputError(f"{file} is a folder; give a file in it.")
    if not (path.is_dir() or path.is_file()):
        raise InputError(f"{file} is a pipe or a device; save its content as a file and give that.")
    return path, part or None


def choose_part(file: str, named: str | None, fitness: Mapping[str, int], kind: str) -> str:
    """The sheet, layer or table of a file that is *named*, or else the one of the highest *fitness*.

    >>> choose_part("birds.xlsx", None, {"Notes": 0, "Counts": 3}, "sheet")
    'Counts'
    """
    if named is not None:
        matches = [part for part in fitness if part == named] or [p for p in fitness if p.lower() == named.lower()]
        if len(matches) != 1:
            raise InputError(f"{file} has no {kind} '{named}' that holds anything; it has {_names(list(fitness))}.")
        return matches[0]
    best = [part for part, value in fitness.items() if value == max(fitness.values())]
    if len(best) > 1:
        raise InputError(
            f"{file} has several {kind}s that could be meant ({_names(best)}); name one, as in "
            f'"{file}{_PART}{best[0]}".'
        )
    if sum(value > 0 for value in fitness.values()) > 1:
        warn(f"Of the {kind}s in {file}, '{best[0]}' was read; to read another, add {_PART}NAME to the path.")
    return best[0]


def _names(parts: list[str]) -> str:
    return listing((f"'{part}'" for part in parts), most=15)
