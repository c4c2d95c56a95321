"""The area whose birds are asked for."""

from dataclasses import dataclass

import geopandas as gpd
import shapely

from birdpop_core.errors import InputError
from birdpop_core.io.vector.read import read_polygons
from birdpop_core.notices import suggestion
from birdpop_core.spatial.globe import crs_of
from birdpop_widgets.maps.shapes import as_drawn
from birdpop_widgets.source import argument


@dataclass(frozen=True)
class Area:
    """A `shape`, as a series of one polygon. A region has its `number`; any other, the `code` that makes it."""

    name: str
    shape: gpd.GeoSeries
    number: int | None = None
    code: str = ""

    @property
    def key(self) -> tuple[bytes, str]:
        """The same for areas of the same shape."""
        return self.shape.iloc[0].wkb, self.shape.crs.to_wkt()


@dataclass(frozen=True)
class AreaSums:
    """What `Zones.sums` gives for one polygon."""

    area_km2: float
    abundance_km2: float
    mean: float
    covered_share: float

    @property
    def is_covered(self) -> bool:
        """Whether the raster has data for all of it, to the nearest percent."""
        return self.covered_share >= 0.995

    @property
    def has_estimate(self) -> bool:
        """An area is known to have no birds only if the raster covers it."""
        return self.abundance_km2 > 0 or self.is_covered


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
