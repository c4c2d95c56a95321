"""HTML from templates that escape everything, so that users' text stays text."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import jinja2
import pandas as pd

from birdpop_core.data.json_values import as_json
from birdpop_core.notices import counted, listing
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
    environment.filters.update(counted=counted, listing=listing, significant=significant)
    environment.tests["known"] = pd.notna
    return environment


def significant(value: float, *, sign: bool = False, digits: int = 3) -> str:
    """A number of any size to a few figures, with a true minus, and without an exponent unless it is extreme.

    >>> significant(0.000012345), significant(1234567.0, sign=True), significant(0.0, sign=True), significant(2e20)
    ('0.0000123', '+1,230,000', '0', '2e+20')
    >>> significant(0.99996), significant(100035.04, digits=7)
    ('1.00', '100,035.0')
    """
    text = f"{value + 0.0:.{digits}g}"
    if 1e-8 <= abs(rounded := float(text)) < 1e15:
        text = f"{rounded:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"
    return "+" * bool(sign and value > 0) + text.replace("-", "\N{MINUS SIGN}")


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
