"""The trajectory explorer's map: strata or regions, coloured by their trends."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any
from uuid import uuid4

import geopandas as gpd
import ipyleaflet as leaflet
import ipywidgets as widgets
import numpy as np
import pandas as pd
import shapely
from matplotlib.colors import to_hex

from birdpop_core.figures.style import colour_map
from birdpop_core.palette import DIVERGING, GREY
from birdpop_core.spatial.globe import valid_polygons
from birdpop_core.wording import span
from birdpop_widgets.maps.legend import CHOSEN_KEY, STOPS, legend
from birdpop_widgets.maps.shapes import CHOSEN, feature_collection, outlines
from birdpop_widgets.maps.view import box_around
from birdpop_widgets.maps.web_map import web_map
from birdpop_widgets.maps.world import world_layer
from birdpop_widgets.markup import hint, html

#: Percent a year, at even steps along the ramp. Every period and species has this scale, so their maps compare.
_PERCENTS = (-7, -4, -2, -1, 0, 1, 2, 4, 7)
_PLACES = np.linspace(0, 1, len(_PERCENTS))
_DETAIL = 1 / 200
_FILL = {"color": "#222", "opacity": 0, "weight": 2, "fillOpacity": 1, "className": "birdpop-region", "pane": "colours"}
#: These keep the layers in order, whichever was drawn last. Leaflet puts the other lines at 400.
_PANES = {"colours": {"zIndex": 380}, "hatching": {"zIndex": 390}, "chosen": {"zIndex": 410}}
_KEYS = {
    "The interval holds zero": f"border:1px solid {GREY};"
    "background:repeating-linear-gradient(135deg,white 0 3px,#555 3px 4px)",
    "No estimate": f"background:white;border:1px solid {GREY}",
    **CHOSEN_KEY,
}
_HATCHING = """<svg width="0" height="0" style="position:absolute"><pattern id="{{ name }}" width="7" height="7"
 patternUnits="userSpaceOnUse" patternTransform="rotate(45)"><rect width="1" height="7" fill="#00000070"/>
</pattern></svg>"""


def trend_colour(percent: float) -> str:
    """The colour of a trend in percent a year.

    >>> trend_colour(-30) == DIVERGING[0], trend_colour(7) == DIVERGING[-1]
    (True, True)
    """
    return to_hex(colour_map(DIVERGING)(np.interp(percent, _PERCENTS, _PLACES)))


class TrendRegionsMap:
    """The `strata` and any `regions` are by name, and `on_click` is given one of those names.

    A region is coloured only within the strata, since its trend says nothing of the rest.
    """

    def __init__(self, strata: gpd.GeoSeries, regions: gpd.GeoSeries | None, on_click: Callable[[str], None]) -> None:
        self._outlines = pd.Series(outlines(strata, _DETAIL), strata.index)
        self._fills = self._outlines
        home = box_around(*shapely.get_coordinates(self._outlines.to_numpy()).T)
        if regions is not None:
            shapes = outlines(regions, _DETAIL)
            # Neighbours' shared edges part a little in degrees, and would leave cracks.
            seam = _DETAIL * np.sqrt(np.median(shapely.area(self._fills.to_numpy())))
            fitted = shapely.union_all(shapely.buffer(outlines(strata), seam, join_style="mitre"))
            within = shapely.buffer(shapely.intersection(valid_polygons(shapes), fitted), 0)  # Drops stray lines.
            within = shapely.simplify(within, _DETAIL * np.sqrt(shapely.area(within)))
            self._fills = pd.concat([self._fills, pd.Series(within, regions.index)])
            self._outlines = pd.concat([self._outlines, pd.Series(shapes, regions.index)])
        self.map = web_map(home)
        self._middle = self.map.center[1]
        self._trends = pd.DataFrame()
        pattern = f"birdpop-{uuid4().hex}"
        self.hatching = widgets.HTML(html(_HATCHING, name=pattern), layout={"height": "0", "margin": "0"})
        self.legend, self._label = widgets.HTML(), widgets.HTML()
        self.map.panes = _PANES
        self._colours = leaflet.GeoJSON(data=self._features([]), hover_style={"opacity": 1})
        self._unsure, self._borders, self._chosen = (
            leaflet.GeoJSON(data=self._features([]), style=style | {"interactive": False})
            for style in (
                {"stroke": False, "fillColor": f"url(#{pattern})", "fillOpacity": 1, "pane": "hatching"},
                {"color": "#444", "weight": 0.8, "fill": False},
                CHOSEN | {"pane": "chosen"},
            )
        )
        self._colours.on_click(lambda **event: on_click(self._trends.index[event["id"]]))
        self._colours.on_hover(self._hovered)
        self.map.on_interaction(self._left)
        for layer in (self._colours, self._unsure, world_layer(home, self._middle), self._borders, self._chosen):
            self.map.add(layer)
        self.map.add(leaflet.WidgetControl(widget=self._label, position="topright", transparent_bg=True))

    def show_trends(self, trends: pd.DataFrame) -> None:
        """Colour the strata or regions that are the index of these rows of ``trends.csv``."""
        self._trends, self._label.value = trends, ""
        fills = self._fills[trends.index].to_numpy()
        styles = [_FILL | {"fillColor": trend_colour(percent)} for percent in trends["estimate"]]
        self._colours.data = feature_collection(fills, self._middle, styles)
        self._unsure.data = self._features(fills[(trends["lower"] <= 0) & (trends["upper"] >= 0)])
        self._borders.data = self._features(self._outlines[trends.index])
        ticks = {f"{percent:+}" if percent else "0": place for percent, place in zip(_PERCENTS, _PLACES, strict=True)}
        title = f"Percent a year, {span(*trends[['from', 'to']].iloc[0])}"
        self.legend.value = legend(title, {"": colour_map(DIVERGING)(STOPS)}, ticks, _KEYS)

    def show_chosen(self, name: str | None) -> None:
        self._chosen.data = self._features([] if name is None else [self._outlines[name]])

    def _features(self, shapes: Any) -> dict[str, Any]:
        return feature_collection(shapes, self._middle)

    def _hovered(self, **event: Any) -> None:
        if event["id"] < len(self._trends):  # The pointer's message may be of the layer that was shown before.
            row = self._trends.iloc[event["id"]]
            self._label.value = hint(f"{row.name}: {row['estimate']:+.1f}% a year")

    def _left(self, **event: Any) -> None:
        if event.get("type") == "mouseout":
            self._label.value = ""
