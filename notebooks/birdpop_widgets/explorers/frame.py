"""The layout that the explorers share."""

from collections.abc import Sequence

import ipywidgets as widgets

from birdpop_widgets.markup import classed, html, stylesheet
from birdpop_widgets.source import code_block

Widgets = Sequence[widgets.DOMWidget]


def menu(label: str, nothing: str, names: Sequence[str]) -> widgets.Dropdown:
    """A list whose value is the position of a name, or -1 for the first entry, `nothing`."""
    return widgets.Dropdown(
        options=[(nothing, -1), *((name, number) for number, name in enumerate(names))],
        description=label,
        style={"description_width": "50px"},
        layout={"width": "345px"},
    )


def copyable(code: str) -> str:
    """The code under an explorer."""
    return code_block(code, "Click the code to select it, then copy it into a cell.")


def explorer_frame(
    title: str, instruction: str, left: Widgets, right: Widgets, below: Widgets, code: widgets.HTML
) -> list[widgets.DOMWidget]:
    """A heading, the map beside its panel (or above it, on a narrow page), notes, and the code folded away."""
    heading = html(
        '<div class="birdpop-title">{{ title }}</div><p>{{ instruction }}</p>', title=title, instruction=instruction
    )
    columns = [classed(widgets.VBox(left), "birdpop-map"), classed(widgets.VBox(right), "birdpop-side")]
    return [
        stylesheet(),
        widgets.HTML(heading),
        classed(widgets.HBox(columns), "birdpop-explorer"),
        *below,
        widgets.Accordion([code], titles=["The same in Python"]),
    ]
