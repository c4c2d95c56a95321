"""Styles of points, lines and polygons. Users' text is never put into an expression."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
import pyogrio
import shapely

from birdpop_core.arrays import Floats
from birdpop_core.tools.frame.outputs import Categories, Category, Diverging, Graduated, Output
from birdpop_core.tools.styling.qml import INK, NO_VALUE, document, holding, in_legend, node, rgba, round_up, settings

_FAR = 1e300
_FADED = " (faded)"
_POINT, _LINE, _POLYGON = range(3)
_REDRAW_ONLY, _OVER_THE_MIDDLE = 5, 1

#: The least and greatest value of a class, and its colour.
Range = tuple[float, float, str]


@dataclass(frozen=True)
class _Look:
    """How one class is drawn. Without a colour it is dark, and a polygon is left open."""

    colour: str | None = None
    fill: str = "solid"
    faint: bool = False


def vector_style(path: Path, output: Output) -> str:
    """The style file of the layer at `path`. A style whose field the layer lacks gives plain symbols."""
    table, style = pyogrio.read_dataframe(path, read_geometry=False), output.style
    first = pyogrio.read_dataframe(path, columns=[], max_features=100).geometry.to_numpy()
    shape = int(max(shapely.get_dimensions(first), default=_POLYGON))
    field, parts = getattr(style, "field", None) or "", []
    columns = [name for name in table if name.isdecimal()] if output.yearly else [field] if field in table else []
    if not columns:
        parts.append(node("renderer-v2", _symbols([_Look()], shape), type="singleSymbol"))
    elif isinstance(style, Categories):
        parts.append(_categorised(table, style, shape))
    elif isinstance(style, Diverging | Graduated):
        value = _in_the_year_shown(columns[-1]) if output.yearly else f'"{field}"'
        numbers = table[columns].to_numpy(float).ravel()
        parts.append(_graduated(value if output.yearly else field, numbers[np.isfinite(numbers)], style, shape))
        if shape == _POLYGON and "region" in table and not output.yearly:
            parts.append(_labels(value, style.units))
    if output.yearly:
        parts.append(node("temporal", enabled=1, mode=_REDRAW_ONLY))
    # A table of the same name finds this file too, and leaves it alone because the geometry differs.
    parts.append(holding("layerGeometryType", max(shape, _POINT)))
    return document(parts, labelsEnabled=int(any(part.tag == "labeling" for part in parts)))


def _in_the_year_shown(last: str) -> str:
    return f"attribute(to_string(coalesce(year(@map_start_time), {last})))"


def _graduated(value: str, numbers: Floats, style: Diverging | Graduated, shape: int) -> Element:
    if isinstance(style, Diverging):
        classes = _coloured(_around_zero(numbers, style.reach), style.ramp[:: -1 if style.reverse else 1])
    else:
        classes = _coloured(_of_equal_shares(np.sort(numbers), len(style.ramp)), style.ramp)
    ranges = (
        node("range", lower=low, upper=high, symbol=place, render="true", label=_range_label(low, high, style.units))
        for place, (low, high, _) in enumerate(classes)
    )
    symbols = _symbols([_Look(colour) for *_, colour in classes], shape)
    return node("renderer-v2", node("ranges", *ranges), symbols, type="graduatedSymbol", attr=value)


def _around_zero(numbers: Floats, reach: float | None) -> list[float]:
    """Three classes on either side of one that holds zero, wide enough for nine values in ten."""
    size = float(np.quantile(np.abs(numbers), 0.9, method="lower")) if len(numbers) else 0
    unit = round_up(size / 6) if reach is None else min(round_up(size / 6), reach / 10)
    return [unit * step for step in (-5, -3, -1, 1, 3, 5)]


def _of_equal_shares(numbers: Floats, classes: int) -> list[float]:
    """Classes of about equal numbers of features, with edges rounded to two figures."""
    places = {len(numbers) * step // classes for step in range(1, classes)} - {0}
    edges = {float(f"{(numbers[place - 1] + numbers[place]) / 2:.2g}") for place in places}
    return sorted(edge for edge in edges if numbers[0] < edge < numbers[-1])


def _coloured(edges: list[float], ramp: tuple[str, ...]) -> list[Range]:
    """The classes between and beyond the edges, spread over the whole ramp."""
    colours = (ramp[round(place * (len(ramp) - 1) / max(len(edges), 1))] for place in range(len(edges) + 1))
    return list(zip([-_FAR, *edges], [*edges, _FAR], colours, strict=True))


def _range_label(low: float, high: float, units: str) -> str:
    if low == -_FAR:
        return "all" if high == _FAR else f"up to {in_legend(high)} {units}".strip()
    words = f"over {in_legend(low)}" if high == _FAR else f"{in_legend(low)} to {in_legend(high)}"
    return f"{words} {units}".strip()


def _categorised(table: pd.DataFrame, style: Categories, shape: int) -> Element:
    """Each class has a faint twin, for the features whose flag is not true."""
    value, fading = str(style.field), style.fading
    classes = [(one, _Look(one.colour, one.fill)) for one in style.categories]
    if not table[value].astype(str).isin([str(one.value) for one in style.categories]).all():
        classes.append((Category("", "No class", NO_VALUE), _Look(NO_VALUE)))
    if fading and fading.field in table:
        value = f'if("{fading.field}", "{value}", "{value}" || \'{_FADED}\')'
        twins = (Category(f"{one.value}{_FADED}", one.label, one.colour) for one in fading.categories)
        classes += [(one, _Look(one.colour, faint=True)) for one in twins]
    categories = (
        node("category", value=one.value, label=one.label, symbol=place, render="true")
        for place, (one, _) in enumerate(classes)
    )
    symbols = _symbols([look for _, look in classes], shape)
    return node("renderer-v2", node("categories", *categories), symbols, type="categorizedSymbol", attr=value)


def _symbols(looks: Sequence[_Look], shape: int) -> Element:
    return node("symbols", *(_symbol(place, look, shape) for place, look in enumerate(looks)))


def _symbol(place: int, look: _Look, shape: int) -> Element:
    colour, ink = rgba(look.colour or INK), rgba(INK)
    if shape == _LINE:
        kind, paint = "line", settings(line_color=colour, line_width=0.9 if look.colour else 0.45)
    elif shape != _POLYGON:
        size, rim = (2.8, ink) if look.colour else (1.8, rgba("#ffffff"))
        marker = settings(color=colour, size=1.8 if look.faint else size, outline_color=rim, outline_width=0.2)
        kind, paint = "marker", marker
    elif look.fill == "hatched":
        kind, paint = "fill", settings(color=colour, style="b_diagonal", outline_style="no")
    elif look.fill == "open":
        kind, paint = "fill", settings(style="no", outline_color=colour, outline_width=0.3)
    else:
        brush = "solid" if look.colour else "no"
        kind, paint = "fill", settings(color=colour, style=brush, outline_color=ink, outline_width=0.26)
    layer = node("layer", paint, enabled=1, **{"class": f"Simple{kind.title()}"})
    return node("symbol", layer, name=place, type=kind, alpha=0.6 if look.faint else 1, clip_to_extent=1)


def _labels(value: str, units: str) -> Element:
    """Each region's name and its number to three figures, as plain text with a white rim."""
    places = f"if({value} = 0, 0, 2 - floor(log10(abs({value}))))"
    number = f"format_number(round({value} * 10 ^ {places}) / 10 ^ {places}, min(max({places}, 0), 6))"
    amount = f"""{number} || ' {units.replace("'", "''")}'"""
    expression = f"region || '\\n' || if({value} IS NULL, 'no estimate', {amount})"
    rim = node("text-buffer", bufferDraw=1, bufferSize=0.7, bufferSizeUnits="MM", bufferColor=rgba("#ffffff"))
    rim.set("bufferOpacity", "1")
    text = node("text-style", rim, fieldName=expression, isExpression=1, allowHtml=0, fontSize=9, fontSizeUnit="Point")
    text.attrib |= {"textColor": rgba("#000000"), "textOpacity": "1", "multilineHeight": "1", "fontWeight": "50"}
    parts = (
        text,
        node("text-format", multilineAlign=1),
        node("placement", placement=_OVER_THE_MIDDLE, centroidInside=1, priority=5, polygonPlacementFlags=2),
        node("rendering", drawLabels=1, obstacle=0),
    )
    return node("labeling", node("settings", *parts), type="simple")
