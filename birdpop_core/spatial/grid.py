"""The geometry of a raster: where its cells lie on the globe, and their true area."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import rioxarray  # noqa: F401  (gives arrays their .rio)
import xarray as xr
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS, Transformer

from birdpop_core.errors import InputError
from birdpop_core.spatial.globe import DEGREES, Box, on_ellipsoid_km

WINDOW_SIDE = 1024
_LATTICE_KM = 60.0
_REACH_POINTS = 61  # along each side of the grid, edges included
_KM_A_DEGREE = 111.0
_CENTRAL_MERIDIANS = ("8802", "8812", "8822", "8833")  # EPSG's codes for the longitude of a projection's origin


class Window(NamedTuple):
    """A block of cells. Rasters are read a window at a time, so memory does not grow with their size."""

    row: int
    column: int
    height: int
    width: int

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.row, self.row + self.height), slice(self.column, self.column + self.width)


@dataclass(frozen=True)
class Grid:
    """Cells of any CRS and orientation. Rasters that share their cells have equal grids."""

    wkt: str
    coefficients: tuple[float, ...]
    height: int
    width: int

    @classmethod
    def of(cls, raster: xr.DataArray) -> Grid:
        if not isinstance(raster, xr.DataArray) or raster.ndim != 2:
            raise InputError("The raster must be one band; `read_abundance` picks it from a file or an array.")
        if raster.rio.crs is None:
            raise InputError("The raster has no CRS; assign the one that its coordinates are in.")
        stored = raster.rio.transform()
        transform = stored if stored.b or stored.d else raster.rio.transform(recalc=True)
        return cls(raster.rio.crs.to_wkt(), tuple(transform)[:6], *raster.rio.shape)

    def __reduce__(self) -> tuple[type[Grid], tuple[object, ...]]:
        return Grid, (self.wkt, self.coefficients, self.height, self.width)

    @cached_property
    def crs(self) -> CRS:
        return CRS.from_wkt(self.wkt)

    @property
    def transform(self) -> Affine:
        return Affine(*self.coefficients)

    @property
    def cell_km(self) -> float:
        """The nominal side of a cell, as the CRS measures it."""
        unit_km = _KM_A_DEGREE if self.crs.is_geographic else self.crs.axis_info[0].unit_conversion_factor / 1000
        return float(np.sqrt(abs(self.transform.determinant)) * unit_km)

    @cached_property
    def _to_degrees(self) -> Transformer:
        return Transformer.from_crs(self.crs, DEGREES, always_xy=True)

    def part(self, window: Window) -> Grid:
        """The grid of one window."""
        a, b, _, d, e, _ = self.coefficients
        x, y = self.coordinates(np.float64(window.column), np.float64(window.row))
        return Grid(self.wkt, (a, b, float(x), d, e, float(y)), window.height, window.width)

    def around(self, window: Window, share: float) -> Window:
        """A window widened on every side by a share of its longer side, as far as the grid goes."""
        margin = int(np.ceil(share * max(window.height, window.width)))
        top, left = max(0, window.row - margin), max(0, window.column - margin)
        bottom = min(self.height, window.row + window.height + margin)
        right = min(self.width, window.column + window.width + margin)
        return Window(top, left, bottom - top, right - left)

    def windows(self, side: int = WINDOW_SIDE) -> Iterator[Window]:
        for row in range(0, self.height, side):
            for column in range(0, self.width, side):
                yield Window(row, column, min(side, self.height - row), min(side, self.width - column))

    def coordinates(self, column: NDArray | np.float64, row: NDArray | np.float64) -> tuple[NDArray, NDArray]:
        """x and y, in the grid's CRS, of fractional columns and rows."""
        a, b, c, d, e, f = self.coefficients
        return np.asarray(a * column + b * row + c), np.asarray(d * column + e * row + f)

    def cell_position(self, x: NDArray, y: NDArray) -> tuple[NDArray, NDArray]:
        """Fractional column and row of coordinates in the grid's CRS."""
        a, b, c, d, e, f = self.coefficients
        determinant = a * e - b * d
        return (e * (x - c) - b * (y - f)) / determinant, (a * (y - f) - d * (x - c)) / determinant

    def degrees(self, column: NDArray, row: NDArray) -> tuple[NDArray, NDArray]:
        """Longitude and latitude of fractional columns and rows; NaN off the globe."""
        longitude, latitude = self._to_degrees.transform(*self.coordinates(column, row))
        on_globe = np.isfinite(longitude) & np.isfinite(latitude)
        return np.where(on_globe, longitude, np.nan), np.where(on_globe, np.clip(latitude, -90, 90), np.nan)

    @cached_property
    def reach(self) -> Box:
        """A box of degrees that holds the grid, and in which its projection has no seam."""
        columns, rows = (np.linspace(0, side, _REACH_POINTS) for side in (self.width, self.height))
        longitude, latitude = self.degrees(*np.meshgrid(columns, rows))
        middle = self._central_meridian(longitude)
        west, east = middle - 180 + 1e-8, middle + 180 - 1e-8
        if np.isnan(longitude).any():
            return west, -90, east, 90
        longitude = (longitude - west) % 360 + west
        wide, tall = (max(np.abs(np.diff(part, axis=axis)).max() for axis in (0, 1)) for part in (longitude, latitude))
        return (
            max(west, longitude.min() - wide),
            max(-90, latitude.min() - tall),
            min(east, longitude.max() + wide),
            min(90, latitude.max() + tall),
        )

    def _central_meridian(self, longitude: NDArray) -> float:
        if self.crs.is_geographic:
            return float(self.coordinates(np.float64(self.width / 2), np.float64(self.height / 2))[0])
        projected = self.crs.source_crs if self.crs.is_bound else self.crs
        for parameter in getattr(getattr(projected, "coordinate_operation", None), "params", []):
            if parameter.code in _CENTRAL_MERIDIANS:
                return float(np.degrees(parameter.value * parameter.unit_conversion_factor))
        return float(np.nan_to_num(longitude[len(longitude) // 2, len(longitude) // 2]))

    def cell_areas_km2(self, window: Window, wanted: NDArray[np.bool_]) -> NDArray[np.float64]:
        """The area on the WGS84 ellipsoid of a window's `wanted` cells, and 0 for the others.

        It is measured every 60 km or so, and interpolated between.
        """
        areas = np.zeros(wanted.shape)
        if not wanted.any():
            return areas
        side_km = self.cell_km
        step = max(1, int(_LATTICE_KM / side_km))
        tall, rows, down = _knots(np.asarray(wanted.any(axis=1)), step)
        wide, columns, across = _knots(np.asarray(wanted.any(axis=0)), step)
        measured = self._measured_km2(*np.meshgrid(window.column + columns, window.row + rows))
        areas[tall, wide] = np.where(wanted[tall, wide], _interpolated(_interpolated(measured, down).T, across).T, 0)
        if np.isnan(measured).any():
            row, column = np.nonzero(np.isnan(areas))
            # Only a cell astride the outline of a world map stays unknown. Such maps are, as a rule, equal-area.
            alone = self._measured_km2(window.column + column, window.row + row)
            areas[row, column] = np.where(np.isnan(alone), side_km**2, alone)
        return areas

    def _measured_km2(self, column: NDArray, row: NDArray) -> NDArray[np.float64]:
        """Half the cross product of the diagonals of each cell's quarters, in space."""
        halves = np.array([0, 0.5, 1])
        across, down = np.broadcast_arrays(column[..., None, None] + halves, row[..., None, None] + halves[:, None])
        corner = on_ellipsoid_km(*self.degrees(across, down))
        normals = np.cross(
            corner[..., 1:, 1:, :] - corner[..., :-1, :-1, :], corner[..., 1:, :-1, :] - corner[..., :-1, 1:, :]
        )
        return np.linalg.norm(normals, axis=-1).sum(axis=(-2, -1)) / 2


def _knots(wanted: NDArray[np.bool_], step: int) -> tuple[slice, NDArray, NDArray]:
    """The span of the wanted indices, the multiples of `step` around it, and each index's place among those."""
    first, last = np.flatnonzero(wanted)[[0, -1]]
    knots = np.unique(np.arange(first - first % step, last + step, step).clip(max=len(wanted) - 1))
    return slice(first, last + 1), knots, np.interp(np.arange(first, last + 1), knots, np.arange(len(knots)))


def _interpolated(values: NDArray, places: NDArray) -> NDArray:
    below, above = np.floor(places).astype(int), np.ceil(places).astype(int)
    return values[below] + (values[above] - values[below]) * (places - below)[:, None]
