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

import pandas as pd

from birdpop_core.abundance.calibration.fit import calibrate
from birdpop_core.abundance.calibration.result import Calibration
from birdpop_core.abundance.route_buffers import RouteBuffers, are_surveyed
from birdpop_core.io.tables.site_ids import match_sites
from birdpop_core.notices import recorded
from birdpop_core.progress import Progress, stage
from birdpop_core.spatial.raster_passes import find_range
from birdpop_core.spatial.zonal import Zones
from birdpop_core.tools.calibrate import CalibrateOptions
from birdpop_widgets.explorers.areas import Area, AreaSums
from birdpop_widgets.explorers.memory import Memory


class PopulationSteps:
    """The inputs of the ``calibrate`` tool, read once. Every method takes that tool's checked options."""

    def __init__(self, options: CalibrateOptions) -> None:
        with recorded(quiet=True) as self.warnings:
            self.factors, self.counts = options.changed(from_year=None, to_year=None).read_factors_and_counts()
            self.abundance, self.regions = options.read_abundance(), options.read_regions()
            routes = match_sites(options.read_routes(), self.counts)
            self._routes = routes[are_surveyed(routes, self.counts, self.counts["year"].min(), None)]
            self.abundance_km2 = find_range(self.abundance).abundance_km2
        self._by_width, self._fits, self._areas = Memory(3), Memory(6), Memory(200)

    def calibration(self, options: CalibrateOptions, progress: Progress) -> Calibration:
        factors = options.with_typed(self.factors)
        factors.check(options.detection)

        def work() -> Calibration:
            buffers, sums = self.buffers(options.buffer_m, stage(progress, 0, 0.5))
            near = buffers.near_routes(sums, self.counts, options.from_year, options.to_year)
            fitting = stage(progress, 0.5, 1)
            return calibrate(
                self.counts, near, factors, detection=options.detection, **options.fitting, progress=fitting
            )

        fit = self._fits.recall((options.buffer_m, *options.fitting.values()), work)
        return fit.with_factors(factors, options.detection)

    def buffers(self, metres: float, progress: Progress) -> tuple[RouteBuffers, pd.DataFrame]:
        """Every counted route's buffer, and its sums of abundance."""

        def work() -> tuple[RouteBuffers, pd.DataFrame]:
            buffers = RouteBuffers.of(self._routes, metres, stage(progress, 0, 0.5))
            return buffers, buffers.zones.sums(self.abundance, stage(progress, 0.5, 1))

        return self._by_width.recall(metres, work)

    def sums(self, area: Area, progress: Progress) -> AreaSums:
        """The abundance within an area."""
        return self._areas.recall(
            area.key, lambda: AreaSums(**Zones(area.shape).sums(self.abundance, progress).iloc[0])
        )
