import geopandas as gpd
import pandas as pd
import pytest
from shapely import box

from birdpop_core.errors import DataError
from birdpop_core.simulate.trending_counts import simulate_route_counts
from birdpop_core.tools.frame.run import run_tool
from birdpop_core.trends.ml_index.fit import fit_ml_index
from birdpop_core.trends.ml_index.regions import fit_ml_index_by_region

COUNTS, SITES = simulate_route_counts(60, range(2001, 2011))
SHAPES = {"west $x^$": box(-81, 43, -79, 49), "east": box(-79, 43, -77.5, 49), "sea": box(-60, 40, -59, 41)}
REGIONS = gpd.GeoDataFrame({"region": list(SHAPES)}, geometry=list(SHAPES.values()), crs=4326).to_crs(3857)
WEST = SITES.loc[SITES["longitude"] < -79, "site"]


def test_a_region_equals_its_routes_fitted_alone():
    fit = fit_ml_index_by_region(COUNTS, SITES, REGIONS)
    alone = fit_ml_index(COUNTS[COUNTS["site"].isin(WEST)], SITES)
    west, _, sea = fit.regions.itertuples()
    assert (west.trend, west.se, west.routes_used) == (alone.trend.estimate, alone.trend.se, len(WEST))
    assert pd.isna(sea.trend) and "No surveyed route" in sea.note
    assert fit.indices.groupby("region").size().to_dict() == {"west $x^$": 10, "east": 10}
    assert any("outside every region" in sentence for sentence in fit.warnings)


def test_a_route_just_outside_joins_the_nearest_region():
    used = [
        fit_ml_index_by_region(COUNTS, SITES, REGIONS.head(1), snap_km=reach).regions["routes_used"][0]
        for reach in (0, 1000)
    ]
    assert used == [len(WEST), len(SITES)]


def test_a_region_without_the_species_keeps_its_row_and_reason():
    counts = COUNTS.assign(count=COUNTS["count"].where(COUNTS["site"].isin(WEST), 0))
    fit = fit_ml_index_by_region(counts, SITES, REGIONS)
    assert "never counted" in fit.regions["note"][1]
    assert fit.summary() == {"regions_fitted": 1, "regions_left_out": 2}


def test_regions_elsewhere_are_refused():
    with pytest.raises(DataError, match="any region"):
        fit_ml_index_by_region(COUNTS, SITES, REGIONS.tail(1))


def test_the_tool_writes_the_whole_area_and_a_layer_of_regions(tmp_path):
    land = gpd.GeoDataFrame(geometry=[box(-80, 44.5, -70, 50)], crs=4326)
    run_tool("ml-index", counts=COUNTS, sites=SITES, regions=REGIONS, land=land, out=tmp_path)
    layer = gpd.read_file(tmp_path / "regions.gpkg")
    assert layer["trend"][0] == pytest.approx(
        fit_ml_index(COUNTS[COUNTS["site"].isin(WEST)], SITES, land=land).trend.estimate
    )
    whole = fit_ml_index(COUNTS, SITES, land=land).indices["index"]
    assert pd.read_csv(tmp_path / "indices.csv")["index"].tolist() == pytest.approx(whole.tolist())
    assert whole.tolist() != pytest.approx(fit_ml_index(COUNTS, SITES).indices["index"].tolist())
