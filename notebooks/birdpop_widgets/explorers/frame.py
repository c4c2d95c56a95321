"""The layout that the explorers share."""

from collections.abc import Sequence

import ipywidgets as widgets

from birdpop_widgets.markup import classed, html, stylesheet

Widgets = Sequence[widgets.DOMWidget]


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
