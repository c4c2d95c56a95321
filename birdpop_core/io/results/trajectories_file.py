"""The file that holds a whole fit of trajectories, with its draws and its strata."""

from __future__ import annotations

import zipfile
from dataclasses import asdict
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from birdpop_core.inference.summaries import Estimate
from birdpop_core.io.results.array_archive import ArchiveFormat, array_in
from birdpop_core.io.results.header_fields import checks_from, layer_fields, layer_from
from birdpop_core.trends.trajectories.borrowing import Borrowing
from birdpop_core.trends.trajectories.result import TrajectoriesFit

# Draws hardly compress, and trying takes seconds.
FORMAT = ArchiveFormat("trajectories", "trajectories.npz", version=1, compression=zipfile.ZIP_STORED)
_PLAIN = ("species", "model", "pooling", "level")
_LAYERS = ("strata", "sites")
_ARRAYS = ("draws", "smooth_draws", "surveyed", "observed")
_BORROWING = ("own", "total", "lenders")


def write_trajectories(path: str | PathLike[str], fit: TrajectoriesFit) -> None:
    """Save a fit of trajectories, with its draws, strata and sites, as one file that `read_trajectories` reads.

    Parameters
    ----------
    path
        The file to write; one that is already there is replaced. Name it ``trajectories.npz`` for `read_trajectories`
        to find it by its folder.
    fit
        What `fit_trajectories` gives.

    Examples
    --------
    >>> import tempfile
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_trajectories(strata_across=2, years=5)
    >>> fit = bp.fit_trajectories(survey.counts, survey.sites, survey.strata, draws=200)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bp.write_trajectories(f"{folder}/trajectories.npz", fit)
    ...     saved = bp.read_trajectories(f"{folder}/trajectories.npz")
    >>> saved.trends()["estimate"].round(6).tolist() == fit.trends()["estimate"].round(6).tolist()
    True
    """
    header = {
        **{name: getattr(fit, name) for name in (*_PLAIN, "years", "warnings")},
        **{name: layer_fields(getattr(fit, name)) for name in _LAYERS},
        "neighbours": fit.neighbours.to_dict("list"),
        "parameters": {name: vars(value) for name, value in fit.parameters.items()},
        "checks": asdict(fit.checks),
        "basis": dict(fit._basis),
    }
    arrays = {name: getattr(fit, f"_{name}") for name in _ARRAYS} | vars(fit._borrowing)
    FORMAT.write(path, header, {name: np.ascontiguousarray(one) for name, one in arrays.items() if one is not None})


def read_trajectories(source: str | PathLike[str]) -> TrajectoriesFit:
    """Read a saved fit of trajectories.

    Parameters
    ----------
    source
        An output folder of ``trajectories``, its file ``trajectories.npz``, or a file that `write_trajectories` wrote.

    Returns
    -------
    TrajectoriesFit
        The fit. Its indices, trends and maps can be had for any regions and periods, without fitting again.

    Examples
    --------
    >>> import tempfile
    >>> import birdpop_core as bp
    >>> survey = bp.simulate_trajectories(strata_across=2, years=5)
    >>> fit = bp.fit_trajectories(survey.counts, survey.sites, survey.strata, draws=200)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bp.write_trajectories(f"{folder}/trajectories.npz", fit)
    ...     saved = bp.read_trajectories(folder)
    >>> saved.years
    (2000, 2001, 2002, 2003, 2004)
    """
    with FORMAT.opened(source) as (header, archive):
        stored = [name for name in _ARRAYS if name != "smooth_draws" or header["model"] == "gamye"]
        arrays: dict[str, Any] = {f"_{name}": array_in(archive, name) if name in stored else None for name in _ARRAYS}
        return TrajectoriesFit(
            **{name: header[name] for name in _PLAIN},
            **{name: layer_from(header[name]) for name in _LAYERS},
            years=tuple(header["years"]),
            warnings=tuple(header["warnings"]),
            neighbours=pd.DataFrame(header["neighbours"]),
            parameters={name: Estimate(**value) for name, value in header["parameters"].items()},
            checks=checks_from(header["checks"]),
            _basis=header["basis"],
            _borrowing=Borrowing(*(array_in(archive, name) for name in _BORROWING)),
            **arrays,
        )
