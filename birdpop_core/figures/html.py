"""HTML from templates that escape everything, so that users' text stays text."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import jinja2
import pandas as pd

from birdpop_core.data.json_values import as_json
from birdpop_core.wording import readable

ROWS_SHOWN = 12


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("birdpop_core.figures"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["readable"] = lambda value: readable(as_json(value))
    return environment


def render(template: str, **values: Any) -> str:
    """Fill a file of ``figures/templates``."""
    return _templates().get_template(template).render(**values)


def result_html(
    title: str, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], warnings: Sequence[str]
) -> str:
    """A result's notebook representation: its summary, its warnings and the top of its tables."""
    tables = {
        caption: pd.DataFrame(table).drop(columns="geometry", errors="ignore") for caption, table in tables.items()
    }
    return render("result.html", title=title, summary=summary, tables=tables, warnings=warnings, most=ROWS_SHOWN)
