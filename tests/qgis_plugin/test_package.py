"""The zip meets the rules of the QGIS plugin repository."""

import ast
import configparser
import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path, PurePosixPath

import pytest

from birdpop_core import __version__
from birdpop_core.tools.frame.registry import all_tools

pytestmark = pytest.mark.xdist_group("qgis")


@pytest.fixture(scope="module")
def unpacked(plugin_zip, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unpacked")
    with zipfile.ZipFile(plugin_zip) as archive:
        archive.extractall(folder)
    return folder / "birdpop"


def test_one_top_folder_with_nothing_compiled_or_hidden(plugin_zip):
    with zipfile.ZipFile(plugin_zip) as archive:
        paths = [PurePosixPath(name) for name in archive.namelist()]
    assert plugin_zip.stat().st_size < 25e6
    assert {path.parts[0] for path in paths} == {"birdpop"}
    assert {"__init__.py", "metadata.txt", "LICENSE"} <= {path.name for path in paths if len(path.parts) == 2}
    assert not [path for path in paths if path.suffix in (".pyc", ".so", ".dll", ".exe") or path.name.startswith(".")]
    assert [path.name for path in paths if path.suffix == ".whl"] == [f"birdpop-{__version__}-py3-none-any.whl"]


def test_metadata_is_complete(unpacked):
    parser = configparser.ConfigParser()
    parser.read(unpacked / "metadata.txt", encoding="utf-8")
    general = parser["general"]
    assert all(general[key] for key in ("name", "description", "author", "email", "tracker", "repository", "homepage"))
    assert general["version"] == __version__
    assert (general["qgisMinimumVersion"], general["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert general["hasProcessingProvider"] == "yes"
    assert "external dependencies" in general["about"]
    assert (unpacked / general["icon"]).is_file()


def test_bandit_finds_nothing(unpacked):
    command = [sys.executable, "-m", "bandit", "--recursive", "--ignore-nosec", "--quiet", "--format=json", unpacked]
    report = json.loads(subprocess.run(command, capture_output=True, text=True).stdout)
    assert report["metrics"]["_totals"]["loc"] > 0
    assert (report["results"], report["errors"]) == ([], [])


def test_detect_secrets_finds_nothing(unpacked):
    command = [sys.executable, "-m", "detect_secrets", "scan", "--all-files", "--no-verify", "."]
    report = json.loads(subprocess.run(command, cwd=unpacked, capture_output=True, text=True, check=True).stdout)
    assert report["results"] == {}


def test_code_has_the_syntax_of_python_3_8_and_imports_only_qgis(unpacked):
    imported = set()
    for file in unpacked.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"), feature_version=(3, 8))):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module)
    assert {name.partition(".")[0] for name in imported} - sys.stdlib_module_names == {"qgis", "processing"}


def test_every_tool_has_a_help_page_whose_links_hold(unpacked):
    pages = {page: page.read_text(encoding="utf-8") for page in (unpacked / "help").rglob("*.html")}
    for tool in all_tools():
        assert all(
            f"<code>{one.flag}" in pages[unpacked / "help" / "tools" / f"{tool.name}.html"] for one in tool.parameters
        )
    broken = []
    for page, text in pages.items():
        for file, anchor in re.findall(r'(?:href|src)="(?!https?:)([^"#]*)#?([^"]*)"', text):
            target = Path(os.path.normpath(page.parent / file)) if file else page
            if not target.exists() or (anchor and f'id="{anchor}"' not in pages[target]):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []
