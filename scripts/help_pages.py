"""The manual as plain HTML for the plugin's Help buttons, with a page for each tool."""

import html
import posixpath
import re
from pathlib import Path

from markdown_it import MarkdownIt

from birdpop_core.tools.frame.reference import section
from birdpop_core.tools.frame.registry import all_tools

DOCS = Path(__file__).resolve().parent.parent / "docs"
_PAGE = """\
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<title>{title} - birdpop</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 56em; margin: 2em auto; padding: 0 1em; }}
table {{ border-collapse: collapse; }}
td, th {{ border-bottom: 1px solid #ddd; padding: .3em .6em; text-align: left; vertical-align: top; }}
pre {{ background: #f4f4f4; padding: .7em; overflow-x: auto; }}
img {{ max-width: 100%; }}
</style>
<nav>birdpop: <a href="{up}choosing.html">Which estimator?</a> | <a href="{up}qgis.html">QGIS</a> |
<a href="{up}tutorial.html">Tutorial</a> | <a href="{up}reference.html">All tools</a></nav>
{body}
</html>
"""
_LINK = re.compile(r"(?<=\]\()(?![a-z]+:|#)([^)#]+)")


def help_pages() -> dict[str, bytes]:
    """The files of the folder ``help``, by their names in the zip."""
    pages = {file.relative_to(DOCS).as_posix(): file.read_text(encoding="utf-8") for file in DOCS.rglob("*.md")}
    pages = {name: _without_outer_links(text, posixpath.dirname(name)) for name, text in pages.items()}
    for tool in all_tools():
        own = section(tool).replace(f"### `{tool.name}`", f"# {tool.title} (`{tool.name}`)")
        opening, _, options = own.partition(f"[Read more]({tool.page}).")
        method = _moved(pages[tool.page], posixpath.dirname(tool.page))
        contents = "[Options and outputs](#options-and-outputs) are at the end of this page."
        parts = [opening, contents, re.sub(r"^(#+ )", r"#\1", method, flags=re.MULTILINE), "## Options and outputs"]
        pages[f"tools/{tool.name}.md"] = "\n\n".join([*parts, options])
    images = {f"help/{file.relative_to(DOCS).as_posix()}": file.read_bytes() for file in DOCS.glob("images/*")}
    return images | {f"help/{name.removesuffix('.md')}.html": _rendered(name, text) for name, text in pages.items()}


def _without_outer_links(text: str, folder: str) -> str:
    """The plugin carries nothing of the project but its manual."""

    def kept(link: re.Match[str]) -> str:
        return link[1] if posixpath.normpath(posixpath.join(folder, link[2])).startswith("..") else link[0]

    return re.sub(r"\[([^]]*)\]\(([^)]+)\)", kept, text)


def _moved(text: str, folder: str) -> str:
    """A page of this `folder` with its links as they must be from ``tools``."""
    return _LINK.sub(lambda link: posixpath.normpath(posixpath.join("..", folder, link[0])), text)


def _rendered(name: str, text: str) -> bytes:
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    tokens = markdown.parse(_LINK.sub(lambda link: re.sub(r"\.md$", ".html", link[0]), text))
    headings = [(token, tokens[at + 1].content) for at, token in enumerate(tokens) if token.type == "heading_open"]
    for token, words in headings:
        token.attrSet("id", re.sub(r"[^\w -]", "", words.lower()).replace(" ", "-"))
    body = markdown.renderer.render(tokens, markdown.options, {})
    return _PAGE.format(
        title=html.escape(headings[0][1].replace("`", "")), up="../" * name.count("/"), body=body
    ).encode()
