"""Writes the QGIS plugin's zip: the code, the tool declarations, the engine's wheel, the manual and the samples."""

import argparse
import json
import re
import tempfile
import tomllib
import zipfile
from pathlib import Path

from build import ProjectBuilder
from help_pages import help_pages

from birdpop_core import __version__
from birdpop_core.tools.frame.describe import describe_tools

ROOT = Path(__file__).resolve().parent.parent
TOP_FOLDER = "birdpop"
CODE_SUFFIXES = {".py", ".svg"}
SAMPLE_SUFFIXES = {".csv", ".gpkg", ".md", ".qgz", ".tif"}
# With one date for every member, the same sources give the same zip.
DATE = (2020, 2, 2, 0, 0, 0)


def files_in(folder: Path, suffixes: set[str], base: Path) -> dict[str, bytes]:
    found = (file for file in folder.rglob("*") if file.suffix in suffixes)
    return {file.relative_to(base).as_posix(): file.read_bytes() for file in found}


def metadata(settings: Path, *, release: bool) -> bytes:
    """The plugin's description, with the address and the e-mail that `settings` holds."""
    given = tomllib.loads(settings.read_text(encoding="utf-8"))["tool"]["birdpop"]
    for name, value in given.items():
        if release and re.search(r"\bexample\.(org|com|net)\b", value):
            raise SystemExit(f"{value} is a placeholder. Set {name} under [tool.birdpop] in {settings.name}.")
    text = (ROOT / "qgis_plugin" / "metadata.txt").read_text(encoding="utf-8")
    return text.format(version=__version__, address=given["address"].rstrip("/"), email=given["email"]).encode()


def members(*, release: bool) -> dict[str, bytes]:
    plugin, described = ROOT / "qgis_plugin", metadata(ROOT / "pyproject.toml", release=release)
    with tempfile.TemporaryDirectory() as scratch:
        wheel = Path(ProjectBuilder(ROOT).build("wheel", scratch))
        return {
            **files_in(plugin, CODE_SUFFIXES, plugin),
            **files_in(ROOT / "sample_layers", SAMPLE_SUFFIXES, ROOT),
            **help_pages(),
            "metadata.txt": described,
            "tools.json": json.dumps(describe_tools(), indent=1).encode(),
            "LICENSE": (ROOT / "LICENSE").read_bytes(),
            wheel.name: wheel.read_bytes(),
        }


def write_zip(path: Path, contents: dict[str, bytes]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in sorted(contents.items()):
            member = zipfile.ZipInfo(f"{TOP_FOLDER}/{name}", DATE)
            member.external_attr = 0o100644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("zip", nargs="?", type=Path, default=ROOT / "dist" / "birdpop-qgis.zip")
    parser.add_argument("--release", action="store_true", help="refuse placeholder addresses")
    given = parser.parse_args()
    target = given.zip
    write_zip(target, members(release=given.release))
    print(f"Wrote {target} ({target.stat().st_size / 1e6:.1f} MB)")
