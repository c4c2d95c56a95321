"""What lets a batch resume: each species' ``summary.json`` holds a key made from all that its result depends on."""

import hashlib
import json
import pickle
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from birdpop_core import __version__
from birdpop_core.errors import InputError
from birdpop_core.io.files.checksums import checksum
from birdpop_core.io.results.output_folder import STYLE_SUFFIX, earlier_summary
from birdpop_core.io.tables.parsing.raw import RawTable
from birdpop_core.tools.frame import Tool
from birdpop_core.tools.frame.parameters import PART_MARK, Source

STATE_FORMAT = 1
#: Options that the first keys of this format lack. A species that was finished without them stays finished.
_ONLY_IF_GIVEN = {"species_column", "visits", "season_start", "missing"}


class Keys:
    """Makes the keys of one batch. Inputs count by their contents, not their paths, and each is read once."""

    def __init__(self, tool: Tool) -> None:
        self._tool = tool
        self._inputs = {parameter.name for parameter in tool.parameters if isinstance(parameter, Source)}
        self._digests: dict[object, str] = {}

    def key(self, options: Mapping[str, Any], counts: RawTable) -> str:
        """SHA-256 of the version, the tool, one species' options, its input files and its own rows of the counts."""
        values = {name: self._input(value) if name in self._inputs else value for name, value in options.items()}
        values = {name: value for name, value in values.items() if value or name not in _ONLY_IF_GIVEN}
        rows = pd.util.hash_pandas_object(counts.cells, index=False).to_numpy().tobytes()
        layout = [list(counts.headers.values()), counts.typed, counts.favours_point]
        text = json.dumps([__version__, self._tool.name, values, layout], sort_keys=True)
        return hashlib.sha256(text.encode() + rows).hexdigest()

    def _input(self, source: Any) -> str | None:
        if source is None:
            return None
        name = source if isinstance(source, str) else id(source)
        if name not in self._digests:
            # What cannot be compared is taken to have changed.
            self._digests[name] = _digest(source) or uuid.uuid4().hex
        return self._digests[name]


def finished(folder: Path, key: str) -> dict[str, Any] | None:
    """The summary of a species' folder, if it was made under this key and still has all its files."""
    summary = earlier_summary(folder)
    state = summary.get("batch")
    if not isinstance(state, dict):
        return None
    if state.get("format") != STATE_FORMAT:
        raise InputError(f"{folder} was made by a later birdpop. Upgrade, or choose another `out` folder.")
    whole = state.get("key") == key and state.get("sizes") == _sizes(folder, summary.get("files", []))
    return summary if whole else None


def stamped(summary: Mapping[str, Any], folder: Path, key: str) -> dict[str, Any]:
    """The summary of the files in `folder`, with what `finished` looks for."""
    return {**summary, "batch": {"format": STATE_FORMAT, "key": key, "sizes": _sizes(folder, summary["files"])}}


def _sizes(folder: Path, names: list[str]) -> dict[str, int]:
    """A layer that was restyled is still finished."""
    files = {name: folder / name for name in names if not name.endswith(STYLE_SUFFIX)}
    return {name: file.stat().st_size for name, file in files.items() if file.is_file()}


def _digest(source: Any) -> str | None:
    if isinstance(source, str):
        file, _, part = source.partition(PART_MARK)
        digest = checksum(Path(file))
        return digest and digest + part
    return hashlib.sha256(pickle.dumps(source)).hexdigest() if isinstance(source, pd.DataFrame) else None
