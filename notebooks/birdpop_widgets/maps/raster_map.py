"""A map of one raster, drawn by the kernel for whatever is in view."""

import base64
import io
from collections.abc import Callable, Sequence
from typing import Any

import ipyleaflet as leaflet
import ipywidgets as widgets
import numpy as np
import xarray as xr
from matplotlib.image import imsave
from numpy.typing import NDArray

from birdpop_core.spatial.globe import Box
from birdpop_widgets.background import Background, Checkpoint
from birdpop_widgets.maps.sampling import Reader, cells_in, sampled
from birdpop_widgets.maps.view import View, framing, near
from birdpop_widgets.markup import hint

#: From the values under the pixels to their red, green, blue and alpha, each from 0 to 1.
Painter = Callable[[NDArray[np.float32]], NDArray[np.floating]]

WIDTH, HEIGHT = 600, 480
_MARGIN = 0.1


class RasterMap:
    """`map` is the ipyleaflet map, which starts on the box `home`. It asks no server for anything."""

    def __init__(
        self,
        levels: Sequence[xr.DataArray],
        home: Box,
        on_error: Callable[[Exception], None],
        read: Reader = cells_in,
    ) -> None:
        self._levels, self._read, self._on_error = levels, read, on_error
        centre, zoom = framing(home, WIDTH, HEIGHT)
        self.middle = centre[1]
        self._view = View.at_zoom(home, zoom, _MARGIN)
        self._sample: tuple[View, NDArray[np.float32]] | None = None
        self._painter: Painter | None = None
        self._background = Background()
        self._pointer = widgets.HTML()
        self.overlay = leaflet.ImageOverlay(url=_data_url(np.zeros((1, 1, 4))), bounds=_corners(self._view))
        self.map = leaflet.Map(
            layers=[self.overlay],
            center=centre,
            zoom=zoom,
            zoom_snap=0.25,
            min_zoom=0,
            max_zoom=18,
            attribution_control=False,
            keyboard=False,  # Taking the focus would scroll a half-seen map into view, and the click would miss.
            layout={"height": f"{HEIGHT}px", "width": "auto"},
        )
        self.map.add(leaflet.ScaleControl(position="bottomleft", imperial=False))
        self.map.add(leaflet.WidgetControl(widget=self._pointer, position="bottomright", transparent_bg=True))
        self.map.observe(self._moved, "bounds")
        self.map.on_interaction(self._pointed)

    def paint(self, painter: Painter | None) -> None:
        """Colour the raster anew, without reading it again. None hides it."""
        self._painter = painter
        self._background.submit(self._draw)

    def wait(self) -> None:
        self._background.wait()

    def _moved(self, change: object) -> None:
        box = self.map.west, self.map.south, self.map.east, self.map.north
        if box[0] < box[2] and box[1] < box[3]:  # A map that is out of sight has no size.
            self._view = View.at_zoom(box, self.map.zoom, _MARGIN)
            self._background.submit(self._draw)

    def _draw(self, checkpoint: Checkpoint) -> None:
        view, painter = self._view, self._painter
        try:
            if painter is None:
                colours = np.zeros((1, 1, 4))
            else:
                if self._sample is None or self._sample[0] != view:
                    self._sample = view, sampled(self._levels, view, self._read, checkpoint)
                checkpoint()
                colours = np.asarray(painter(self._sample[1]))
            url = _data_url(colours)
        except Exception as error:
            self._on_error(error)
            return
        with self.overlay.hold_sync():
            self.overlay.url, self.overlay.bounds = url, _corners(view)

    def _pointed(self, **event: Any) -> None:
        if event.get("type") == "mousemove":
            latitude, longitude = event["coordinates"][0], float(near(event["coordinates"][1], 0))
            north, east = "SN"[latitude >= 0], "WE"[longitude >= 0]
            self._pointer.value = hint(f"{abs(latitude):.2f}°{north} {abs(longitude):.2f}°{east}")


def _corners(view: View) -> list[list[float]]:
    return [[view.south, view.west], [view.north, view.east]]


def _data_url(colours: NDArray[np.floating]) -> str:
    buffer = io.BytesIO()
    imsave(buffer, np.round(255 * colours).astype(np.uint8), format="png", origin="upper")
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode("ascii")
