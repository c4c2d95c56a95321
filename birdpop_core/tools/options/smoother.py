"""The options of a smoothed surface."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from birdpop_core.tools.frame import Choice, Idle, Input, Integer, Layer, Number, Option, Options
from birdpop_core.tools.options.inputs import TableOptions
from birdpop_core.tools.options.uncertainty import SeedOption

if TYPE_CHECKING:
    import geopandas as gpd

    from birdpop_core.smoothing.water import Water

IDLE_BASIS = Idle(["basis"], lambda options: options.method != "gam", "without `method='gam'`")


class CellOptions(Options):
    """The cells on which a surface is drawn."""

    mask: Option[Input | None] = Layer(
        "Mask",
        "Polygons, such as the species' range, to clip the surface to in place of the world's land.",
        geometry=("polygon",),
    )
    water: Option[Water] = Choice(
        "Sea and large lakes",
        "auto leaves them blank, unless the points lie on water or there is a mask. keep maps them; clip never does.",
        choices=("auto", "keep", "clip"),
        meanings=("Blank, unless the points lie on water (auto)", "Always mapped (keep)", "Always blank (clip)"),
        default="auto",
        advanced=True,
    )
    resolution_km: Option[float | None] = Number(
        "Cell size (km)", "By default the map is about 300 cells across.", minimum=0.001, unset="about 300 cells across"
    )
    max_distance_km: Option[float | None] = Number(
        "Blank beyond (km)",
        "Cells this far from every point are blank. By default it follows the points' spacing; 0 blanks nothing.",
        minimum=0,
        unset="from the points' spacing",
        advanced=True,
    )

    def read_cell_arguments(self) -> dict[str, Any]:
        """These options, with the mask read."""
        from birdpop_core.io.vector.read import read_polygons

        return self.pick(CellOptions.parameters) | {"mask": None if self.mask is None else read_polygons(self.mask)}


class SurfaceOptions(CellOptions, SeedOption):
    """The smoother, and the cells on which it is drawn."""

    method: Option[str] = Choice(
        "Smoother",
        "gp is a Gaussian process that weighs points by their precision; gam is mgcv's smoother, unweighted.",
        choices=("gp", "gam"),
        meanings=("Gaussian process, weighted by precision (gp)", "Spline as in mgcv, unweighted (gam)"),
        default="gp",
    )
    basis: Option[int] = Integer(
        "Basis size", "The gam's k: the most detail it may use.", default=100, minimum=4, maximum=2000, advanced=True
    )

    def read_surface_arguments(self) -> dict[str, Any]:
        """The arguments of `fit_surface`, with the mask read."""
        return self.pick(SurfaceOptions.parameters) | self.read_cell_arguments()


class TargetOptions(TableOptions):
    """Further points at which a surface is reported."""

    predict_at: Option[Input | None] = Layer(
        "Predict at", "Other points at which to report the surface.", geometry=("point",)
    )

    def read_targets(self) -> gpd.GeoDataFrame | None:
        from birdpop_core.io.vector.read import read_points

        return None if self.predict_at is None else read_points(self.predict_at, table_format=self.table_format)
