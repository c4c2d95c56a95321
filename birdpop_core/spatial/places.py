"""Longitude and latitude of sites, from a layer or a table handed in from Python."""

import geopandas as gpd
import numpy as np
import pandas as pd

from birdpop_core.data.columns import numbers_in
from birdpop_core.errors import DataError, InputError
from birdpop_core.notices import counted, listing, warn


def degrees_of(points: pd.DataFrame) -> pd.DataFrame:
    """Columns ``longitude`` and ``latitude`` for each row; missing where a row has no place."""
    if isinstance(points, gpd.GeoDataFrame) and points.active_geometry_name is not None:
        if points.crs is None:
            raise InputError("The points have no CRS; set the one that they are in with set_crs.")
        geometry = points.geometry.where(~points.geometry.is_empty)
        if (geometry.dropna().geom_type != "Point").any():
            raise InputError("The layer holds more than single points; read it with read_sites.")
        geometry = geometry.to_crs(4326)
        degrees = pd.DataFrame({"longitude": geometry.x, "latitude": geometry.y})
    elif {"longitude", "latitude"} <= set(points.columns):
        degrees = pd.DataFrame({name: numbers_in(points, name) for name in ("longitude", "latitude")})
    else:
        raise InputError("The points have no places; give a point layer, or the columns longitude and latitude.")
    return degrees.where(np.isfinite(degrees).all(axis=1), axis=0)


def as_points(table: pd.DataFrame) -> gpd.GeoDataFrame:
    """The rows that have a longitude and latitude, as a point layer."""
    placed = table.dropna(subset="longitude").reset_index(drop=True)
    return gpd.GeoDataFrame(placed, geometry=gpd.points_from_xy(placed["longitude"], placed["latitude"]), crs=4326)


def placed_sites(sites: pd.DataFrame) -> gpd.GeoDataFrame:
    """`site` as text and its point in longitude and latitude. Sites without a place are left out, and listed."""
    if "site" not in sites:
        raise InputError("The sites have no column site; read them with read_sites.")
    places = degrees_of(sites).assign(site=sites["site"].astype(str)).drop_duplicates()
    unplaced, places = places.loc[places["longitude"].isna(), "site"], places.dropna()
    faulty = places.loc[places["site"].duplicated() | (places["latitude"].abs() > 90), "site"]
    if len(faulty):
        raise InputError(f"Site {faulty.iloc[0]} is not at one place on the globe; give each site one start point.")
    if places.empty:
        raise DataError("No site has a place; give each a longitude and a latitude.")
    if len(unplaced):
        warn(f"Left out {counted(len(unplaced), 'site')} without a place: {listing(unplaced)}.")
    points = gpd.points_from_xy(places["longitude"], places["latitude"], crs=4326)
    return gpd.GeoDataFrame({"site": places["site"].to_numpy()}, geometry=points)


def with_places(
    table: pd.DataFrame, sites: pd.DataFrame, key: str = "site", fate: str = "are on no map"
) -> pd.DataFrame:
    """``table`` with the longitude and latitude of each ``key``. Sites without one are listed, with their `fate`."""
    if "site" not in sites:
        raise InputError("The sites have no column site; read them with read_sites.")
    places = degrees_of(sites).assign(**{key: sites["site"].astype(str)}).dropna().drop_duplicates()
    repeated = places.loc[places[key].duplicated(), key].unique()
    if len(repeated):
        raise InputError(f"These sites have more than one place: {listing(repeated)}. Keep one for each.")
    placed = table.merge(places, on=key, how="left")
    lost = placed.loc[placed["longitude"].isna(), key]
    if len(lost) == len(placed):
        raise DataError(
            f"None of the counted sites (such as {lost.iloc[0]}) is in the layer of sites; "
            "name the field that holds their ids with `site_field`."
        )
    if len(lost):
        warn(f"Sites that the layer of sites does not place {fate} ({len(lost):,}): {listing(lost)}.")
    return placed


def at_sites(table: pd.DataFrame, sites: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The rows of `table` at their sites' points, in the layer's own CRS. Sites that it lacks are listed."""
    absent = table.loc[~table["site"].isin(sites["site"]), "site"]
    if len(absent) == len(table):
        raise InputError(
            f"`sites` holds none of the counted sites, such as {absent.iloc[0]}; name its ids with `site_field`."
        )
    if len(absent):
        warn(f"The map lacks {counted(len(absent), 'fitted site')} not found in `sites`: {listing(absent)}.")
    return sites[["site", "geometry"]].merge(table, on="site")
