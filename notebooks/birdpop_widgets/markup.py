"""HTML for widgets. The browser trusts a widget's HTML, so all of it is made by `html`, which escapes every value."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any

import ipywidgets as widgets
import jinja2

from birdpop_core.wording import readable

_TEMPLATES = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
_TEMPLATES.filters["readable"] = readable
_compiled = cache(_TEMPLATES.from_string)


def html(template: str, /, **values: Any) -> str:
    """Fill a Jinja template, which must be a constant.

    >>> html("<b>{{ name }}</b>", name="<img src=x>")
    '<b>&lt;img src=x&gt;</b>'
    """
    return _compiled(template).render(**values)


def hint(text: str) -> str:
    """Small grey text."""
    return html('<div class="birdpop-hint">{{ text }}</div>', text=text)


def warning_list(sentences: Sequence[str]) -> str:
    """Warnings in full. A long one, such as a list of routes, scrolls."""
    return html(
        """{% if sentences %}<details class="birdpop-warnings" open>
        <summary>{{ sentences | length }} warning{{ "s" if sentences | length > 1 }}</summary>
        <ul>{% for sentence in sentences %}<li><div>{{ sentence }}</div></li>{% endfor %}</ul></details>{% endif %}""",
        sentences=sentences,
    )


def stylesheet() -> widgets.HTML:
    """An unseen widget that styles every box of the class ``birdpop``."""
    rules = files("birdpop_widgets").joinpath("style.css").read_text(encoding="utf-8")
    return widgets.HTML(f"<style>{rules}</style>", layout={"display": "none"})


def classed(widget: Any, *names: str) -> Any:
    """The widget, with these CSS classes."""
    for name in names:
        widget.add_class(name)
    return widget


def show(widget: widgets.DOMWidget, shown: bool) -> None:
    widget.layout.display = None if shown else "none"
