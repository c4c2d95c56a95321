"""The strata: the stratum of each site, which strata have enough sites, and their neighbours."""

from __future__ import annotations

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from birdpop_core.arrays import Integers
from birdpop_core.data.annual_index import ALL
from birdpop_core.data.columns import column_named
from birdpop_core.errors import DataError, InputError
from birdpop_core.limits import check_hexagon_width, check_strata
from birdpop_core.notices import counted, listing, suggestion, warn
from birdpop_core.smoothing.water import Water, clips_to_land
from birdpop_core.spatial.globe import ground_area_km2, in_degrees
from birdpop_core.spatial.hexagons import Honeycomb
from birdpop_core.spatial.membership import assign_regions, distinct_regions
from birdpop_core.spatial.neighbours import bridges, on_one_map, sharing_a_border
from birdpop_core.spatial.places import as_points, with_places

_MOST_NAMED = 20


@dataclass(frozen=True, eq=False)
class Stratification:
    """Every stratum's `polygons` by name, and the surveyed `sites` that lie in one: site, found, stratum, geometry."""

    polygons: gpd.GeoSeries
    sites: gpd.GeoDataFrame
    cell_km: float | None = None

    def kept(self, min_sites: int, years: int) -> gpd.GeoDataFrame:
        """The strata where `min_sites` sites had the species: stratum, sites, share, area_km2, geometry."""
        found = self.sites.groupby("stratum")["found"].agg(["sum", "mean"]).reindex(self.polygons.index).dropna()
        kept, thin = found[found["sum"] >= min_sites], found[found["sum"].between(1, min_sites - 1)]
        if kept.empty:
            raise DataError(
                f"No stratum has {counted(min_sites, 'site')} with the species; the most is {found['sum'].max():.0f}. "
                "Use larger strata, or lower `min_sites`."
            )
        check_strata(len(kept), years)
        if len(thin):
            warn(
                f"Left out {counted(len(thin), 'stratum', 'strata')} with the species at under {min_sites} sites "
                f"(`min_sites`), and with them {thin['sum'].sum():,.0f} of its {found['sum'].sum():,.0f} sites: "
                f"{listing(thin.index, _MOST_NAMED)}."
            )
        shapes = self.polygons[kept.index].reset_index(drop=True)
        columns = {"stratum": kept.index, "sites": kept["sum"].to_numpy(int), "share": kept["mean"].to_numpy()}
        return gpd.GeoDataFrame(columns | {"area_km2": ground_area_km2(in_degrees(shapes))}, geometry=shapes)


def placed(rows: pd.DataFrame, sites: pd.DataFrame) -> gpd.GeoDataFrame:
    """The sites of the surveys in `rows`, and whether the species was ever `found` at each."""
    found = (rows.groupby("site")["count"].max() > 0).reset_index(name="found")
    if not found["found"].any():
        raise DataError("The species was never counted in the chosen years, so it has no trajectory.")
    points = as_points(with_places(found, sites, fate="were left out"))
    if not points["found"].any():
        raise DataError("No site that had the species is in the layer of sites; check their ids and `site_field`.")
    return points


def in_hexagons(points: gpd.GeoDataFrame, cell_km: float | None, min_sites: int, water: Water) -> Stratification:
    """Hexagons that are `cell_km` across, or of a size that suits the sites with the species."""
    check_hexagon_width(cell_km)
    degrees = points[["longitude", "latitude"]].to_numpy()
    comb = Honeycomb(degrees)
    size = cell_km or comb.usual_size_km(points["found"].to_numpy(), min_sites)
    shapes, position = comb.hexagons(size, land_only=clips_to_land(water, degrees, size / 20, masked=False))
    names = np.array([f"hexagon {number}" for number in range(1, len(shapes) + 1)])
    return Stratification(shapes.set_axis(names), points.assign(stratum=names[position]), size)


def in_polygons(
    points: gpd.GeoDataFrame, strata: gpd.GeoDataFrame, sites: pd.DataFrame, column: str | None, snap_km: float
) -> Stratification:
    """A site's stratum is named in a `column` of `sites`, or else is the polygon that holds it."""
    polygons = distinct_regions(strata, "strata")
    if ALL in polygons.index and len(polygons) > 1:
        raise InputError(f"A stratum is named {ALL!r}, which is the name of all strata together; rename it.")
    names = _by_position(points, polygons, snap_km) if column is None else _by_name(points, polygons, sites, column)
    if ALL in polygons.index:
        polygons, names = polygons.set_axis(["all (stratum)"]), names.replace(ALL, "all (stratum)")
    return Stratification(polygons, points.assign(stratum=names).dropna(subset="stratum"))


def _by_position(points: gpd.GeoDataFrame, polygons: gpd.GeoSeries, snap_km: float) -> pd.Series:
    pairs = assign_regions(points.geometry, polygons, snap_km).sort_values(["point", "region"])
    if not points["found"].to_numpy()[pairs["point"]].any():
        raise DataError(
            f"No site with the species lies in a stratum, or within {snap_km:g} km of one; check the sites' "
            "coordinates, and that `strata` is the right layer and has the right CRS."
        )
    if len(twice := pairs.loc[pairs["point"].duplicated(), "point"].unique()):
        warn(
            f"The strata overlap, so some ground counts twice. Sites in several strata were put in the first "
            f"({len(twice):,}): {listing(points['site'][twice], _MOST_NAMED)}."
        )
    first = pairs.drop_duplicates("point")
    names = pd.Series(polygons.index[first["region"]], first["point"].to_numpy()).reindex(points.index)
    if len(outside := points.loc[names.isna(), "site"]):
        warn(
            f"Left out {counted(len(outside), 'site')} more than {snap_km:g} km (`snap_km`) outside every stratum: "
            f"{listing(outside, _MOST_NAMED)}."
        )
    return names


def _by_name(points: gpd.GeoDataFrame, polygons: gpd.GeoSeries, sites: pd.DataFrame, column: str) -> pd.Series:
    given = as_names(sites[column_named(sites, column, "The sites", "`stratum_column`")])
    given = given.set_axis(sites["site"].astype(str))
    names = _spelt_as(points["site"].map(given[~given.index.duplicated()]), polygons.index)
    known = names.isin(polygons.index)
    if not (known & points["found"]).any():
        raise InputError(
            f"The sites' column {column!r} holds {listing(names.dropna().unique(), 3) or 'nothing'}, but the strata "
            f"are named {listing(polygons.index, 3)}; check `stratum_column` and `strata_field`."
        )
    if not known.all():
        warn(
            f"Left out {counted((~known).sum(), 'site')} whose stratum is not in `strata` "
            f"({listing(names[~known].fillna('none given').unique(), _MOST_NAMED)}): "
            f"{listing(points.loc[~known, 'site'], _MOST_NAMED)}."
        )
    return names.where(known)


def as_names(values: pd.Series) -> pd.Series:
    """Text, with whole numbers written whole. What is missing stays so."""
    return values.astype(object).map(
        lambda value: str(int(value) if isinstance(value, float) and value.is_integer() else value), na_action="ignore"
    )


def _spelt_as(names: pd.Series, known: pd.Index) -> pd.Series:
    """A name such as 7 becomes the one known name that is the same number, such as 007."""
    numbers = pd.Series(known, pd.to_numeric(known, errors="coerce"))
    numbers = numbers[numbers.index.notna() & ~numbers.index.duplicated(keep=False)]
    respelt = pd.to_numeric(names, errors="coerce").map(numbers).astype(object)
    return names.astype(object).where(names.isin(known) | respelt.isna(), respelt)


def neighbours_of(kept: gpd.GeoDataFrame, given: pd.DataFrame | None, known: pd.Index) -> tuple[Integers, pd.DataFrame]:
    """Pairs of positions among the `kept` strata, and the same as a table: stratum, neighbour, reason."""
    shapes, names = on_one_map(kept.geometry), pd.Index(kept["stratum"])
    pairs = sharing_a_border(shapes) if given is None else _given_pairs(given, names, known)
    added = bridges(shapes, pairs)
    reasons = ["border" if given is None else "given"] * len(pairs) + ["nearest"] * len(added)
    if given is not None and len(added):
        joined = listing([f"{names[one]} to {names[other]}" for one, other in added], _MOST_NAMED)
        warn(f"`neighbours` leaves the strata in {len(added) + 1} groups, so the nearest were joined: {joined}.")
    pairs = np.vstack([pairs, added])
    return pairs, pd.DataFrame({"stratum": names[pairs[:, 0]], "neighbour": names[pairs[:, 1]], "reason": reasons})


def _given_pairs(given: pd.DataFrame, kept: pd.Index, known: pd.Index) -> Integers:
    """Pairs with a stratum that was left out are passed over, so one table serves every species."""
    columns = [column_named(given, name, "The neighbours") for name in ("stratum", "neighbour")]
    ends = [_spelt_as(as_names(given[column]), known) for column in columns]
    for names in ends:
        if len(unknown := names[names.notna() & ~names.isin(known)]):
            near = suggestion(unknown.iloc[0], list(known))
            raise InputError(f"`neighbours` names {unknown.iloc[0]!r}, which is not one of the strata.{near}")
    pairs = np.sort(np.column_stack([kept.get_indexer(names) for names in ends]))
    return np.unique(pairs[(pairs[:, 0] >= 0) & (pairs[:, 0] != pairs[:, 1])], axis=0)
