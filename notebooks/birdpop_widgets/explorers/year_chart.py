"""A trajectory with its interval, as SVG and as a table. It is drawn quickly enough to follow a slider."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from birdpop_core.data.annual_index import Period
from birdpop_core.figures.birds_by_year import in_millions
from birdpop_core.palette import BLUE, ORANGE, RED, SKY
from birdpop_widgets.markup import html

_WIDTH, _RIGHT, _TOP, _BOTTOM, _LETTER = 346, 330, 24, 154, 6.6
_HEADINGS = {
    "estimate": "Estimate",
    "lower": "Lower",
    "upper": "Upper",
    "observed_mean": "Mean count",
    "sites": "Sites",
}
_CHART = """<div class="birdpop-chart"><svg viewBox="0 0 {{ width }} {{ bottom + 20 }}" role="img"
 aria-label="{{ title }}"><text x="0" y="12" class="birdpop-heading">{{ title }}</text>
{% if period %}<rect class="birdpop-span" x="{{ period[0] }}" width="{{ period[1] - period[0] }}" y="{{ top }}"
 height="{{ bottom - top }}"/>{% endif %}
{% for label, y in heights %}<line class="birdpop-rule" x1="{{ left }}" x2="{{ right }}" y1="{{ y }}" y2="{{ y }}"/>
<text x="{{ left - 5 }}" y="{{ y + 4 }}" text-anchor="end">{{ label }}</text>{% endfor %}
{% for label, x in years %}<line stroke="currentColor" x1="{{ x }}" x2="{{ x }}" y1="{{ bottom }}"
 y2="{{ bottom + 4 }}"/><text x="{{ x }}" y="{{ bottom + 16 }}" text-anchor="middle">{{ label }}</text>{% endfor %}
<svg y="{{ top }}" width="{{ width }}" height="{{ bottom - top }}" viewBox="0 {{ top }} {{ width }} {{ bottom - top }}">
<polygon class="birdpop-interval" points="{{ band }}" fill="{{ SKY }}" fill-opacity="0.4"/></svg>
{% for x, y in dots %}<circle class="birdpop-count" cx="{{ x }}" cy="{{ y }}" r="1.9"/>{% endfor %}
<polyline class="birdpop-line" points="{{ line }}" fill="none" stroke="{{ BLUE }}" stroke-width="2"/>
{% if smooth %}<polyline class="birdpop-smooth" points="{{ smooth }}" fill="none" stroke="{{ RED }}" stroke-width="1.6"
 stroke-dasharray="5 3"/>{% endif %}
{% for x, y in marks %}<circle class="birdpop-mark" cx="{{ x }}" cy="{{ y }}" r="4.5" fill="{{ ORANGE }}"
 stroke="white"/>{% endfor %}</svg>
<div class="birdpop-keys birdpop-hint"><span><i style="background:{{ BLUE }};height:3px"></i>Estimate</span>
<span><i style="background:{{ SKY }}66"></i>{{ "%g" % (100 * level) }}% interval</span>
{% if period %}<span><i style="background:#8883"></i>Period</span>{% endif %}
{% if dots %}<span><i style="background:#777;width:5px;height:5px;border-radius:50%"></i>Mean count</span>{% endif %}
{% if smooth %}<span><i style="border-top:2px dashed {{ RED }};height:4px"></i>Smooth</span>{% endif %}</div></div>"""


def year_chart(table: pd.DataFrame, title: str, level: float, period: Period, year: int | None = None) -> str:
    """From two or more rows of year, estimate, lower, upper, and perhaps smooth and observed_mean.

    The axis starts at 0. The `period` is shaded unless it is all the years, and the `year` is marked. A year without a
    mean count has no dot. An upper limit that would dwarf all else runs off the top.
    """
    years = table["year"].to_numpy()
    first, last = int(years[0]), int(years[-1])
    seen = float(np.nanmax(table.filter(["estimate", "smooth", "observed_mean"]).to_numpy()))
    ticks = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(0, max(seen, min(table["upper"].max(), 2.5 * seen)))
    labels = [in_millions(tick) for tick in ticks]
    left = round(8 + _LETTER * max(map(len, labels)))

    def across(values: Sequence[float]) -> list[float]:
        return np.interp(values, (first, last), (left, _RIGHT)).round(1).tolist()

    def down(values: Sequence[float]) -> list[float]:
        return (_BOTTOM - (_BOTTOM - _TOP) * np.asarray(values, float) / ticks[-1]).round(1).tolist()

    def places(column: str, rows: pd.DataFrame = table) -> list[tuple[float, float]]:
        if column not in rows:
            return []
        known = rows.dropna(subset=column)
        return list(zip(across(known["year"]), down(known[column]), strict=True))

    def path(points: list[tuple[float, float]]) -> str:
        return " ".join(f"{x},{y}" for x, y in points)

    round_years = MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]).tick_values(first, last)
    named = [round(one) for one in round_years if first <= one <= last]
    return html(
        _CHART,
        title=title,
        level=level,
        heights=zip(labels, down(ticks), strict=True),
        years=zip(named, across(named), strict=True),
        period=None if period == (first, last) else across(period),
        band=path(places("upper") + places("lower")[::-1]),
        line=path(places("estimate")),
        smooth=path(places("smooth")),
        dots=places("observed_mean"),
        marks=places("estimate", table[table["year"] == year]),
        width=_WIDTH,
        left=left,
        right=_RIGHT,
        top=_TOP,
        bottom=_BOTTOM,
        BLUE=BLUE,
        SKY=SKY,
        RED=RED,
        ORANGE=ORANGE,
    )


def year_table(table: pd.DataFrame) -> str:
    """The numbers of `year_chart`, folded away."""
    columns = [name for name in (*_HEADINGS, "smooth") if name in table]
    return html(
        """<details class="birdpop-by-year"><summary>The trajectory as a table</summary><table>
        <tr><th>Year</th>{% for heading in headings %}<th>{{ heading }}</th>{% endfor %}</tr>
        {% for row in rows %}<tr>{% for value in row %}<td>{{ value | readable }}</td> {% endfor %}</tr>{% endfor %}
        </table></details>""",
        headings=[_HEADINGS.get(name, "Smooth") for name in columns],
        rows=table[["year", *columns]].itertuples(index=False),
    )
