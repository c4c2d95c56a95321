"""What the tools that calibrate a raster have in common: their inputs, and buffering the routes."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from birdpop_core.errors import BirdpopError
from birdpop_core.notices import recorded, warn
from birdpop_core.tools.frame import Flag, Job, Number, Option
from birdpop_core.tools.frame.threads import Helpers, Step
from birdpop_core.tools.options.detection import DetectionOptions
from birdpop_core.tools.options.inputs import AbundanceOptions, RegionOptions, RouteOptions
from birdpop_core.tools.options.uncertainty import LevelOption, SeedOption

if TYPE_CHECKING:
    import pandas as pd

    from birdpop_core.abundance.route_buffers import RouteBuffers


class CalibrationOptions(DetectionOptions, RouteOptions, AbundanceOptions, RegionOptions, LevelOption, SeedOption):
    """Counts, routes, a raster and detection factors."""

    min_abundance: Option[float] = Number(
        "Least relative abundance",
        "Only routes with a relative abundance above this are used.",
        default=0,
        minimum=0,
        advanced=True,
    )
    allow_mismatch: Option[bool] = Flag(
        "Allow counts that disagree with the raster",
        "Give a total even if the birds were counted where the raster has few or none.",
        advanced=True,
    )


def share(options: CalibrationOptions) -> tuple[RouteBuffers, list[str]]:
    """Buffer every route, and work out how the buffers cover the cells of the first species' raster."""
    from birdpop_core.abundance.route_buffers import RouteBuffers

    with recorded(quiet=True) as warnings:
        buffers = RouteBuffers.of(options.read_routes(), options.buffer_m)
    with suppress(BirdpopError):  # A bad raster is that species' failure, and its own run reports it.
        buffers.zones.prepare(options.read_abundance())
    return buffers, warnings


def start_buffering(
    job: Job[CalibrationOptions], counts: pd.DataFrame, from_year: int | None, helpers: Helpers
) -> Step[RouteBuffers]:
    """Begin on the routes that were surveyed in the chosen years, unless a batch has buffered all routes."""
    from birdpop_core.abundance.route_buffers import RouteBuffers, are_surveyed
    from birdpop_core.io.tables.site_ids import match_sites

    if job.shared:
        buffers, warnings = job.shared
        for sentence in warnings:
            warn(sentence)
        named = replace(buffers, layer=match_sites(buffers.layer, counts))
        return lambda progress: named
    options = job.options
    routes = match_sites(options.read_routes(), counts)
    surveyed = routes[are_surveyed(routes, counts, from_year, options.to_year)]
    return helpers.start(partial(RouteBuffers.of, surveyed, options.buffer_m))
