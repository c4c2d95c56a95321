"""Maps of layers and of density, each in an equal-area projection centred on its subject."""

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.path import Path
from pyproj import CRS, Transformer
from rasterio.transform import from_origin

from birdpop_core.figures.scale_bar import draw_scale_bar
from birdpop_core.figures.style import colour_map, new_figure, plain
from birdpop_core.figures.world import draw_world
from birdpop_core.palette import BLUE, GRADUATED, GREY, PALE, ROUTE_USED, SEQUENTIAL
from birdpop_core.spatial.globe import DEGREES, centre_of, equal_area_around
from birdpop_core.spatial.grid import Grid

_PIXELS = 1000


class RangeFrame:
    """The view of a map that holds the cells of `density` that are above zero, with the borders of any `regions`."""

    def __init__(self, density: xr.DataArray, regions: gpd.GeoDataFrame | None) -> None:
        self.density, (self.crs, self.extent) = density, _view_of(density)
        left, right, bottom, top = self.extent
        side = max(right - left, top - bottom) / _PIXELS
        self._shape = (int(np.ceil((top - bottom) / side)), int(np.ceil((right - left) / side)))
        self._transform = from_origin(left, top, side, side)
        self._borders = [] if regions is None else _outlines(regions.geometry.to_crs(self.crs))

    def axes(self) -> tuple[Figure, Axes]:
        """A new figure of the view's shape."""
        figure = new_figure(8, float(np.clip(6.6 * self._shape[0] / self._shape[1] + 1, 3, 8.5)))
        return figure, bare_axes(figure)

    def pixels(self, raster: xr.DataArray) -> np.ndarray:
        """A raster's values across the view."""
        return np.asarray(raster.rio.reproject(self.crs, shape=self._shape, transform=self._transform))

    def finish(self, axes: Axes, title: str) -> None:
        """Add the borders, the coasts, the title and the scale."""
        axes.add_collection(LineCollection(self._borders, colors=GREY, linewidths=0.5))
        axes.set(xlim=self.extent[:2], ylim=self.extent[2:])
        axes.set_title(plain(title), loc="left", size=14, weight="bold")
        draw_world(axes, self.crs)
        draw_scale_bar(axes)


def density_figure(
    frame: RangeFrame, routes: gpd.GeoDataFrame | None, title: str, label: str = "Birds per km²"
) -> Figure:
    """Birds per km2 on a square-root scale. Zero is white, and no data is grey."""
    figure, axes = frame.axes()
    axes.set_facecolor(PALE)
    known, values = frame.density.to_numpy(), frame.pixels(frame.density)
    ramp = colour_map(SEQUENTIAL).with_extremes(under="white")
    highest = float(np.quantile(known[known > 0], 0.995))
    norm = PowerNorm(0.5, 0, highest)
    colours = ramp(norm(np.ma.masked_invalid(np.where(values == 0, -1, values))), bytes=True)
    axes.imshow(colours, extent=frame.extent, interpolation="nearest")
    bar = figure.colorbar(ScalarMappable(norm, ramp), ax=axes, label=label, shrink=0.7, extend="max")
    bar.set_ticks(ticks := _root_ticks(highest), labels=[f"{tick:g}" for tick in ticks])
    key: list[Line2D | Patch] = [Patch(fc="white", ec=GREY, label="None"), Patch(fc=PALE, ec=GREY, label="No data")]
    if routes is not None and len(places := routes.geometry.dropna().representative_point().to_crs(frame.crs)):
        axes.scatter(places.x, places.y, s=float(np.clip(1500 / len(places), 1, 12)), c=ROUTE_USED, linewidths=0)
        key.append(Line2D([], [], marker="o", markersize=4, linestyle="", color=ROUTE_USED, label="Route used"))
    frame.finish(axes, title)
    figure.legend(handles=key, loc="outside lower center", ncols=3, frameon=False)
    return figure


def layer_figure(layer: gpd.GeoDataFrame, field: str | None = None) -> Figure:
    """A layer's points or polygons, coloured by a numeric field if one is named."""
    shapes, figure = centred(layer), new_figure(7.5, 6)
    axes = bare_axes(figure)
    if (shapes.geom_type == "Point").all():
        drawn = axes.scatter(shapes.x, shapes.y, s=16, edgecolors=GREY, linewidths=0.3)
    else:
        paths = paths_of(shapes)
        if field:  # The palest fills need a rim to be seen, and buffers may be thinner than a line.
            axes.add_collection(PathCollection(paths, facecolors="none", edgecolors=GREY, linewidths=1.5))
        drawn = PathCollection(paths, facecolors=BLUE, edgecolors="face", linewidths=0.8)
        axes.add_collection(drawn)
        axes.autoscale_view()
    if field:
        drawn.set(
            array=layer[field].to_numpy(float), cmap=colour_map(GRADUATED).with_extremes(bad=PALE), norm=Normalize()
        )
        figure.colorbar(drawn, label=plain(field.replace("_", " ").capitalize()), shrink=0.7)
    draw_world(axes, shapes.crs)
    draw_scale_bar(axes)
    return figure


def centred(layer: gpd.GeoDataFrame) -> gpd.GeoSeries:
    """A layer's shapes in an equal-area projection around them."""
    places = layer.geometry.representative_point().to_crs(DEGREES)
    return layer.geometry.to_crs(equal_area_around(*centre_of(places.x.to_numpy(), places.y.to_numpy())))


def paths_of(shapes: gpd.GeoSeries) -> list[Path]:
    """Polygons, with their holes, as matplotlib draws them."""
    return [Path.make_compound_path(*map(Path, _outlines([shape]))) for shape in shapely.orient_polygons(shapes.array)]


def _view_of(density: xr.DataArray) -> tuple[CRS, tuple[float, float, float, float]]:
    """A projection for the cells above zero, and left, right, bottom and top in it, with a margin.

    Stray cells that hold a ten-thousandth of the birds do not widen the view.
    """
    rows, columns = np.nonzero(density.to_numpy() > 0)
    every = max(1, len(rows) // 20_000)
    rows, columns = rows[::every], columns[::every]
    corners = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])[:, :, None]
    longitude, latitude = Grid.of(density).degrees(columns + corners[0], rows + corners[1])
    known = ~np.isnan(latitude)
    birds = np.broadcast_to(density.to_numpy()[rows, columns], known.shape)[known].astype(float)
    crs = equal_area_around(*centre_of(longitude[known], latitude[known]))
    (left, right), (bottom, top) = (
        np.quantile(along, [1e-4, 1 - 1e-4], weights=birds, method="inverted_cdf")
        for along in Transformer.from_crs(DEGREES, crs, always_xy=True).transform(longitude[known], latitude[known])
    )
    margin = 0.05 * max(right - left, top - bottom)
    return crs, (left - margin, right + margin, bottom - margin, top + margin)


def _root_ticks(highest: float) -> list[float]:
    """Round numbers that stand apart on a square-root scale.

    >>> _root_ticks(28)
    [0.0, 0.5, 2.0, 5.0, 10.0, 20.0]
    """
    ticks = [0.0]
    for power in range(int(np.floor(np.log10(highest))) - 2, int(np.ceil(np.log10(highest))) + 1):
        for tick in (float(f"{step}e{power}") for step in (1, 2, 5)):
            if tick <= highest and np.sqrt(tick) - np.sqrt(ticks[-1]) > 0.1 * np.sqrt(highest):
                ticks.append(tick)
    return ticks


def _outlines(shapes: gpd.GeoSeries | list[shapely.Geometry]) -> list[np.ndarray]:
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(list(shapes)))]


def bare_axes(figure: Figure) -> Axes:
    """The one panel of a map."""
    axes = figure.subplots()
    axes.set(xticks=[], yticks=[], aspect="equal")
    axes.spines[:].set_color(GREY)
    return axes
