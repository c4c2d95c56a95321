"""The area whose birds are asked for, and the card that gives the answer."""

from dataclasses import dataclass

import geopandas as gpd
import shapely

from birdpop_core.errors import InputError
from birdpop_core.inference.summaries import Estimate
from birdpop_core.io.vector.read import read_polygons
from birdpop_core.notices import counted, suggestion
from birdpop_core.spatial.globe import crs_of
from birdpop_core.wording import readable
from birdpop_widgets.explorers.population_steps import AreaSums
from birdpop_widgets.maps.shapes import as_drawn
from birdpop_widgets.markup import html
from birdpop_widgets.source import argument


@dataclass(frozen=True)
class Area:
    """A `shape`, as a series of one polygon. A region has its `number`; any other, the `code` that makes it."""

    name: str
    shape: gpd.GeoSeries
    number: int | None = None
    code: str = ""


def region_area(regions: gpd.GeoDataFrame | None, name: str) -> Area:
    names = [] if regions is None else list(regions["region"].astype(str))
    if regions is None or name not in names:
        raise InputError(f"The explorer has no region {name!r}.{suggestion(name, names)}")
    number = names.index(name)
    return Area(name, regions.geometry.iloc[[number]], number)


def drawn_area(polygon: shapely.Polygon) -> Area:
    shape, code = as_drawn(polygon)
    return Area("Drawn area", shape, code=code)


def layer_area(layer: gpd.GeoDataFrame | gpd.GeoSeries) -> Area:
    """The polygons of a layer, as one."""
    if not isinstance(layer, gpd.GeoDataFrame | gpd.GeoSeries):
        raise InputError(f"An area is a region's name, a GeoDataFrame or a GeoSeries, not a {type(layer).__name__}.")
    crs_of(layer, "polygons")
    shape = read_polygons(gpd.GeoDataFrame(geometry=layer.geometry)).dissolve().geometry
    code = f"area = bp.read_polygons(gpd.GeoDataFrame(geometry={argument('area', layer)}.geometry)).dissolve()"
    return Area("Given area", shape, code=code)


def card(title: str, birds: Estimate | None, level: float, remarks: list[str], kind: str) -> str:
    """A population with its interval. None is no estimate, which is not zero."""
    return html(
        """<div class="birdpop-card birdpop-{{ kind }}"><b>{{ title }}</b>
        {% if birds %}<div><span class="birdpop-figure">{{ birds.estimate | readable }}</span> birds</div>
        <div>{{ "%g" % (100 * level) }}% interval: {{ birds.lower | readable }} to {{ birds.upper | readable }}</div>
        {% endif %}{% for remark in remarks %}<div class="birdpop-hint">{{ remark }}</div>{% endfor %}</div>""",
        title=title,
        birds=birds,
        level=level,
        remarks=remarks,
        kind=kind,
    )


def area_remarks(sums: AreaSums, calibration: Estimate) -> list[str]:
    """The size and density of an area, and how much of it the total leaves out."""
    if sums.covered_share == 0:
        return ["No estimate: the raster has no data here."]
    size = counted(sums.area_km2, "km²", "km²") if sums.area_km2 >= 100 else f"{readable(float(sums.area_km2))} km²"
    density = f"{readable(float(f'{calibration.estimate * sums.mean:.3g}'))} birds per km²"
    if sums.covered_share >= 0.995:
        return [f"{size}, with {density}."]
    gap = min(1 - sums.covered_share, 0.99)
    return [f"{size}, of which {gap:.0%} has no data and is not counted. The rest has {density}."]
