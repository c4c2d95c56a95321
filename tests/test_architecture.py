"""The import arrows point down only."""

import ast
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
CORE = ROOT / "birdpop_core"
#: From the bottom up. Each imports only those before it; so do the folders of io.
LAYERS = [
    *("errors", "defaults", "arrays", "palette", "progress", "notices", "limits", "wording"),
    *(
        "inference",
        "data",
        "spatial",
        "figures",
        "results",
        "smoothing",
        "dynamics",
        "trends",
        "abundance",
        "indicators",
        "simulate",
    ),
    *(
        "bbs_survey",
        "io.files",
        "io.tables",
        "io.vector",
        "io.raster",
        "io.bbs",
        "io.trim",
        "io.downloads",
        "io.results",
    ),
    *("tools", "terminal", "cli", "__main__"),
]
SCIENCE = ("inference", "data", "spatial", "smoothing", "dynamics", "trends", "abundance", "indicators", "simulate")
#: The parts that any estimator or reader may have in a folder of its own.
USUAL_PARTS = {"__init__", "fit", "model", "design", "likelihood", "diagnostics", "result", "tables", "report", "read"}
FRONT_ENDS = ("birdpop_widgets", "ipyleaflet", "ipywidgets", "qgis", "PyQt5", "PyQt6")
FILE_CALLS = {"open", "print", "read_csv", "to_csv", "read_file", "to_file", "read_text", "write_text", "savefig"}


def nodes(folder):
    files = sorted(folder.rglob("*.py"))
    assert files
    return [(file, node) for file in files for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))]


def dotted(file):
    return ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def imports(folder):
    """Each module with what it imports, by full name: also inside functions, and for type checking alone."""
    for file, node in nodes(folder):
        if isinstance(node, ast.Import):
            yield from ((dotted(file), alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), ".".join(file.relative_to(ROOT).parts[:-1]))
            yield from ((dotted(file), f"{module}.{alias.name}") for alias in node.names)


@pytest.fixture(scope="module")
def arrows():
    """Pairs of the library's modules, of which the first imports the second."""
    modules = {dotted(file) for file in CORE.rglob("*.py")}
    pairs = ((module, name if name in modules else name.rpartition(".")[0]) for module, name in imports(CORE))
    return {(module, used) for module, used in pairs if used in modules - {"birdpop_core"}}


def height(module):
    (found,) = [place for place, layer in enumerate(LAYERS) if among(module, [f"birdpop_core.{layer}"])]
    return found


def test_nothing_imports_what_stands_above_it(arrows):
    assert len(arrows) > 1000
    assert [(module, used) for module, used in arrows if height(used) > height(module)] == []


def test_no_modules_import_each_other_by_any_way_round(arrows):
    order = TopologicalSorter()
    for module, used in arrows:
        order.add(module, used)
    assert len(list(order.static_order())) > 200


def test_readers_draw_nothing_and_the_library_needs_no_front_end():
    for module, name in imports(CORE):
        assert not among(name, FRONT_ENDS), module
        assert not (among(name, ["click", "rich"]) and height(module) < LAYERS.index("terminal")), module
        assert not (among(name, ["birdpop_core.figures"]) and among(module, ["birdpop_core.io"])), module


def test_no_two_modules_share_a_name():
    """A tool, a figure or a simulator is named after what it runs, draws or simulates."""
    mirrors = [CORE / name for name in ("tools", "figures", "simulate")]
    names = Counter(file.stem for file in CORE.rglob("*.py") if file.parent not in mirrors)
    assert {name for name, uses in names.items() if uses > 1} <= USUAL_PARTS


def among(name, packages):
    return any(name == package or name.startswith(f"{package}.") for package in packages)


@pytest.mark.parametrize("package", SCIENCE)
def test_the_science_opens_no_file_and_prints_nothing(package):
    calls = [(file.name, node.func) for file, node in nodes(CORE / package) if type(node) is ast.Call]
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
