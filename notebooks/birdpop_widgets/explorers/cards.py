"""Birds and their changes, as cards of a few lines."""

import math
from collections.abc import Sequence

import pandas as pd

from birdpop_core.inference.summaries import Estimate
from birdpop_core.notices import counted
from birdpop_core.wording import readable
from birdpop_widgets.explorers.areas import AreaSums
from birdpop_widgets.markup import html

_ENDS = ("estimate", "lower", "upper")


def card(title: str, lines: Sequence[str], kind: str, *, remarks: Sequence[str] = (), caution: str = "") -> str:
    """`lines` are HTML that this module made. The `caution` stands out, and the `remarks` are small."""
    return html(
        """<div class="birdpop-card birdpop-{{ kind }}"><b>{{ title }}</b>
        {% for line in lines %}{{ line | safe }} {% endfor %}
        {% if caution %}<div class="birdpop-caution">{{ caution }}</div>{% endif %}
        {% for remark in remarks %}<div class="birdpop-hint">{{ remark }}</div>{% endfor %}</div>""",
        title=title,
        lines=lines,
        kind=kind,
        remarks=remarks,
        caution=caution,
    )


def estimate_in(row: pd.Series, column: str = "") -> Estimate:
    """A row's estimate, lower and upper; or its `column` with the limits that are named after it."""
    return Estimate(*map(float, row[[column, f"{column}_lower", f"{column}_upper"] if column else list(_ENDS)]))


def figure_lines(words: Sequence[str], unit: str, level: float) -> str:
    """An estimate in large type above its limits, from the `words` for all three."""
    return html(
        """<div><span class="birdpop-figure">{{ words[0] }}</span> {{ unit }}</div>
        <div>{{ "%g" % (100 * level) }}% interval: {{ words[1] }} to {{ words[2] }}</div>""",
        words=words,
        unit=unit,
        level=level,
    )


def birds_lines(birds: Estimate, level: float, unit: str = "birds", *, signed: bool = False) -> str:
    """A number of birds with its interval. A change is `signed`."""
    values = [float(getattr(birds, end)) for end in _ENDS]
    return figure_lines(["+" * (signed and value > 0) + readable(value) for value in values], unit, level)


def percents(change: Estimate) -> list[str]:
    """An estimate and its limits, as signed percentages.

    >>> percents(Estimate(-1.26, -20, 1234.5))
    ['-1.3%', '-20.0%', '+1,234.5%']
    """
    return [f"{getattr(change, end):+,.1f}%" for end in _ENDS]


def percent_line(label: str, change: Estimate) -> str:
    """A percentage with its limits in brackets."""
    return html(
        "<div>{{ label }}: <b>{{ ends[0] }}</b> ({{ ends[1] }} to {{ ends[2] }})</div>",
        label=label,
        ends=percents(change),
    )


def decline_line(probability: float) -> str:
    """A share of draws is never called certain."""
    words = "over 99%" if probability > 0.99 else "under 1%" if probability < 0.01 else f"{probability:.0%}"
    return html("<div>Probability of decline: <b>{{ words }}</b></div>", words=words)


def area_card(title: str, birds: Estimate, level: float, sums: AreaSums, unit: str = "birds") -> str:
    """The birds of an area with its size, and how much of it they leave out. No estimate is never shown as zero."""
    size = counted(sums.area_km2, "km²", "km²") if sums.area_km2 >= 100 else f"{readable(float(sums.area_km2))} km²"
    gap = f"{min(1 - sums.covered_share, 0.99):.0%}"
    if not sums.has_estimate:
        reason = "this area is outside the map, or where it has no data."
        if sums.covered_share > 0:
            reason = f"{gap} of this area is outside the map or has no data, and the map has no birds in the rest."
        return card(title, [], "area", caution=f"No estimate: {reason}")
    density = birds.estimate / sums.abundance_km2 * sums.mean if sums.abundance_km2 > 0 else 0.0
    each = f"{readable(float(f'{density:.3g}'))} {unit} per km²"
    if sums.abundance_km2 == 0:
        remark, caution = f"{size}. The raster's abundance is 0 in all of it.", ""
    elif sums.is_covered:
        remark, caution = f"{size}, with {each}.", ""
    else:
        remark = f"{size}. The rest has {each}."
        caution = f"Partly outside the map: {gap} has no data and is not counted."
    return card(title, [birds_lines(birds, level, unit)], "area", remarks=[remark], caution=caution)


def change_card(title: str, change: pd.Series, level: float, unit: str) -> str:
    """From a row of `PopulationFit.changes`."""
    lines = [birds_lines(estimate_in(change), level, unit, signed=True)]
    if not math.isnan(change["percent_change"]):
        lines += [
            percent_line("Over the period", estimate_in(change, "percent_change")),
            percent_line("Each year", estimate_in(change, "percent_per_year")),
            decline_line(change["probability_of_decline"]),
        ]
    return card(title, lines, "change")
