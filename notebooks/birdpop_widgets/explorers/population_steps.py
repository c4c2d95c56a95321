"""The calibration as a chain of steps, each of which is redone only when something that it depends on changes.

===================  ==========================================
Step                 Depends on
===================  ==========================================
abundance by route   the buffer width
the fit              that, the years and the method
the calibration      that and the detection factors
an area's abundance  the area alone
===================  ==========================================
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, TypeVar

import geopandas as gpd
import pandas as pd

from birdpop_core.abundance.calibration.fit import calibrate
from birdpop_core.abundance.calibration.result import Calibration
from birdpop_core.abundance.factors import DetectionFactors
from birdpop_core.abundance.route_counts import recent_surveys, require_matching_ids
from birdpop_core.io.raster.read import read_abundance
from birdpop_core.io.tables.site_ids import match_sites
from birdpop_core.notices import recorded, warn
from birdpop_core.progress import Progress, stage
from birdpop_core.spatial.buffers import buffer_routes, warn_of_odd_paths
from birdpop_core.spatial.raster_passes import find_range
from birdpop_core.spatial.zonal import Zones, with_abundance
from birdpop_core.tools.options import detection as factor_options
from birdpop_core.tools.options import inputs as common

Value = TypeVar("Value")

_FIT_OPTIONS = ("method", "min_abundance", "from_year", "to_year", "allow_mismatch", "level", "seed")


class _Memory:
    """The last few values of a step. One that is recalled repeats its warnings."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._kept: dict[Hashable, tuple[Any, list[str]]] = {}

    def recall(self, key: Hashable, work: Callable[[], Value]) -> Value:
        if key in self._kept:
            value, sentences = self._kept.pop(key)
            for sentence in sentences:
                warn(sentence)
        else:
            with recorded() as sentences:
                value = work()
        self._kept = dict([*self._kept.items(), (key, (value, sentences))][-self._most :])
        return value


@dataclass(frozen=True)
class AreaSums:
    """What `Zones.sums` gives for one polygon."""

    area_km2: float
    abundance_km2: float
    mean: float
    covered_share: float


class PopulationSteps:
    """The inputs of the ``calibrate`` tool, read once. Every method takes that tool's checked options."""

    def __init__(self, options: SimpleNamespace) -> None:
        every_year = SimpleNamespace(**vars(options) | {"from_year": None, "to_year": None})
        with recorded(quiet=True) as self.warnings:
            self.factors, self.counts = factor_options.factors_and_counts_of(every_year)
            self.abundance = read_abundance(options.abundance, band=options.band)
            self.regions = common.regions_of(options)
            routes = match_sites(common.routes_of(options), self.counts)
            require_matching_ids(self.counts["site"], routes["site"])
            self._routes = routes[routes["site"].isin(self.counts["site"])]
            self.abundance_km2 = find_range(self.abundance).abundance_km2
        self._by_width, self._fits, self._areas = _Memory(3), _Memory(6), _Memory(200)

    def calibration(self, options: SimpleNamespace, progress: Progress) -> Calibration:
        factors = factor_options.with_typed(self.factors, options)
        chosen = {name: getattr(options, name) for name in _FIT_OPTIONS}
        factors.check(options.detection)
        fit = self._fits.recall(
            (options.buffer_m, *chosen.values()), lambda: self._fit(options, factors, chosen, progress)
        )
        return fit.with_factors(factors, options.detection)

    def buffers(self, metres: float, progress: Progress) -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
        """Every counted route's buffer, and its sums of abundance."""

        def work() -> tuple[gpd.GeoDataFrame, pd.DataFrame]:
            with recorded(quiet=True):  # Odd paths are named with the fit, if they are surveyed in its years.
                buffers = buffer_routes(self._routes, metres=metres, progress=stage(progress, 0, 0.5))
            return buffers, Zones(buffers.geometry).sums(self.abundance, stage(progress, 0.5, 1))

        return self._by_width.recall(metres, work)

    def sums(self, area: gpd.GeoSeries, progress: Progress) -> AreaSums:
        """The abundance within a series of one polygon."""
        key = area.iloc[0].wkb, area.crs.to_wkt()
        return self._areas.recall(key, lambda: AreaSums(**Zones(area).sums(self.abundance, progress).iloc[0]))

    def _fit(
        self, options: SimpleNamespace, factors: DetectionFactors, chosen: Mapping[str, Any], progress: Progress
    ) -> Calibration:
        surveyed = recent_surveys(self.counts, options.from_year, options.to_year)["site"]
        buffers, sums = self.buffers(options.buffer_m, stage(progress, 0, 0.5))
        require_matching_ids(surveyed, buffers["site"])
        wanted = buffers["site"].isin(surveyed).to_numpy()
        warn_of_odd_paths(buffers[wanted])
        near = with_abundance(buffers[wanted], sums[wanted])
        return calibrate(
            self.counts, near, factors, detection=options.detection, **chosen, progress=stage(progress, 0.5, 1)
        )
