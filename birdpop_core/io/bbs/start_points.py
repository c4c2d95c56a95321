"""The routes file: each route's start point and type."""

import geopandas as gpd
import pandas as pd

from birdpop_core.errors import InputError
from birdpop_core.io.bbs.numeric_columns import ROUTE, read_columns
from birdpop_core.io.bbs.release import File
from birdpop_core.io.bbs.runs import site_ids, states_of
from birdpop_core.io.bbs.states import country_name
from birdpop_core.notices import listing, warn

_REQUIRED = ["latitude", "longitude", "routetypeid", "routetypedetailid"]
_OPTIONAL = ["stratum", "bcr"]


def read_route_table(file: File) -> pd.DataFrame:
    """One row a route, indexed by site id. A ``standard`` route is a randomly placed roadside one."""
    table = read_columns(file, keys=ROUTE, required=_REQUIRED, optional=_OPTIONAL, text=["routename"])
    table = table.reindex(columns=[*ROUTE, *_REQUIRED, *_OPTIONAL, "routename"]).drop_duplicates()
    table.index = pd.Index(site_ids(table), name="site")
    if table.index.has_duplicates:
        raise InputError(
            f"{file} has two different rows for the route "
            f"{table.index[table.index.duplicated()][0]}. Remove one, or download the file again."
        )
    return table.assign(standard=(table["routetypeid"] == 1) & (table["routetypedetailid"] == 1))


def start_points(routes: pd.DataFrame) -> gpd.GeoDataFrame:
    """The routes as points in EPSG:4326. One without a possible start point is listed and left out."""
    placed = routes["longitude"].between(-180, 180) & routes["latitude"].between(-90, 90)
    if not placed.all():
        warn(
            "Routes without a possible start point keep their counts but are not among the sites: "
            f"{listing(list(routes.index[~placed]))}."
        )
    routes = routes[placed].reset_index()
    states = states_of(routes)
    columns = {
        "site": routes["site"],
        "name": routes["routename"].astype("string"),
        "country": [country_name(state.country) for state in states],
        "state": [state.name for state in states],
        **{name: routes[name].where(routes[name].isin(range(1000))).astype("Int64") for name in _OPTIONAL},
        **{name: routes[name] for name in ("longitude", "latitude")},
    }
    points = gpd.points_from_xy(routes["longitude"], routes["latitude"])
    return gpd.GeoDataFrame(columns, geometry=points, crs="EPSG:4326")
