"""Fits of many species, and their indices in regions that all of them share."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Protocol, TypeAlias, TypeVar, runtime_checkable

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from birdpop_core.abundance.population.result import PopulationFit
from birdpop_core.data.annual_index import AnnualIndex
from birdpop_core.data.traits import species_key
from birdpop_core.errors import DataError, InputError
from birdpop_core.notices import recorded
from birdpop_core.progress import Progress
from birdpop_core.spatial.globe import DEGREES
from birdpop_core.spatial.membership import assign_regions, regions_beside_all
from birdpop_core.trends.trajectories.region_weights import RegionWeights
from birdpop_core.trends.trajectories.result import TrajectoriesFit
from birdpop_core.trends.trajectories.stratification import in_hexagons


@runtime_checkable
class HasAnnualIndex(Protocol):
    """The fit of any estimator that gives an `AnnualIndex`."""

    def annual_index(self) -> AnnualIndex: ...


Fit: TypeAlias = AnnualIndex | HasAnnualIndex
Fits: TypeAlias = Mapping[str, Fit]
One = TypeVar("One")


def check_fits(fits: object, argument: str) -> None:
    """Refuse what is not a mapping of distinct species' names to their fits."""
    if not isinstance(fits, Mapping) or not fits:
        given = "empty" if isinstance(fits, Mapping) else f"a {type(fits).__name__}"
        raise InputError(f"`{argument}` is {given}; give fits by species' name, as `read_species_fits` does.")
    keys = pd.Index([species_key(name) for name in fits])
    if keys.has_duplicates:
        raise InputError(f"There are two fits of {list(fits)[keys.duplicated().argmax()]}; give one.")


def in_turn(fits: Mapping[str, One], progress: Progress, doing: str) -> Iterator[tuple[str, One]]:
    """Each species and its fit. A mapping that reads from disk then holds one at a time."""
    for done, species in enumerate(fits):
        progress(done / len(fits), f"{doing} {species}")
        yield species, fits[species]


def own_index(fit: Fit) -> AnnualIndex:
    """A fit's index, in its own regions."""
    if not isinstance(fit, AnnualIndex | HasAnnualIndex):
        raise InputError(f"A {type(fit).__name__} has no annual index; give fits such as those of `fit_trajectories`.")
    return fit if isinstance(fit, AnnualIndex) else fit.annual_index()


@dataclass(frozen=True, eq=False)
class SharedRegions:
    """The `shapes` of regions by name. They may be the very strata of every fit of trajectories (`are_strata`)."""

    shapes: gpd.GeoSeries
    are_strata: bool = False

    @classmethod
    def given(cls, regions: gpd.GeoDataFrame) -> SharedRegions:
        return cls(regions_beside_all(regions))

    @classmethod
    def of_strata(cls, layouts: Iterable[tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]]) -> SharedRegions | None:
        """From the strata and sites of any fits: those strata if the fits agree on them, and else new hexagons."""
        shapes: dict[str, shapely.Geometry] = {}
        places: set[tuple[float, ...]] = set()
        systems, agreed = [], True
        for strata, sites in layouts:
            systems.append(strata.crs)
            places.update(map(tuple, shapely.get_coordinates(sites.geometry.to_numpy())))
            for name, shape in zip(strata["stratum"], strata.geometry, strict=True):
                agreed = agreed and strata.crs == systems[0] and shape == shapes.setdefault(name, shape)
        if agreed:
            return cls(gpd.GeoSeries(shapes, crs=systems[0]), are_strata=True) if shapes else None
        points = pd.DataFrame(sorted(places), columns=["longitude", "latitude"]).assign(found=True)
        return cls(in_hexagons(points, None, 3, "auto").polygons)

    def layer(self, table: pd.DataFrame) -> gpd.GeoDataFrame:
        """The rows of a table whose region is one of these, with its shape."""
        rows = table[table["region"].isin(self.shapes.index)].reset_index(drop=True)
        return gpd.GeoDataFrame(rows, geometry=self.shapes[rows["region"]].to_numpy(), crs=self.shapes.crs)

    def index_of(self, fit: Fit) -> AnnualIndex:
        """A fit's index in ``all``, and in the regions where the species was counted. Other fits keep their own."""
        with recorded(quiet=True):
            if isinstance(fit, TrajectoriesFit):
                return fit._index(self.weights_in(fit))
            if isinstance(fit, PopulationFit):
                counted = fit.routes.geometry[fit.routes["birds"] > 0].representative_point().to_crs(DEGREES)
                held = self.shapes.iloc[np.unique(assign_regions(counted, self.shapes)["region"])]
                return fit.annual_index(held if len(held) else None)
        return own_index(fit)

    def weights_in(self, fit: TrajectoriesFit) -> RegionWeights:
        """The regions that hold a site with the species, and then ``all``."""
        try:
            with recorded(quiet=True):
                weights = fit._weights(None if self.are_strata else self.shapes)
        except DataError:
            return RegionWeights.of_whole(fit.strata, fit.sites)
        return weights.rows(np.flatnonzero(weights.members.sum(axis=1)))
