"""The population explorer's map: birds per km2, the routes, the regions and the chosen area."""

from collections.abc import Callable
from functools import partial
from typing import Any

import geopandas as gpd
import ipyleaflet as leaflet
import ipywidgets as widgets
import numpy as np
import shapely
import xarray as xr
from numpy.typing import NDArray

from birdpop_core.figures.style import colour_map
from birdpop_core.palette import GREY, PALE, ROUTE_USED, SEQUENTIAL
from birdpop_core.spatial.grid import Grid, Window
from birdpop_core.spatial.raster_passes import abundance_in
from birdpop_widgets.maps.legend import CHOSEN_KEY, STOPS, legend, round_above
from birdpop_widgets.maps.overviews import with_overviews
from birdpop_widgets.maps.raster_map import RasterMap
from birdpop_widgets.maps.sampling import extent_of
from birdpop_widgets.maps.shapes import CHOSEN, feature_collection, outlines
from birdpop_widgets.maps.world import world_layer

_LEFT_OUT = "#222222"
_REGION = {"color": GREY, "weight": 1, "fillOpacity": 0, "className": "birdpop-region"}
_BUFFER_DETAIL = 0.03

#: From the values under the pixels, as a `Painter` gets them, to birds per km2.
Density = Callable[[NDArray[np.float32]], NDArray[np.floating]]


class DensityMap:
    """`on_region` is given the number of a clicked region, and `on_polygon` a drawn polygon in degrees.

    `preview` is a coarse copy of the raster with its cells, and `grid` is as for `RasterMap`.
    """

    def __init__(
        self,
        abundance: xr.DataArray,
        path: str | None,
        regions: gpd.GeoDataFrame | None,
        *,
        on_region: Callable[[int], None],
        on_polygon: Callable[[shapely.Polygon], None],
        on_error: Callable[[Exception], None],
        grid: Grid | None = None,
    ) -> None:
        levels = with_overviews(abundance, path)
        preview, values = self.preview = _preview(levels)
        home = extent_of(preview, _core(values))
        self.raster = RasterMap(levels, home, on_error, abundance_in, grid)
        self.legend = widgets.HTML()
        self._on_polygon = on_polygon
        self._routes_drawn: object = None
        self._has_left_out = False
        self._routes = leaflet.GeoJSON(data=self._features([]))
        self.route_switch = widgets.Checkbox(True, description="Show the routes", indent=False)
        self.route_switch.observe(self._switch_routes, "value")
        self._chosen = leaflet.GeoJSON(data=self._features([]), style=CHOSEN | {"interactive": False})
        if regions is not None:
            layer = leaflet.GeoJSON(
                data=self._features(outlines(regions.geometry)), style=_REGION, hover_style={"weight": 3}
            )
            layer.on_click(lambda **event: on_region(event["id"]))
            self.raster.map.add(layer)
        pen = {"shapeOptions": CHOSEN, "allowIntersection": False, "showArea": False}
        self._pen = leaflet.DrawControl(polygon=pen, rectangle=pen, polyline={}, circlemarker={}, edit=False)
        self._pen.remove = False
        self._pen.observe(self._drawn, "data")
        for item in (self._routes, self._chosen, self._pen, world_layer(home, self.raster.middle)):
            self.raster.map.add(item)

    def clear(self) -> None:
        """Take away the colours and the routes."""
        self.raster.paint(None)
        self.legend.value, self._routes.data, self._routes_drawn = "", self._features([]), None

    def show_density(self, density: Density, top: float, title: str = "Birds per km²") -> None:
        """Colour by `density`, on a square-root scale up to `top`."""
        self.raster.paint(partial(_density_colours, density=density, top=top))
        ticks = {f"{share * top:g}": share**0.5 for share in (0, 0.05, 0.2, 0.5)} | {f"{top:g}+": 1}
        keys = {
            "Route used": f"background:{ROUTE_USED};height:4px",
            "No birds": f"background:white;border:1px solid {GREY}",
            "Route left out": f"background:{_LEFT_OUT};height:4px",
            "No data": f"background:{PALE};border:1px solid {GREY}",
            **CHOSEN_KEY,
        }
        if self._routes_drawn is None:
            del keys["Route used"]
        if not self._has_left_out:
            del keys["Route left out"]
        self.legend.value = legend(title, {"": colour_map(SEQUENTIAL)(STOPS)}, ticks, keys)

    def show_routes(self, buffers: gpd.GeoDataFrame, used: set[str], left_out: set[str], metres: float = 0) -> None:
        """The buffers of the surveyed routes. They are drawn again only if the routes or their `metres` changed."""
        if self._routes_drawn == (used, left_out, metres):
            return
        surveyed = buffers[buffers["site"].isin(used | left_out)]
        styles = [
            {"color": ROUTE_USED if site in used else _LEFT_OUT, "weight": 1, "fillOpacity": 0.3, "interactive": False}
            for site in surveyed["site"]
        ]
        shapes = surveyed.geometry.to_numpy()
        shapes = shapely.simplify(shapes, _BUFFER_DETAIL * np.sqrt(shapely.area(shapes)))
        self._routes.data = feature_collection(shapes, self.raster.middle, styles)
        self._routes_drawn, self._has_left_out = (used, left_out, metres), bool(left_out)

    def show_area(self, area: gpd.GeoSeries | None) -> None:
        self._chosen.data = self._features([] if area is None else outlines(area))

    def _switch_routes(self, change: Any) -> None:
        (self.raster.map.add if change["new"] else self.raster.map.remove)(self._routes)

    def _features(self, shapes: Any) -> dict[str, Any]:
        return feature_collection(shapes, self.raster.middle)

    def _drawn(self, change: Any) -> None:
        """A finished drawing passes from the pen to the chosen area, so that there is only ever one."""
        if change["new"]:
            polygon = shapely.geometry.shape(change["new"][-1]["geometry"])
            self._pen.data = []
            self._on_polygon(polygon)


def scale_top(densities: NDArray[np.floating]) -> float:
    """A round number above all but a hundredth of the occupied cells, which are last, in every row."""
    return round_above(float(np.quantile(densities, 0.99, axis=-1).max()), (1, 1.2, 1.6, 2, 3, 4, 5, 6, 8))


def _preview(levels: list[xr.DataArray]) -> tuple[xr.DataArray, NDArray[np.floating]]:
    """The coarsest level in which the range shows, and its cells. A file's overviews may miss a tiny range."""
    for level in reversed(levels):
        grid = Grid.of(level)
        values = abundance_in(level, Window(0, 0, grid.height, grid.width))
        if (values > 0).sum() >= 100:
            break
    return level, values


def _core(values: NDArray[np.floating]) -> NDArray[np.bool_]:
    """The cells that hold all but a thousandth of the birds. A few vagrants would otherwise set the first view."""
    rising = np.sort(values[values > 0])
    running = np.cumsum(rising, dtype=float)
    return values >= rising[np.searchsorted(running, running[-1] / 1000)]


def _density_colours(values: NDArray[np.float32], density: Density, top: float) -> NDArray[np.floating]:
    birds = density(values)
    colours = colour_map(SEQUENTIAL)(np.sqrt(np.nan_to_num(birds) / top))
    colours[birds == 0] = 1
    colours[np.isnan(birds)] = 0
    return colours
