"""Builds the manual as a searchable site with Sphinx. Any warning fails the build."""

import argparse
import inspect
import shutil
import sys
from functools import cached_property
from pathlib import Path
from types import FunctionType

from gallery import write_gallery
from sphinx.cmd.build import build_main

import birdpop_core
import birdpop_widgets

ROOT = Path(__file__).resolve().parent.parent
CONTENTS = {
    "Start": "docs/tutorial docs/choosing gallery/index",
    "Guides": "docs/qgis docs/qgis-engine docs/notebooks docs/getting-data docs/file-formats docs/outputs docs/batch "
    "docs/north-east docs/annual-index docs/coming-from-rtrim",
    "Methods": " ".join(
        f"docs/methods/{name}"
        for name in (
            *("population-by-year", "population", "trajectories", "acceleration", "trim", "ml-index", "growth"),
            *("trend-surfaces", "dail-madsen", "vital-rates", "indicator", "community"),
        )
    ),
    "Reference": "docs/reference python/index docs/benchmarks docs/citing",
    "The project": "CONTRIBUTING DESIGN",
}
#: The sections of the Python reference, by the modules that their names come from. The first that fits takes a name.
SECTIONS = {
    "Running any tool": ("tools",),
    "Population size": ("abundance", "spatial"),
    "Trends and indices": ("trends", "data"),
    "Smoothing": ("smoothing",),
    "Recruitment and loss": ("dynamics",),
    "Many species": ("indicators",),
    "Reading and writing": ("io", "bbs_survey"),
    "Simulated surveys": ("simulate",),
    "Notebook widgets": ("explorers", "forms"),
    "Estimates, errors and warnings": ("inference", "errors", "notices"),
}
SETTINGS = f"""\
project, release = "birdpop", {birdpop_core.__version__!r}
author = copyright = "The birdpop developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", "birdpop"
html_extra_path, exclude_patterns = ["extra"], ["extra"]
html_static_path, html_css_files, html_copy_source = ["static"], ["site.css"], False
myst_heading_anchors = 4
default_role = "code"
autodoc_typehints, autodoc_member_order = "none", "bysource"
napoleon_google_docstring, napoleon_use_ivar, napoleon_use_rtype = False, True, False
"""
STYLE = "table.docutils td, table.docutils th { text-align: left; vertical-align: top; }\n"


def contents(caption: str, pages: list[str], *, hidden: bool) -> str:
    options = f":caption: {caption}\n:hidden:\n" if hidden else ":maxdepth: 1\n"
    return f"\n```{{toctree}}\n{options}\n" + "\n".join(pages) + "\n```\n"


def copy_manual(source: Path) -> None:
    """The pages keep their places, so the links between them hold as they do in the repository."""
    shutil.copytree(ROOT / "docs", source / "docs")
    for file in [*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("benchmarks/*.py"), *ROOT.glob("*.md"), ROOT / "LICENSE"]:
        (source / file.parent.relative_to(ROOT)).mkdir(exist_ok=True)
        shutil.copy(file, source / file.relative_to(ROOT))
    for page in source.glob("**/*.md"):
        page.write_text(page.read_text(encoding="utf-8").replace("README.md)", "index.md)"), encoding="utf-8")
    with (source / "README.md").rename(source / "index.md").open("a", encoding="utf-8") as front:
        front.writelines(contents(caption, pages.split(), hidden=True) for caption, pages in CONTENTS.items())
    (source / "conf.py").write_text(SETTINGS, encoding="utf-8")
    (source / "static").mkdir()
    (source / "static" / "site.css").write_text(STYLE, encoding="utf-8")


def write_python_reference(folder: Path) -> None:
    """A page for each public name, and an index with their first lines."""
    folder.mkdir()
    rows: dict[str, dict[str, str]] = {title: {} for title in SECTIONS}
    for module in (birdpop_core, birdpop_widgets):
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            thing = getattr(module, name)
            (title,) = (title for title, parts in SECTIONS.items() if thing.__module__.split(".")[1] in parts)
            rows[title][name] = " ".join(inspect.getdoc(thing).partition("\n\n")[0].split())
            page = f"{name}\n{'=' * len(name)}\n\n{directive(f'{module.__name__}.{name}', thing)}"
            (folder / f"{page_of(name)}.rst").write_text(page, encoding="utf-8")
    index = "# Python reference\n\nThese are the names of `import birdpop_core as bp`, and of `birdpop_widgets`.\n"
    for title, names in rows.items():
        index += f"\n## {title}\n\n| Name | Does |\n|---|---|\n"
        index += "".join(f"| [`{name}`]({page_of(name)}.rst) | {line} |\n" for name, line in names.items())
        index += contents(title, list(map(page_of, names)), hidden=True)
    (folder / "index.md").write_text(index, encoding="utf-8")


def page_of(name: str) -> str:
    """Some disks do not tell capitals apart."""
    return f"class-{name}" if name[0].isupper() else name


def is_ours(member: object) -> bool:
    """scikit-learn adds methods of its own to the smoothers."""
    return isinstance(member, FunctionType | property | cached_property | classmethod | staticmethod)


def directive(path: str, thing: object) -> str:
    if not inspect.isclass(thing):
        return f".. autofunction:: {path}\n"
    ours = [owner for owner in thing.__mro__ if owner.__module__.startswith("birdpop")]
    fields = getattr(thing, "__dataclass_fields__", ())
    names = (name for owner in ours for name, one in vars(owner).items() if is_ours(one))
    members = ", ".join(name for name in dict.fromkeys(names) if name[0] != "_" and name not in fields)
    # A result is made by its function, so its own signature is of no use.
    signature = "()" if any(name.startswith("_") for name in fields) or hasattr(thing, "summary") else ""
    return f".. autoclass:: {path}{signature}\n" + (f"   :members: {members}\n" if members else "")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("site", nargs="?", type=Path, default=ROOT / "build" / "site")
    site, source = parser.parse_args().site, ROOT / "build" / "site-source"
    shutil.rmtree(source, ignore_errors=True)
    copy_manual(source)
    write_python_reference(source / "python")
    write_gallery(source / "gallery", source / "extra" / "gallery")
    status = build_main(["-q", "-E", "-W", "--keep-going", "-d", str(source / ".doctrees"), str(source), str(site)])
    print(f"Open {site / 'index.html'}." if status == 0 else "The site has the faults above.")
    return status


if __name__ == "__main__":
    sys.exit(main())
