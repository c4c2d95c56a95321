"""The file that holds a whole fit of a population: its draws, its routes, and the raster within the range."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from dataclasses import asdict
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
from rasterio.errors import CRSError
from scipy import sparse

from birdpop_core.abundance.factors import DetectionFactors
from birdpop_core.abundance.population.bird_draws import BirdDraws
from birdpop_core.abundance.population.diagnostics import OneCalibration
from birdpop_core.abundance.population.result import PopulationFit
from birdpop_core.inference.summaries import Estimate
from birdpop_core.io.results.array_archive import ArchiveFormat, array_in
from birdpop_core.io.results.header_fields import checks_from, layer_fields, layer_from
from birdpop_core.spatial.grid import Grid, Window
from birdpop_core.spatial.knots import Knots
from birdpop_core.spatial.raster_passes import Range, abundance_in, on_grid

FORMAT = ArchiveFormat("population", "population.npz", version=1, compression=zipfile.ZIP_STORED)
_DRAWN = ("weights", "calibration", "trajectories", "sampling", "factors")
_BLEND = ("data", "indices", "indptr")


def write_population(path: str | PathLike[str], fit: PopulationFit) -> None:
    """Save a fit of a population as one file, which `read_population` reads.

    The file holds the draws, the routes, and the raster of abundance within the box around the species' range, so it
    can be used without the inputs.

    Parameters
    ----------
    path
        The file to write; one that is already there is replaced. Name it ``population.npz`` for `read_population` to
        find it by its folder.
    fit
        What `fit_population` gives.

    Examples
    --------
    >>> import tempfile
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_survey(routes=30)
    >>> counts = survey.counts.query("year >= 2022")
    >>> fit = bp.fit_population(counts, survey.routes, survey.abundance, survey.factors, draws=200)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bp.write_population(f"{folder}/population.npz", fit)
    ...     saved = bp.read_population(f"{folder}/population.npz")
    >>> round(saved.total(2024).estimate / fit.total(2024).estimate, 3)
    1.0
    """
    knots, draws, single, grid = fit._knots, fit._draws, fit._single, fit._knots.grid
    header = {
        **{name: getattr(fit, name) for name in ("years", "recent_years", "detection", "level", "warnings")},
        "factors": fit.factors.given(),
        "routes": layer_fields(fit.routes),
        "roadsides": layer_fields(fit._roadsides),
        "left_out": fit.left_out.to_dict("list"),
        "parameters": {name: vars(value) for name, value in fit.parameters.items()},
        "checks": asdict(fit.checks),
        "basis": dict(fit._basis),
        "one_calibration": {
            "totals": single.totals.to_dict("list"),
            "sensitivity": single.sensitivity.to_dict("list"),
            "scaling": single.scaling,
            "slope": single.slope and vars(single.slope),
        },
        "usual_factor": draws.usual_factor,
        "grid": [grid.wkt, grid.coefficients, grid.height, grid.width],
        "range": [knots.range.area_km2, knots.range.abundance_km2],
        "step": knots.step,
        "tiles": list(grid.windows()),
    }

    def arrays() -> Iterator[tuple[str, np.ndarray]]:
        yield from ((name, getattr(draws, name)) for name in _DRAWN)
        yield from ((f"blend_{name}", getattr(draws.blend, name)) for name in _BLEND)
        yield "knots", knots.numbers
        if fit._counts is not None:
            yield "counts", fit._counts
        for number, window in enumerate(grid.windows()):
            cells = abundance_in(knots.part, window)
            yield f"known_{number}", np.packbits(~np.isnan(cells))
            yield f"present_{number}", np.packbits(cells > 0)
            yield f"abundance_{number}", cells[cells > 0]

    FORMAT.write(path, header, arrays())


def read_population(source: str | PathLike[str]) -> PopulationFit:
    """Read a saved fit of a population.

    The saved raster is the box around the species' range, so ground beyond that counts as having no data in the column
    covered_share of the totals.

    Parameters
    ----------
    source
        An output folder of ``population``, its file ``population.npz``, or a file that `write_population` wrote.

    Returns
    -------
    PopulationFit
        The fit. Its totals, changes and rasters can be had for any regions, years and periods, without fitting again.

    Examples
    --------
    >>> import tempfile
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_survey(routes=30)
    >>> counts = survey.counts.query("year >= 2022")
    >>> fit = bp.fit_population(counts, survey.routes, survey.abundance, survey.factors, draws=200)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bp.write_population(f"{folder}/population.npz", fit)
    ...     saved = bp.read_population(folder)
    >>> saved.years
    (2022, 2023, 2024)
    """
    with FORMAT.opened(source) as (header, archive):
        drawn = {name: array_in(archive, name) for name in _DRAWN}
        parts = tuple(array_in(archive, f"blend_{name}") for name in _BLEND)
        blend = sparse.csr_array(parts, (len(drawn["weights"]), len(drawn["trajectories"])))
        blend.check_format(full_check=True)
        single = header["one_calibration"]
        return PopulationFit(
            **{name: tuple(header[name]) for name in ("years", "recent_years", "warnings")},
            detection=header["detection"],
            level=header["level"],
            factors=DetectionFactors(**header["factors"]),
            routes=layer_from(header["routes"]),
            left_out=pd.DataFrame(header["left_out"]),
            parameters={name: Estimate(**value) for name, value in header["parameters"].items()},
            checks=checks_from(header["checks"]),
            _basis=header["basis"],
            _single=OneCalibration(
                pd.DataFrame(single["totals"]),
                pd.DataFrame(single["sensitivity"]),
                single["scaling"],
                single["slope"] and Estimate(**single["slope"]),
            ),
            _knots=_knots(header, archive, drawn["weights"]),
            _draws=BirdDraws(**drawn, blend=blend, usual_factor=header["usual_factor"]),
            _roadsides=layer_from(header["roadsides"]),
            _saved=True,
            _counts=array_in(archive, "counts") if "counts.npy" in archive.namelist() else None,
        )


def _knots(header: dict[str, Any], archive: zipfile.ZipFile, weights: np.ndarray) -> Knots:
    wkt, coefficients, height, width = header["grid"]
    cells = np.empty((height, width), array_in(archive, "abundance_0").dtype)
    for number, tile in enumerate(Window(*sides) for sides in header["tiles"]):
        known, present = (
            np.unpackbits(array_in(archive, f"{name}_{number}"), count=tile.height * tile.width).view(bool)
            for name in ("known", "present")
        )
        values = np.where(known, 0, np.nan)
        values[present] = array_in(archive, f"abundance_{number}")
        cells[tile.slices] = values.reshape(tile.height, tile.width)
    try:
        raster = on_grid(cells, Grid(wkt, tuple(coefficients), height, width))
    except CRSError as error:
        raise ValueError(str(error)) from error
    found = Range(Window(0, 0, height, width), *header["range"])
    return Knots(raster, found, header["step"], array_in(archive, "knots"), weights)
