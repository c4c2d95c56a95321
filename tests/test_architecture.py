"""The import arrows point down only."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SCIENCE = ("abundance", "dynamics", "simulate", "smoothing", "spatial", "trends")
FRONT_ENDS = ("birdpop_widgets", "ipyleaflet", "ipywidgets", "qgis", "PyQt5", "PyQt6")
ABOVE_IO = ("birdpop_core.tools", "birdpop_core.cli", "birdpop_core.terminal", "click", "rich", *FRONT_ENDS)
FILE_CALLS = {"open", "print", "read_csv", "to_csv", "read_file", "to_file", "read_text", "write_text", "savefig"}


def nodes(folder):
    files = sorted(folder.rglob("*.py"))
    assert files
    return [(file, node) for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]


def imports(folder):
    """Each file's name with what it imports, by full name. The plugin's own modules begin with qgis_plugin."""
    for file, node in nodes(folder):
        if isinstance(node, ast.Import):
            yield from ((file.name, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), ".".join(file.relative_to(ROOT).parts[:-1]))
            yield from ((file.name, f"{module}.{alias.name}") for alias in node.names)


def among(name, packages):
    return any(name == package or name.startswith(f"{package}.") for package in packages)


@pytest.mark.parametrize(
    ("package", "banned"),
    [*((name, ("birdpop_core.io", *ABOVE_IO)) for name in (*SCIENCE, "figures")), ("io", ABOVE_IO), ("", FRONT_ENDS)],
)
def test_nothing_imports_what_stands_above_it(package, banned):
    found = imports(ROOT / "birdpop_core" / package)
    assert [(file, name) for file, name in found if among(name, banned)] == []


@pytest.mark.parametrize("package", SCIENCE)
def test_the_science_opens_no_file_and_prints_nothing(package):
    calls = [(file.name, node.func) for file, node in nodes(ROOT / "birdpop_core" / package) if type(node) is ast.Call]
    assert [file for file, call in calls if getattr(call, "id", getattr(call, "attr", "")) in FILE_CALLS] == []


def test_the_plugin_imports_qgis_and_the_standard_library_alone():
    allowed = ("qgis", "processing", "qgis_plugin", *sys.stdlib_module_names)
    assert [pair for pair in imports(ROOT / "qgis_plugin") if not among(pair[1], allowed)] == []


def test_help_loads_no_scientific_library():
    script = "import sys; from birdpop_core.cli import run_command; run_command(['--help']); print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert {"numpy", "pandas", "matplotlib", "rich", "dask", "requests"}.isdisjoint(printed.splitlines()[-1].split())


def test_every_public_name_imports_and_is_documented():
    import birdpop_core

    assert len(birdpop_core.__all__) > 50
    assert [name for name in birdpop_core.__all__ if not getattr(birdpop_core, name).__doc__] == []
