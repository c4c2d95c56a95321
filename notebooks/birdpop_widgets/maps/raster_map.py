"""A map of one raster, drawn by the kernel for whatever is in view."""

import base64
import io
from collections.abc import Callable, Sequence

import ipyleaflet as leaflet
import numpy as np
import xarray as xr
from matplotlib.image import imsave
from numpy.typing import NDArray

from birdpop_core.spatial.globe import Box
from birdpop_core.spatial.grid import Grid
from birdpop_widgets.background import Background, Checkpoint
from birdpop_widgets.maps.sampling import Reader, cells_in, places_on, sampled
from birdpop_widgets.maps.view import View
from birdpop_widgets.maps.web_map import web_map

#: From the values under the pixels to their red, green, blue and alpha, each from 0 to 1.
Painter = Callable[[NDArray[np.float32]], NDArray[np.floating]]

_MARGIN = 0.1


class RasterMap:
    """`map` is the ipyleaflet map, which starts on the box `home`. It asks no server for anything.

    With a `grid`, a painter gets three bands: the raster's value, and the pixel's row and column on that grid.
    """

    def __init__(
        self,
        levels: Sequence[xr.DataArray],
        home: Box,
        on_error: Callable[[Exception], None],
        read: Reader = cells_in,
        grid: Grid | None = None,
    ) -> None:
        self._levels, self._read, self._grid, self._on_error = levels, read, grid, on_error
        self.map = web_map(home)
        self.middle: float = self.map.center[1]
        self._view = View.at_zoom(home, self.map.zoom, _MARGIN)
        self._sample: tuple[View, NDArray[np.float32]] | None = None
        self._painter: Painter | None = None
        self._background = Background()
        self.overlay = leaflet.ImageOverlay(url=_data_url(np.zeros((1, 1, 4))), bounds=_corners(self._view))
        self.map.add(self.overlay)
        self.map.observe(self._moved, "bounds")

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
                    self._sample = view, self._values(view, checkpoint)
                checkpoint()
                colours = np.asarray(painter(self._sample[1]))
            url = _data_url(colours)
        except Exception as error:
            self._on_error(error)
            return
        with self.overlay.hold_sync():
            self.overlay.url, self.overlay.bounds = url, _corners(view)

    def _values(self, view: View, checkpoint: Checkpoint) -> NDArray[np.float32]:
        values = sampled(self._levels, view, self._read, checkpoint)
        return values if self._grid is None else np.array([values, *places_on(self._grid, view)], np.float32)


def _corners(view: View) -> list[list[float]]:
    return [[view.south, view.west], [view.north, view.east]]


def _data_url(colours: NDArray[np.floating]) -> str:
    buffer = io.BytesIO()
    imsave(buffer, np.round(255 * colours).astype(np.uint8), format="png", origin="upper")
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode("ascii")
