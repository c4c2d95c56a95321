"""A zip of plain NumPy arrays and a JSON header, never a pickle. The same contents give the same bytes."""

import json
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from birdpop_core.errors import InputError

_HEADER = "header.json"


@dataclass(frozen=True)
class ArchiveFormat:
    """The `file` that a `tool` writes in its folder, in this `version`."""

    tool: str
    file: str
    version: int
    compression: int = zipfile.ZIP_DEFLATED

    def write(
        self,
        path: str | PathLike[str],
        header: Mapping[str, Any],
        arrays: Mapping[str, np.ndarray] | Iterable[tuple[str, np.ndarray]],
    ) -> None:
        """`arrays` may come as pairs, one at a time."""
        with zipfile.ZipFile(path, "w", self.compression, compresslevel=1) as archive:
            with archive.open(_HEADER, "w") as member:
                member.write(json.dumps({"format": self.version, **header}).encode())
            for name, array in arrays.items() if isinstance(arrays, Mapping) else arrays:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array, allow_pickle=False)

    @contextmanager
    def opened(self, source: str | PathLike[str]) -> Iterator[tuple[dict[str, Any], zipfile.ZipFile]]:
        """The header and the archive of a file, or of its folder. Whatever fails to be read in the block is refused."""
        path = Path(source) / self.file if Path(source).is_dir() else Path(source)
        if not path.is_file():
            raise InputError(f"There is no {path}. Give a folder that {self.tool} wrote.")
        try:
            with zipfile.ZipFile(path) as archive:
                header = json.loads(archive.read(_HEADER))
                if header["format"] != self.version:
                    raise InputError(
                        f"{path} has format {header['format']}, and this birdpop reads format {self.version}. "
                        f"Upgrade birdpop, or run {self.tool} again."
                    )
                yield header, archive
        except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(
                f"{path} is damaged or is not a file of draws ({error}). Run {self.tool} again."
            ) from error


def array_in(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """One array of an open archive."""
    with archive.open(f"{name}.npy") as member:
        return np.asarray(np.lib.format.read_array(member, allow_pickle=False))
