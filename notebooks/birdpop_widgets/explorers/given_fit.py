"""The fit that an explorer opens on, from an object, a finished run or a results folder."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import geopandas as gpd

from birdpop_core.errors import InputError
from birdpop_core.io.files.sources import Source
from birdpop_core.io.vector.read import read_regions
from birdpop_core.notices import recorded, warn
from birdpop_core.tools.frame.run import ToolRun
from birdpop_widgets.source import argument, literal

Fit = TypeVar("Fit")
_REGIONS = "regions.gpkg"


@dataclass(frozen=True)
class GivenFit(Generic[Fit]):
    """A `fit` and any `regions`, with the `warnings` of reading them, and the Python that gives each."""

    fit: Fit
    regions: gpd.GeoDataFrame | None
    warnings: list[str]
    fit_code: str
    regions_code: str


def open_fit(
    source: Any, kind: type[Fit], read: Callable[[Any], Fit], regions: Source | None, region_field: str | None
) -> GivenFit[Fit]:
    """`source` is a fit of this `kind`, a run that made one, or a path to `read`.

    Without `regions`, a run or a folder brings those that it reported.
    """
    reported: Path | None = None
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        fit, code, reported = read(path), f"bp.{read.__name__}({literal(path)})", path / _REGIONS
    elif isinstance(source, ToolRun) and isinstance(source.result, kind):
        fit, code, reported = source.result, f"{argument('run', source)}.result", source.files.get(_REGIONS)
    elif isinstance(source, kind):
        fit, code = source, argument("fit", source)
    else:
        given = f"a run of {source.tool}" if isinstance(source, ToolRun) else f"a {type(source).__name__}"
        raise InputError(f"`fit` must be a {kind.__name__}, a run that made one, or that run's folder, not {given}.")
    with recorded(quiet=True) as warnings:
        if regions is None and region_field is not None:
            warn("`region_field` had no effect without `regions`.")
        if regions is None and reported is not None and reported.is_file():
            regions, region_field = reported, "region"
        layer = None if regions is None else read_regions(regions, region_field=region_field)
    return GivenFit(fit, layer, warnings, f"fit = {code}", regions_code(regions, region_field))


def regions_code(regions: Source | None, region_field: str | None) -> str:
    """The Python that reads the regions."""
    field = "" if region_field is None else f", region_field={literal(region_field)}"
    return f"regions = bp.read_regions({argument('regions', regions)}{field})"
