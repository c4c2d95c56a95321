"""The files that describe the project agree with it."""

import re
import subprocess
import sys

from birdpop_core import __version__
from birdpop_core.tools.frame import Group


def test_the_citation_is_of_this_version(root):
    assert f"\nversion: {__version__}\n" in (root / "CITATION.cff").read_text(encoding="utf-8")


def test_every_make_command_in_the_manual_exists(root):
    targets = set(re.findall(r"^([a-z-]+):", (root / "Makefile").read_text(encoding="utf-8"), re.MULTILINE))
    pages = [*root.glob("*.md"), *root.glob("docs/**/*.md")]
    named = {name for page in pages for name in re.findall(r"`make ([a-z-]+)", page.read_text(encoding="utf-8"))}
    assert len(named) > 5
    assert named <= targets


def test_a_release_of_the_plugin_refuses_placeholders_and_takes_its_links_from_one_address(root, tmp_path):
    def build(settings):
        (tmp_path / "settings.toml").write_text(f"[tool.birdpop]\n{settings}")
        script = "import sys, build_plugin as b; print(b.metadata(b.Path(sys.argv[1]), release=True).decode())"
        command = [sys.executable, "-c", script, tmp_path / "settings.toml"]
        return subprocess.run(command, cwd=root / "scripts", capture_output=True, text=True)

    for address, email in (("https://example.org/birdpop", "a@birds.test"), ("https://birds.test/b", "a@example.org")):
        refused = build(f'address = "{address}"\nemail = "{email}"')
        assert refused.returncode
        assert "is a placeholder" in refused.stderr
    lines = build('address = "https://birds.test/b/"\nemail = "a@birds.test"').stdout.splitlines()
    links = ["homepage=https://birds.test/b", "repository=https://birds.test/b", "tracker=https://birds.test/b/issues"]
    assert {"email=a@birds.test", *links} <= set(lines)


def test_the_toolboxs_groups_are_the_manuals_questions(root):
    headings = re.findall(r"^## (.+\?)$", (root / "docs" / "choosing.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert headings == [group.question for group in Group if group is not Group.START]
