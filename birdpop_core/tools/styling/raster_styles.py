"""Styles of a raster: of its first band, unless another tells where classes fade or the bands are years."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import rasterio

from birdpop_core.tools.frame.outputs import Categories, Diverging, Output, Sequential
from birdpop_core.tools.styling.qml import document, holding, in_legend, node, rgba, round_up, settings

_SAMPLED_CELLS = 1_000_000
_ENDS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
_TAIL = 0.005
_A_RANGE_FOR_EACH_BAND = 3

#: A value, its colour, and how opaque that is, from 0 to 255.
Stop = tuple[float, str, int]


def raster_style(path: Path, output: Output) -> str:
    """The style file of the raster at `path`. All years share one ramp, and the last is shown until one is chosen."""
    style = output.style
    with rasterio.open(path) as raster:
        band = raster.count if output.yearly else 1
        if isinstance(style, Categories):
            renderer = _classes(style, raster.count)
        elif isinstance(style, Sequential | Diverging):
            renderer = _shades(style, _reach(raster, raster.indexes if output.yearly else (1,)), band)
        else:
            raise TypeError(f"{output.file} is a raster, which has no style {style}.")
        years = [_by_year([int(name) for name in raster.descriptions])] if output.yearly else []
    return document([*years, node("pipe", renderer)])


def _classes(style: Categories, bands: int) -> Element:
    band, categories, fading = 1, style.categories, style.fading
    if fading and fading.band and fading.band <= bands:
        band, categories = fading.band, (*categories, *fading.categories)
    entries = (
        node("paletteEntry", value=one.value, color=one.colour, alpha=255, label=one.label) for one in categories
    )
    return _renderer("paletted", band, node("colorPalette", *entries))


def _reach(raster: rasterio.DatasetReader, bands: tuple[int, ...]) -> float:
    """How far from zero the ramp goes. A few extreme cells must not leave all others pale."""
    step = max(1, (raster.height * raster.width * len(bands) / _SAMPLED_CELLS) ** 0.5)
    shape = (len(bands), *(max(1, round(side / step)) for side in raster.shape))
    cells = raster.read(bands, out_shape=shape, masked=True).compressed()
    cells = cells[np.isfinite(cells) & (cells != 0)]
    return round_up(float(np.abs(np.quantile(cells, [_TAIL, 1 - _TAIL])).max()), _ENDS) if len(cells) else 1


def _shades(style: Sequential | Diverging, end: float, band: int) -> Element:
    """A ramp around zero, or one from zero, which is itself clear."""
    if isinstance(style, Diverging):
        end = min(end, style.reach or end)
        stops, least = _spread(style.ramp[:: -1 if style.reverse else 1], -end, end), f"≤ {in_legend(-end)}"
    else:
        stops, least = [(0, style.ramp[0], 0), *_spread(style.ramp, end * 1e-6, end)], "0"
    low = stops[0][0]
    inner = ":".join(f"{(at - low) / (end - low)};{rgba(colour)}" for at, colour, _ in stops[1:-1])
    gradient = settings(color1=rgba(stops[0][1]), color2=rgba(stops[-1][1]), discrete=0, stops=inner)
    most = f"≥ {in_legend(end)} {style.units}".strip()
    shader = node(
        "colorrampshader",
        node("colorramp", gradient, type="gradient", name="[source]"),
        *(node("item", value=at, color=colour, alpha=alpha, label=f"{at:.3g}") for at, colour, alpha in stops),
        node("rampLegendSettings", minimumLabel=least, maximumLabel=most, useContinuousLegend=1, orientation=2),
        colorRampType="INTERPOLATED",
        classificationMode=1,
        minimumValue=low,
        maximumValue=end,
    )
    limits = {"classificationMin": low, "classificationMax": end}
    return _renderer("singlebandpseudocolor", band, node("rastershader", shader), **limits)


def _spread(colours: tuple[str, ...], low: float, high: float) -> list[Stop]:
    return [(low + (high - low) * place / (len(colours) - 1), colour, 255) for place, colour in enumerate(colours)]


def _renderer(kind: str, band: int, colours: Element, **more: object) -> Element:
    fixed = node("minMaxOrigin", holding("limits", "None"))
    return node("rasterrenderer", fixed, colours, type=kind, band=band, alphaBand=-1, opacity=1, **more)


def _by_year(years: list[int]) -> Element:
    """QGIS follows this by itself from 3.38 on. In earlier ones the plugin changes the band."""
    ranges = (
        node(
            "range",
            band=band,
            begin=f"{year:04d}-01-01T00:00:00Z",
            end=f"{year + 1:04d}-01-01T00:00:00Z",
            includeBeginning=1,
            includeEnd=0,
        )
        for band, year in enumerate(years, 1)
    )
    return node("temporal", node("ranges", *ranges), enabled=1, mode=_A_RANGE_FOR_EACH_BAND)
