"""The output folder. Files are written aside and moved into place together, ``summary.json`` last."""

from __future__ import annotations

import json
import os
import shutil
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from birdpop_core.errors import InputError, OutputError

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd
    from matplotlib.figure import Figure

SUMMARY = "summary.json"
SUMMARY_FORMAT = 1
STYLE_SUFFIX = ".qml"
_STAGING_PREFIX = ".birdpop-"
# Windows's errors for a file that another program holds open, and how long that program gets to let go.
_IN_USE, _PATIENCE_S = (5, 32), 15
# Statistics and journals that a GIS leaves beside a file would be wrong for the file that replaces it.
_SIDECARS = (".aux.xml", ".ovr", "-wal", "-shm")


@dataclass(frozen=True)
class OutputFolder:
    """Where a tool writes. Nothing reaches `folder` until the whole run has succeeded."""

    folder: Path
    _tool: str
    _inputs: Sequence[Path]
    _staging: Path

    def check(self, name: str) -> None:
        """Refuse to replace an input, or any file that birdpop did not write here."""
        target = self.folder / name
        if _is_among(target, self._inputs):
            raise InputError(f"{target} is an input and would be overwritten; choose another `out` folder.")
        if self.is_foreign(name):
            raise InputError(
                f"{target} is there already, and no earlier run of birdpop wrote it; move it, or choose another `out` "
                "folder."
            )

    def is_foreign(self, name: str) -> bool:
        """Whether the folder holds a file of this name that birdpop did not write."""
        return os.path.lexists(self.folder / name) and name not in _written_in(self.folder)

    def is_beside_an_input(self, name: str) -> bool:
        """Whether an input in the folder has this name but for its ending."""
        target = self.folder / name
        return any(path.stem == target.stem and _is_among(target.parent, [path.parent]) for path in self._inputs)

    def path(self, name: str) -> Path:
        """Where to write the output called `name`, which may lie in a subfolder."""
        self.check(name)
        path = self._staging / "new" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def write_table(self, name: str, table: pd.DataFrame) -> None:
        """A UTF-8 CSV without the index or any geometry. Text that begins like a formula is made safe."""
        import pandas as pd

        from birdpop_core.io.files.formulas import protect

        plain = pd.DataFrame(table).drop(columns="geometry", errors="ignore")
        protect(plain).to_csv(self.path(name), index=False, lineterminator="\n")

    def write_long_table(self, name: str, table: pd.DataFrame) -> None:
        """`write_table` for a row a site and year, which Arrow writes ten times as fast. It quotes all text."""
        from pyarrow import Table, csv

        from birdpop_core.io.files.formulas import protect

        rows = Table.from_pandas(protect(table), preserve_index=False)
        with self.path(name).open("wb") as file:
            file.write(f"{','.join(table.columns)}\n".encode())
            csv.write_csv(rows, file, csv.WriteOptions(include_header=False))

    def write_layer(self, name: str, layer: gpd.GeoDataFrame) -> None:
        """A GeoPackage of one layer, in the version that every QGIS opens without complaint."""
        from pyogrio.errors import DataLayerError, DataSourceError

        taken = {str(column).lower() for column in layer.columns}
        names = {"FID": "birdpop_fid" if "fid" in taken else "fid"}
        try:
            layer.to_file(self.path(name), index=False, dataset_options={"VERSION": "1.2"}, layer_options=names)
        except (DataLayerError, DataSourceError) as error:
            raise OSError(str(error)) from error

    def write_figure(self, name: str, figure: Figure) -> None:
        figure.savefig(self.path(name))

    def write_text(self, name: str, text: str) -> None:
        self.path(name).write_text(text, encoding="utf-8")

    def names(self) -> list[str]:
        """The files written so far."""
        new = self._staging / "new"
        return sorted(file.relative_to(new).as_posix() for file in new.rglob("*") if file.is_file())

    def commit(self, summary: Mapping[str, Any]) -> dict[str, Path]:
        """Swap the new files for the earlier ones. If that fails or is interrupted, the earlier ones are put back."""
        names = [*self.names(), SUMMARY]
        self.write_text(SUMMARY, json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n")
        moves = [*self._moves_aside(names), *((self.path(name), self.folder / name) for name in names)]
        started: list[tuple[Path, Path]] = []
        try:
            for source, target in moves:
                target.parent.mkdir(parents=True, exist_ok=True)
                started.append((source, target))
                _move(source, target)
        except BaseException:
            for source, target in reversed(started):
                if not source.exists():
                    target.replace(source)
            raise
        return {name: self.folder / name for name in names}

    def _moves_aside(self, names: list[str]) -> list[tuple[Path, Path]]:
        """The earlier summary first, then what is replaced, and what this tool wrote last time but not now."""
        earlier = earlier_summary(self.folder)
        same_tool = earlier.get("tool") == self._tool
        stale = [name for name in earlier.get("files", []) if same_tool and self._is_own(name)]
        ours = _written_in(self.folder).intersection(names + stale)
        outdated = dict.fromkeys([SUMMARY, *(name + end for name in sorted(ours) for end in ("", *_SIDECARS))])
        targets = {name: self._staging / "old" / name for name in outdated if (self.folder / name).is_file()}
        if SUMMARY in targets and not same_tool:
            owner = str(earlier.get("tool", ""))
            targets[SUMMARY] = self.folder / f"summary-{owner if owner.replace('-', '').isalnum() else 'earlier'}.json"
            self.check(targets[SUMMARY].name)
        return [(self.folder / name, target) for name, target in targets.items()]

    def _is_own(self, name: object) -> bool:
        path = (self.folder / str(name)).resolve()
        return path.is_relative_to(self.folder.resolve()) and not _is_among(path, self._inputs)


def _move(source: Path, target: Path) -> None:
    """Windows cannot move an open file. QGIS closes its layers when it hears that the run is done, so wait for that."""
    deadline = time.monotonic() + _PATIENCE_S
    while True:
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _IN_USE or time.monotonic() > deadline:
                raise
            time.sleep(0.1)


@contextmanager
def staged(folder: Path, tool: str, inputs: Sequence[Path]) -> Iterator[OutputFolder]:
    """An `OutputFolder` for one run. Whatever is not committed is removed, and so is a folder made for nothing."""
    if folder.is_file():
        raise InputError(f"`out` must be a folder, but {folder} is a file.")
    if _is_among(folder, inputs) and (folder / SUMMARY).exists() and earlier_summary(folder).get("tool") != tool:
        raise InputError(f"{folder} holds the results that are being read; choose another `out` folder.")
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not mkdtemp, whose owner-only permissions stay with files on Windows after they are moved out.
        staging = folder / f"{_STAGING_PREFIX}{uuid.uuid4().hex[:12]}"
        staging.mkdir()
        try:
            yield OutputFolder(folder, tool, inputs, staging)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise OutputError(
            f"The results could not be written to {folder} ({error.strerror or error}); earlier results are untouched. "
            "Check that the disk has room, and that the folder is writable and its files are not open elsewhere."
        ) from error
    finally:
        for path in made:
            with suppress(OSError):
                path.rmdir()


def read_summary(folder: str | os.PathLike[str]) -> dict[str, Any]:
    """Read the ``summary.json`` of an output folder, which records what was run and its main results.

    A folder without one is not a finished result, and is refused. So is a format from a later release of birdpop.

    Parameters
    ----------
    folder
        The `out` folder of a run of any tool.

    Returns
    -------
    dict
        The tool's results under their own names, and the record of the run: ``tool``, ``version`` (of birdpop),
        ``format`` (of this file), ``parameters``, ``inputs`` (their paths and checksums), ``units`` (of the results),
        ``files`` and ``warnings``.

    Examples
    --------
    >>> import tempfile
    >>> import birdpop_core as bp
    >>> routes = bp.read_routes("sample_layers/routes.gpkg").head(3)  # simulated
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     run = bp.run_tool("buffer-routes", routes=routes, buffer_m=400, out=folder)
    ...     summary = bp.read_summary(folder)
    >>> summary["tool"], summary["parameters"]["buffer_m"], summary["routes"]
    ('buffer-routes', 400.0, 3)
    """
    return _summary_at(Path(folder) / SUMMARY)


def _summary_at(path: Path) -> dict[str, Any]:
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path.parent} holds no readable {SUMMARY}, so it is not a finished result.") from error
    if not isinstance(summary, dict) or not isinstance(summary.get("format"), int):
        raise InputError(f"{path} was not written by birdpop.")
    if summary["format"] > SUMMARY_FORMAT:
        raise InputError(f"{path} has format {summary['format']}, from a later birdpop; upgrade to read it.")
    return summary


def earlier_summary(folder: Path) -> dict[str, Any]:
    """`read_summary`, but empty where there is none to read."""
    try:
        return read_summary(folder)
    except InputError:
        return {}


def _written_in(folder: Path) -> set[str]:
    """The files that the summaries in a folder vouch for, those of other tools too, and the summaries themselves."""
    names = set()
    for path in [folder / SUMMARY, *folder.glob("summary-*.json")]:
        with suppress(InputError):
            names |= {path.name, *map(str, _summary_at(path).get("files", []))}
    return names


def _is_among(path: Path, others: Sequence[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)
