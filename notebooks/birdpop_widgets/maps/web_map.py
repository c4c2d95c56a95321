"""An empty web map, with a scale bar and the pointer's place."""

from typing import Any

import ipyleaflet as leaflet
import ipywidgets as widgets

from birdpop_core.spatial.globe import Box
from birdpop_widgets.maps.view import framing, near
from birdpop_widgets.markup import hint

WIDTH, HEIGHT = 600, 480


def web_map(home: Box) -> leaflet.Map:
    """A map without layers that starts on the box `home`. It asks no server for anything."""
    centre, zoom = framing(home, WIDTH, HEIGHT)
    pointer = widgets.HTML()

    def pointed(**event: Any) -> None:
        if event.get("type") == "mousemove":
            latitude, longitude = event["coordinates"][0], float(near(event["coordinates"][1], 0))
            north, east = "SN"[latitude >= 0], "WE"[longitude >= 0]
            pointer.value = hint(f"{abs(latitude):.2f}°{north} {abs(longitude):.2f}°{east}")

    empty = leaflet.Map(
        center=centre,
        zoom=zoom,
        zoom_snap=0.25,
        min_zoom=0,
        max_zoom=18,
        attribution_control=False,
        keyboard=False,  # Taking the focus would scroll a half-seen map into view, and the click would miss.
        layout={"height": f"{HEIGHT}px", "width": "auto"},
    )
    empty.layers = ()  # Given no layers, ipyleaflet adds OpenStreetMap's tiles.
    empty.add(leaflet.ScaleControl(position="bottomleft", imperial=False))
    empty.add(leaflet.WidgetControl(widget=pointer, position="bottomright", transparent_bg=True))
    empty.on_interaction(pointed)
    return empty
