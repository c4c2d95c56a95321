"""Regions as weighted means of strata: the strata themselves, any polygons, and the whole."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from birdpop_core.data.annual_index import ALL
from birdpop_core.defaults import DEFAULT_SNAP_KM
from birdpop_core.errors import DataError
from birdpop_core.notices import counted, listing, warn
from birdpop_core.spatial.globe import ground_area_km2, in_degrees
from birdpop_core.spatial.membership import assign_regions, distinct_regions

#: An overlap under this share of both a region and each stratum comes from borders that were drawn apart.
_SLIVER = 0.01


@dataclass(frozen=True, eq=False)
class RegionWeights:
    """A row for each region. `table` has region, kind, area_km2 within the strata, and area_share, which that is of it.

    `weights` has a column for each stratum, and rows that sum to 1. `members` has a column for each site.
    """

    table: pd.DataFrame
    weights: sparse.csr_array
    members: sparse.csr_array

    @classmethod
    def stacked(cls, *parts: RegionWeights) -> RegionWeights:
        """The rows of all the parts."""
        return cls(
            pd.concat([part.table for part in parts], ignore_index=True),
            sparse.vstack([part.weights for part in parts], format="csr"),
            sparse.vstack([part.members for part in parts], format="csr"),
        )

    @classmethod
    def of_strata(cls, strata: gpd.GeoDataFrame, sites: gpd.GeoDataFrame) -> RegionWeights:
        """Each stratum by itself."""
        table = pd.DataFrame({"region": strata["stratum"], "kind": "stratum", "area_km2": strata["area_km2"]})
        each = sparse.eye_array(len(strata), format="csr")
        own = pd.Index(strata["stratum"]).get_indexer(sites["stratum"])
        return cls(table.assign(area_share=1.0), each, each[:, own])

    @classmethod
    def of_whole(cls, strata: gpd.GeoDataFrame, sites: gpd.GeoDataFrame) -> RegionWeights:
        """All strata together."""
        areas = strata["area_km2"].to_numpy()
        table = pd.DataFrame({"region": [ALL], "kind": ALL, "area_km2": areas.sum(), "area_share": 1.0})
        return cls(table, sparse.csr_array(areas[None] / areas.sum()), sparse.csr_array(np.ones((1, len(sites)))))

    @classmethod
    def of_regions(cls, strata: gpd.GeoDataFrame, sites: gpd.GeoDataFrame, regions: gpd.GeoDataFrame) -> RegionWeights:
        """The regions that hold part of a stratum, which weigh it by its ground area inside them."""
        polygons = distinct_regions(regions)
        shapes, own = in_degrees(polygons), in_degrees(strata.geometry)
        region, stratum = shapely.STRtree(own).query(shapes, predicate="intersects")
        shared = ground_area_km2(shapely.intersection(shapes[region], own[stratum]))
        areas, inside = ground_area_km2(shapes), np.bincount(region, shared, len(shapes))
        kept = inside > _SLIVER * areas
        kept[region[shared > _SLIVER * strata["area_km2"].to_numpy()[stratum]]] = True
        if not kept.any():
            raise DataError("No region overlaps a stratum of the fit; check that `regions` is the right layer.")
        if not kept.all():
            absent = polygons.index[~kept]
            warn(f"No result for {counted(len(absent), 'region')} outside the fitted strata: {listing(absent, 10)}.")
        weights = sparse.csr_array(
            (shared / inside[region].clip(min=1e-300), (region, stratum)), (len(shapes), len(own))
        )
        pairs = assign_regions(sites.geometry, polygons, DEFAULT_SNAP_KM)
        # Only a site off the coast of its own stratum is snapped; one beside a lone region is not in it.
        inland = assign_regions(sites.geometry, strata.geometry, 0)["point"]
        pairs = pairs[(pairs["distance_km"] == 0) | ~pairs["point"].isin(inland)]
        members = sparse.csr_array((np.ones(len(pairs)), (pairs["region"], pairs["point"])), (len(shapes), len(sites)))
        columns = {"kind": "region", "area_km2": inside, "area_share": (inside / areas).clip(max=1)}
        table = pd.DataFrame({"region": polygons.index, **columns})[kept].reset_index(drop=True)
        return cls(table, weights[np.flatnonzero(kept)], members[np.flatnonzero(kept)])

    def rows(self, positions: Sequence[int] | np.ndarray) -> RegionWeights:
        """Some of the regions."""
        return RegionWeights(self.table.iloc[positions], self.weights[positions], self.members[positions])

    def apart_from(self, names: list[str]) -> RegionWeights:
        """The same regions, with ``(region)`` after each name that is taken."""
        own = self.table["region"]
        if not (taken := own.isin(names)).any():
            return self
        warn(
            f"Regions that share a name with a stratum or the whole have '(region)' after it: {listing(own[taken], 5)}."
        )
        return RegionWeights(self.table.assign(region=own.where(~taken, own + " (region)")), self.weights, self.members)

    def mean(self, by_stratum: np.ndarray) -> np.ndarray:
        """The regions' values, from an array whose first axis is the strata."""
        flat = by_stratum.reshape(len(by_stratum), -1)
        return np.asarray(self.weights.astype(flat.dtype) @ flat).reshape(-1, *by_stratum.shape[1:])
