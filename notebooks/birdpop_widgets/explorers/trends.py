"""The trend explorer."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import ipyleaflet as leaflet
import ipywidgets as widgets
import numpy as np
import pandas as pd
from matplotlib.colors import to_hex

from birdpop_core.data.growth_rates import as_percent
from birdpop_core.errors import InputError
from birdpop_core.figures.style import png_of
from birdpop_core.figures.surface_map import ColourScale
from birdpop_core.inference.summaries import normal_quantile
from birdpop_core.io.files.sources import Source
from birdpop_core.io.vector.read import read_polygons
from birdpop_core.notices import suggestion
from birdpop_core.palette import GREY, ORANGE
from birdpop_core.smoothing.surface import SurfaceFit
from birdpop_core.trends.route_trends import RouteTrendsFit
from birdpop_widgets.explorers.frame import copyable, explorer_frame, menu
from birdpop_widgets.explorers.trend_colours import colourings
from birdpop_widgets.maps.raster_map import RasterMap
from birdpop_widgets.maps.sampling import extent_of
from birdpop_widgets.maps.shapes import feature_collection, outlines
from birdpop_widgets.maps.world import world_layer
from birdpop_widgets.markup import classed, hint, html, show
from birdpop_widgets.source import argument, literal
from birdpop_widgets.status import Status

_RING = {"radius": 10, "color": ORANGE, "weight": 4, "fill": False, "interactive": False}
_CAVEAT = "Every route counts as one place, however many birds it has: the map's average is not the population's trend."


class TrendExplorer(widgets.VBox):
    """A trend surface with its uncertainty, on which a click on a route shows its counts and fitted trend.

    For the trends of strata or regions in any period, use `TrajectoryExplorer`.

    Parameters
    ----------
    trends
        What `fit_route_trends` gives when it has the sites. Trends are shown in percent a year.
    surface
        What `fit_trend_surface` gives for those trends. Cells without an estimate stay blank.
    regions
        A path or a layer of polygons, which are outlined for orientation. By default the surface's mask is.

    Returns
    -------
    TrendExplorer
        A widget, which shows itself as the last line of a cell.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> from birdpop_widgets import TrendExplorer
    >>> counts, sites = bp.read_counts("sample_layers/counts.csv"), bp.read_sites("sample_layers/sites.gpkg")
    >>> trends = bp.fit_route_trends(counts, sites)  # of simulated counts
    >>> explorer = TrendExplorer(trends, bp.fit_trend_surface(trends, resolution_km=20))
    >>> explorer.select("R007")
    >>> explorer.site
    'R007'
    """

    def __init__(self, trends: RouteTrendsFit, surface: SurfaceFit, *, regions: Source | None = None) -> None:
        _check(trends, surface)
        self._trends, self._surface, self._points = trends, surface, trends.points.reset_index(drop=True)
        self._sites: list[str] = list(self._points["site"])
        self._scale = ColourScale.of(surface.raster)
        self._colourings = colourings(surface, self._scale)
        status = Status({})
        status.warn([*trends.warnings, *surface.warnings])
        home = extent_of(surface.raster, np.isfinite(surface.raster[0].to_numpy()))
        self._raster = RasterMap([surface.raster], home, status.fail)
        self._add_layers(surface.mask if regions is None else read_polygons(regions))
        self._raster.map.add(world_layer(home, self._raster.middle))
        self._buttons = widgets.ToggleButtons(options=list(self._colourings), style={"button_width": "140px"})
        self._menu = menu("Route", "(none)", self._sites)
        self._legend, self._card, self._counts, self._code = (widgets.HTML() for _ in range(4))
        self._chart = classed(widgets.Image(layout={"width": "346px"}), "birdpop-plot")
        super().__init__(
            explorer_frame(
                surface.name,
                "Click a route to see its counts and its own trend.",
                [self._buttons, self._raster.map, self._legend],
                [classed(self._menu, "birdpop-routes"), self._card, self._chart, self._counts],
                [widgets.HTML(hint(_CAVEAT)), status.refusal, status.warnings],
                self._code,
            )
        )
        classed(self, "birdpop", "birdpop-trends")
        self._buttons.observe(lambda change: self._colour(), "value")
        self._menu.observe(lambda change: self._show_route(), "value")
        self._colour()
        self._show_route()
        self._raster.wait()

    def __repr__(self) -> str:
        return "TrendExplorer()"

    @property
    def map(self) -> leaflet.Map:
        """The ipyleaflet map, to which other layers may be added."""
        return self._raster.map

    @property
    def site(self) -> str | None:
        """The id of the chosen route, or None."""
        return None if self._menu.value < 0 else self._sites[self._menu.value]

    @property
    def code(self) -> str:
        """The Python that draws the surface, or the chosen route."""
        trends, surface = argument("trends", self._trends), argument("surface", self._surface)
        return f"{surface}.plot()" if self.site is None else f"{trends}.plot_route({literal(self.site)})"

    def select(self, site: str | None) -> None:
        """Choose a route, as a click does.

        Parameters
        ----------
        site
            The id of a route that has a trend and a place. None goes back to the whole map.
        """
        if site is not None and site not in self._sites:
            raise InputError(f"The map has no route {site!r} with a trend.{suggestion(str(site), self._sites)}")
        self._menu.value = -1 if site is None else self._sites.index(site)

    def _add_layers(self, polygons: gpd.GeoDataFrame | None) -> None:
        middle = self._raster.middle
        if polygons is not None:
            style = {"color": GREY, "weight": 1, "fill": False, "interactive": False}
            self.map.add(leaflet.GeoJSON(data=feature_collection(outlines(polygons.geometry), middle), style=style))
        radius = float(np.clip(70 / np.sqrt(len(self._sites)), 3, 6))
        dot = {"radius": radius, "color": "#333", "weight": 0.7, "fillOpacity": 1, "className": "birdpop-route"}
        self._dots = leaflet.GeoJSON(point_style=dot, hover_style={"weight": 3})
        self._dots.on_click(self._route_clicked)
        self._ring = leaflet.GeoJSON(data=feature_collection(np.array([]), middle), point_style=_RING)
        self.map.add(self._dots)
        self.map.add(self._ring)

    def _route_clicked(self, **event: Any) -> None:
        self._menu.value = event["id"]

    def _colour(self) -> None:
        colouring = self._colourings[self._buttons.value]
        self._raster.paint(colouring.painter)
        self._legend.value = colouring.legend
        own = self._scale.colours(self._points["trend"].to_numpy())
        fills = [{"fillColor": to_hex(colour) if self._buttons.index == 0 else "white"} for colour in own]
        self._dots.data = feature_collection(self._points.geometry.to_numpy(), self._raster.middle, fills)

    def _show_route(self) -> None:
        site = self.site
        chosen = self._points[self._points["site"] == site]
        self._ring.data = feature_collection(chosen.geometry.to_numpy(), self._raster.middle)
        self._code.value = copyable(self.code)
        show(self._chart, site is not None)
        if site is None:
            self._card.value, self._counts.value = _surface_card(self._surface), ""
            return
        self._card.value = _route_card(chosen.iloc[0], self._surface.predict(chosen).iloc[0], self._trends.level)
        self._counts.value = _counts_table(self._trends.lines[self._trends.lines["site"] == site])
        figure = self._trends.plot_route(site)
        figure.set_size_inches(3.9, 2.7)
        figure.axes[0].set_title("Counts and fitted trend", loc="left", size=10)
        figure.axes[0].locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
        self._chart.value = png_of(figure)


def _check(trends: RouteTrendsFit, surface: SurfaceFit) -> None:
    if not (isinstance(trends, RouteTrendsFit) and isinstance(surface, SurfaceFit) and surface.is_trend):
        raise InputError("TrendExplorer takes the result of fit_route_trends, then that of fit_trend_surface.")
    own = trends.points.set_index("site")["trend"].reindex(surface.fitted["site"])
    if not np.allclose(own, surface.fitted["value"]):
        raise InputError("The surface was not smoothed from these trends; run fit_trend_surface on them again.")


def _surface_card(surface: SurfaceFit) -> str:
    return html(
        """<div class="birdpop-card"><b>Whole map</b>
        <div>Surely declining: {{ "%.0f" % (100 * share_declining) }}% of the area</div>
        <div>Surely increasing: {{ "%.0f" % (100 * share_increasing) }}% of the area</div>
        <div class="birdpop-hint">From {{ points }} routes. Sure means that the 95% interval excludes zero.</div>
        </div>""",
        **surface.summary(),
    )


def _route_card(route: pd.Series, around: pd.Series, level: float) -> str:
    reach = normal_quantile(level) * around["sd"]
    return html(
        """{% macro change(estimate, lower, upper) %}
        <div><span class="birdpop-figure">{{ "%+.1f" % estimate }}%</span> a year</div>
        <div>{{ "%g" % (100 * level) }}% interval: {{ "%+.1f" % lower }}% to {{ "%+.1f" % upper }}%</div>{% endmacro %}
        <div class="birdpop-card birdpop-own"><b>Route {{ route.site }}</b>
        {{ change(route.percent_per_year, route.lower, route.upper) }}<div class="birdpop-hint">
        From its own {{ route.surveys }} surveys, {{ route.first_year }} to {{ route.last_year }}.</div></div>
        <div class="birdpop-card birdpop-smoothed"><b>The surface here</b>{{ change(*smoothed) }}
        <div class="birdpop-hint">From this route and its neighbours.</div></div>""",
        route=route.to_dict(),
        smoothed=as_percent(around["mean"] + np.array([0, -reach, reach])),
        level=level,
    )


def _counts_table(lines: pd.DataFrame) -> str:
    return html(
        """<details><summary>The counts as a table</summary><table><tr><th>Year</th><th>Count</th><th>Fitted</th></tr>
        {% for year, count, fitted in rows %}<tr><td>{{ year }}</td><td>{{ "%.10g" % count }}</td>
        <td>{{ fitted | readable }}</td></tr>{% endfor %}</table></details>""",
        rows=lines[["year", "count", "fitted"]].itertuples(index=False),
    )
