"""The place that a question is about, and who answers for it."""

from dataclasses import asdict
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely
from pyproj.exceptions import CRSError

from birdpop_core.abundance.population.result import PopulationFit
from birdpop_core.data.annual_index import Period, checked_year
from birdpop_core.errors import InputError
from birdpop_core.spatial.globe import densified, valid_polygons
from birdpop_core.tools.answering import from_population, from_tables, from_trajectories
from birdpop_core.tools.answering.answer import Answer
from birdpop_core.tools.answering.saved_result import ROUTES, SavedResult
from birdpop_core.tools.frame import Output
from birdpop_core.trends.trajectories.result import TrajectoriesFit


def about_polygon(result: SavedResult, question: dict[str, Any]) -> dict[str, Any]:
    """The question's ``shape`` in its ``crs``; without one, the whole."""
    polygon = None
    if question.get("shape"):
        (shape,) = valid_polygons(shapely.force_2d(shapely.from_wkt([question["shape"]])))
        if not shape.area:
            raise InputError("That polygon has no area. Draw one with three corners or more.")
        polygon = _layer(shape, question)
    fit = result.fit
    return asdict(_of_polygon(fit, polygon, _period(fit.years, question)))


def about_click(result: SavedResult, question: dict[str, Any]) -> dict[str, Any]:
    """The feature of the layer ``file`` that is nearest to the point ``shape``, within its ``reach`` in map units."""
    output = next((one for one in result.clickable if one.file == question["file"]), None)
    if output is None:
        raise InputError(f"These results no longer hold {question['file']}.")
    layer, point = result.layer(output), shapely.from_wkt(question["shape"])
    around = densified(_layer(point.buffer(question["reach"]), question)).to_crs(layer.crs).make_valid().iloc[0]
    near = layer[layer.intersects(around)] if around.area < float("inf") else layer[:0]
    if near.empty:
        raise InputError(f"Nothing of “{output.label}” lies there.")
    row = near.iloc[[shapely.distance(near.geometry.to_numpy(), around.centroid).argmin()]]
    name = str(row.iloc[0][output.years.key if output.years else "site"])
    outline = densified(row).to_crs(question["crs"]).iloc[0]
    return {"title": name, "outline": outline.wkt, **asdict(_of_feature(result, output, row, name, question))}


def _of_feature(
    result: SavedResult, output: Output, row: gpd.GeoDataFrame, name: str, question: dict[str, Any]
) -> Answer:
    if result.draws is None or not (output.file == ROUTES or "region" in row):
        return from_tables.of_feature(result, output, pd.Series(row.iloc[0]))
    fit = result.fit
    period = _period(fit.years, question)
    if isinstance(fit, PopulationFit):
        if output.file == ROUTES:
            return from_population.of_route(fit, name, period)
    elif name in set(fit.strata["stratum"]):
        return from_trajectories.of_stratum(fit, name, period)
    return _of_polygon(fit, row[["geometry"]], period)


def _of_polygon(fit: PopulationFit | TrajectoriesFit, polygon: gpd.GeoDataFrame | None, period: Period) -> Answer:
    if isinstance(fit, PopulationFit):
        return from_population.of_polygon(fit, polygon, period)
    return from_trajectories.of_polygon(fit, polygon, period)


def _period(years: tuple[int, ...], question: dict[str, Any]) -> Period:
    first, last = sorted(checked_year(year, years) for year in question.get("period") or (years[0], years[-1]))
    return first, last


def _layer(shape: shapely.Geometry, question: dict[str, Any]) -> gpd.GeoDataFrame:
    try:
        return gpd.GeoDataFrame(geometry=[shape], crs=question.get("crs") or "none")
    except CRSError:
        raise InputError("That place has no coordinate system; set one for the project or the layer.") from None
