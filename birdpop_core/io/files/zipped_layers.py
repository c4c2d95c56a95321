"""Vector datasets inside a zip, each of which may be several files."""

import re
import shutil
from pathlib import Path, PurePosixPath

from birdpop_core.io.files.archives import Member
from birdpop_core.io.files.sources import LAYER_SUFFIXES

_SAFE_NAME = re.compile(r"\w+(\.\w+)*", re.ASCII)


def datasets_in(members: list[Member]) -> dict[str, PurePosixPath]:
    """The vector files and geodatabases among *members*, by their stem, or by their whole path where stems repeat."""
    paths = dict.fromkeys(_dataset_of(member) for member in members)
    found = [path for path in paths if path.suffix.lower() in LAYER_SUFFIXES - {".json"}]
    stems = [path.stem for path in found]
    return {path.stem if stems.count(path.stem) == 1 else str(path): path for path in found}


def unpacked(dataset: PurePosixPath, members: list[Member], folder: Path) -> Path:
    """Copy a dataset with its sidecars into *folder*, under a name of our own."""
    copy, stem = folder / f"layer{dataset.suffix.lower()}", str(dataset.with_suffix("")).lower()
    for member in members:
        suffix = member.path.suffix.lower()
        if member.path.parent == dataset and _SAFE_NAME.fullmatch(member.name):
            copy.mkdir(exist_ok=True)
            _save(member, copy / member.name)
        elif re.fullmatch(r"\.[a-z]{3,7}", suffix) and str(member.path.with_suffix("")).lower() == stem:
            _save(member, copy.with_suffix(suffix))
    return copy


def _dataset_of(member: Member) -> PurePosixPath:
    return member.path.parent if member.path.parent.suffix.lower() == ".gdb" else member.path


def _save(member: Member, path: Path) -> None:
    with member.open() as stream, path.open("wb") as file:
        shutil.copyfileobj(stream, file)
