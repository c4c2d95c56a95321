"""Zip files, and zips within zips, read within the stated limits.

A member's name is only ever a label: nothing is written to a path that an archive names.
"""

import lzma
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import IO

from birdpop_core import limits
from birdpop_core.errors import InputError

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)
_UNREADABLE = (*_DAMAGE, OSError, RuntimeError, ValueError, OverflowError)
_IN_MEMORY_BYTES = 8 * 2**20


@dataclass(frozen=True)
class Member:
    """One file in an archive. Its *path* runs through inner zips: ``States.zip/PEI.zip/PEI.csv``."""

    path: PurePosixPath
    archive_name: str
    _archive: zipfile.ZipFile = field(repr=False)
    _entry: zipfile.ZipInfo = field(repr=False)

    def __str__(self) -> str:
        return f"{self.path} in {self.archive_name}"

    @property
    def name(self) -> str:
        """The file's name without its folders."""
        return self.path.name

    @property
    def size(self) -> int:
        """Bytes when unpacked. Reading never yields more."""
        return self._entry.file_size

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """A stream of the file's bytes. Damage met while reading it becomes an `InputError`."""
        with _refusing(str(self), _UNREADABLE):
            stream = self._archive.open(self._entry)
        with stream, _refusing(str(self), (*_DAMAGE, OSError)):
            yield stream


@contextmanager
def open_archive(
    path: str | PathLike[str], *, skip: Callable[[PurePosixPath], bool] | None = None
) -> Iterator[list[Member]]:
    """The files in a zip and in the zips inside it, readable until the block ends.

    Files and inner zips whose path *skip* accepts are neither opened nor counted towards the
    limits on size, number and depth. Folders and the litter of macOS are left out.
    """
    with ExitStack() as stack:
        walk = _Walk(Path(path).name, stack, skip)
        yield list(walk.members(Path(path), PurePosixPath(), depth=1))


def check_unpacked_size(file: IO[bytes], name: str) -> None:
    """Refuse a zip-based file, such as a workbook, that would unpack to more than the limit."""
    with ExitStack() as stack:
        list(_Walk(name, stack, None).members(file, PurePosixPath(), depth=1))


@dataclass
class _Walk:
    """One descent through an archive, with what it has used of the limits."""

    name: str
    stack: ExitStack
    skip: Callable[[PurePosixPath], bool] | None
    unpacked_bytes: int = 0
    files: int = 0

    def members(self, file: Path | IO[bytes], folder: PurePosixPath, depth: int) -> Iterator[Member]:
        if depth > limits.MAX_ZIP_DEPTH:
            raise self._past_limit(f"holds zips more than {limits.MAX_ZIP_DEPTH} levels deep")
        with _refusing(f"{folder} in {self.name}" if depth > 1 else self.name, _UNREADABLE):
            archive = self.stack.enter_context(zipfile.ZipFile(file))
        for member in self._admitted(archive, folder):
            if member.path.suffix.lower() == ".zip":
                yield from self.members(self._spooled(member), member.path, depth + 1)
            else:
                yield member

    def _admitted(self, archive: zipfile.ZipFile, folder: PurePosixPath) -> list[Member]:
        members = [
            Member(folder / _relative(entry.filename), self.name, archive, entry)
            for entry in archive.infolist()
            if not _is_litter(entry.filename)
        ]
        members = [member for member in members if not (self.skip and self.skip(member.path))]
        self.files += len(members)
        self.unpacked_bytes += sum(member.size for member in members)
        if self.files > limits.MAX_ZIP_MEMBERS:
            raise self._past_limit(f"holds more than {limits.MAX_ZIP_MEMBERS:,} files")
        if self.unpacked_bytes > limits.MAX_UNPACKED_BYTES:
            raise self._past_limit(f"unpacks to more than {limits.MAX_UNPACKED_BYTES / 2**30:g} GiB")
        return members

    def _spooled(self, member: Member) -> IO[bytes]:
        copy = self.stack.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES))  # noqa: SIM115
        with member.open() as stream:
            shutil.copyfileobj(stream, copy)
        return copy

    def _past_limit(self, fault: str) -> InputError:
        return InputError(f"{self.name} {fault}, which is the limit; unpack the files that you need and give those.")


def _relative(name: str) -> PurePosixPath:
    """A member's name without whatever could lead out of a folder: a root, a drive or ``..``."""
    parts = name.replace("\\", "/").replace(":", "_").split("/")
    return PurePosixPath(*(part for part in parts if part.strip(". ")))


def _is_litter(name: str) -> bool:
    path = _relative(name)
    is_folder = name.endswith(("/", "\\")) or not path.parts
    return is_folder or "__MACOSX" in path.parts or path.name.startswith(("._", ".DS_Store"))


@contextmanager
def _refusing(label: str, faults: tuple[type[Exception], ...]) -> Iterator[None]:
    try:
        yield
    except faults as error:
        raise InputError(
            f"{label} cannot be unpacked ({error}); download or zip it again, without a password."
        ) from error
