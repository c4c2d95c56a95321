"""The manual's examples run, its links hold, and its reference page is current."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from birdpop_core.tools.frame.reference import reference_page

ROOT = Path(__file__).resolve().parent.parent
PAGES = sorted(path.relative_to(ROOT).as_posix() for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
BLOCK = re.compile(r"(<!-- not run: .+? -->\n)?```(\w*)\n(.*?)```", re.DOTALL)


def examples(page):
    for excuse, language, text in BLOCK.findall((ROOT / page).read_text(encoding="utf-8")):
        if language == "python" and not excuse:
            yield language, text
        elif language == "sh" and not excuse:
            lines = text.replace("\\\n", " ").splitlines()
            yield from ((language, line) for line in lines if line.startswith("birdpop "))


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [page for page in PAGES if any(examples(page))])
def test_examples_run(page, cli, samples, tmp_path, monkeypatch):
    shutil.copytree(samples, tmp_path / "sample_layers")
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, text in examples(page):
        if language == "python":
            exec(compile(text, page, "exec"), names)
        else:
            done = cli(*shlex.split(text, comments=True)[1:])
            assert done.status == 0, f"{text}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES)
def test_links_hold(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", (ROOT / page).read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = (ROOT / page).parent / file if file else ROOT / page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_reference_page_is_current():
    assert (ROOT / "docs/reference.md").read_text(encoding="utf-8") == reference_page(), "run `make docs`"
