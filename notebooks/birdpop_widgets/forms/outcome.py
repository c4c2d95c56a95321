"""What a form shows of a finished run."""

import ipywidgets as widgets

from birdpop_core.errors import DataError
from birdpop_core.figures.html import result_html
from birdpop_core.figures.style import png_of
from birdpop_core.tools.frame import Tool
from birdpop_core.tools.frame.run import ToolRun, headline
from birdpop_widgets.markup import classed, html


def outcome_widgets(tool: Tool, run: ToolRun) -> list[widgets.DOMWidget]:
    """The headline numbers, the figure if there is one, and folded away, the tables and files."""
    summary = run.summary()
    numbers = html(
        """<table class="birdpop-headline">{% for name, _, value in lines %}
        <tr><th>{{ name | capitalize }}</th><td>{{ value }}</td></tr>{% endfor %}</table>
        {% if intervals %}<div class="birdpop-hint">Intervals are in brackets.</div>{% endif %}""",
        lines=[line.partition(": ") for line in headline(tool, run)],
        intervals=any(isinstance(value := summary.get(name), dict) and "lower" in value for name in tool.headline),
    )
    meanings = {output.file: output.help for output in tool.outputs}
    files = html(
        """<details><summary>Files in {{ folder }}</summary><table>{% for name, meaning in files %}
        <tr><th>{{ name }}</th><td>{{ meaning }}</td></tr>{% endfor %}</table></details>""",
        folder=run.folder,
        files=[(name, meanings.get(name, "")) for name in run.files],
    )
    tables = result_html(tool.title, summary, run._tables(), warnings=())
    details = f"<details><summary>All results</summary>{tables}</details>"
    return [widgets.HTML(numbers), *_figure(run), widgets.HTML(details + files)]


def _figure(run: ToolRun) -> list[widgets.Image]:
    try:
        picture = png_of(run.plot())
    except DataError:  # Its result is a plain table.
        return []
    return [classed(widgets.Image(value=picture, layout={"width": "100%", "max_width": "680px"}), "birdpop-plot")]
