import json
import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

from birdpop_core import fit_surface
from birdpop_core.tools.frame.run import run_tool


@pytest.fixture
def survey(tmp_path):
    """Simulated counts that fall by 4% a year in the west and rise by as much in the east."""
    random = np.random.default_rng(0)
    sites = pd.DataFrame({"site": [f"r{n}" for n in range(50)], "longitude": random.uniform(-90, -80, 50)})
    sites["latitude"] = random.uniform(38, 44, 50)
    counts = sites.merge(pd.DataFrame({"year": range(2000, 2020)}), how="cross")
    counts["count"] = random.poisson(15 * np.exp(0.008 * (counts["longitude"] + 85) * (counts["year"] - 2010)))
    sites.to_csv(tmp_path / "sites.csv", index=False)
    counts[["site", "year", "count"]].to_csv(tmp_path / "counts.csv", index=False)
    return {"counts": tmp_path / "counts.csv", "sites": tmp_path / "sites.csv"}


def test_trend_surface_finds_the_pattern_and_equals_its_two_steps(survey, tmp_path):
    mask = gpd.GeoDataFrame(geometry=[shapely.box(-89.5, 39, -80.5, 43)], crs=4326)
    targets = pd.DataFrame({"site": ["west", "east"], "longitude": [-89, -81], "latitude": 41})
    options = {"mask": mask, "resolution_km": 15, "predict_at": targets}
    whole = run_tool("trend-surface", out=tmp_path / "whole", **survey, **options)
    trends = run_tool("route-trends", out=tmp_path / "trends", **survey)
    steps = run_tool(
        "smooth", out=tmp_path / "steps", points=trends.files["trends.gpkg"], value="Trend", se="SE", **options
    )

    assert set(whole.files) == {*trends.files, *steps.files, "trend.tif", "trend.qml", "sign.gpkg", "sign.qml"}
    assert whole.summary()["spatial_pattern"] is True
    predictions = pd.read_csv(whole.files["predictions.csv"])
    assert predictions["mean"].tolist() == pytest.approx([-0.032, 0.032], abs=0.006)
    pd.testing.assert_frame_equal(predictions, pd.read_csv(steps.files["predictions.csv"]))
    with rasterio.open(whole.files["surface.tif"]) as raster:
        assert raster.descriptions == ("mean", "sd", "probability_of_decline") and raster.res == (15_000, 15_000)
        places = gpd.points_from_xy([-89, -81, -85], [41, 41, 43.4], crs=4326).to_crs(raster.crs)
        west, east, outside = raster.sample(zip(places.x, places.y, strict=True), masked=True)
    assert west[2] > 0.99 and east[2] < 0.01 and outside.mask.all()


def test_the_trend_is_mapped_in_percent_with_its_doubt_and_reported(survey, tmp_path):
    hostile = r"<img src=x onerror=alert(1)> $\frac$"
    counts = pd.read_csv(survey["counts"]).assign(species=hostile)
    run = run_tool("trend-surface", out=tmp_path, **survey | {"counts": counts}, resolution_km=15, level=0.9)
    with rasterio.open(run.files["surface.tif"]) as slopes, rasterio.open(run.files["trend.tif"]) as percents:
        (mean, sd, probability), found = slopes.read(), percents.read()
        assert percents.descriptions == ("estimate", "lower", "upper", "probability_of_decline")
    expected = [*(100 * (np.exp(mean + z * sd) - 1) for z in (0, -1.64485, 1.64485)), probability]
    np.testing.assert_allclose(found, expected, atol=1e-4)

    signs, summary = gpd.read_file(run.files["sign.gpkg"]).set_index("sign"), run.summary()
    assert signs.is_valid.all() and (signs.area / 1e6).tolist() == pytest.approx(signs["area_km2"].tolist())
    assert signs["share"]["declining"] == pytest.approx(summary["share_declining"])
    assert signs["share"].sum() == pytest.approx(1)
    assert signs.centroid.x.sort_values().index.tolist() == ["declining", "uncertain", "increasing"]

    report = run.files["report.html"].read_text(encoding="utf-8")
    assert all(words in report for words in ("&lt;img src=x", "2000 to 2019", f"{summary['share_declining']:.0%}"))
    assert re.findall(r"(?:src|href)=\"(?!data:)|<script|<link|<img src=x", report) == []
    assert run.plot().axes[0].get_title("left").endswith("$: trend, 2000\N{EN DASH}2019")


def test_a_table_with_gaps_and_no_ids_is_smoothed(survey, cli, tmp_path):
    table = pd.read_csv(survey["sites"]).drop(columns="site")
    table.assign(**{"Wing length": table["latitude"].mask(table.index == 2)}).to_csv(
        tmp_path / "wings.csv", index=False
    )
    options = ("--value", "Wing length", "--method", "gam", "--basis", 10, "--resolution-km", 50)
    assert cli("smooth", "--points", tmp_path / "wings.csv", *options, "--out", tmp_path / "out").status == 0
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["points"] == 49 and any(sentence.endswith("(1): 3.") for sentence in summary["warnings"])
    fitted = pd.read_csv(tmp_path / "out/fitted.csv")
    assert np.allclose(fitted["mean"], fitted["latitude"])


@pytest.mark.parametrize("method", ["gp", "gam"])
def test_one_stray_site_is_named_and_changes_neither_grid_nor_map(survey, method):
    points = pd.read_csv(survey["sites"]).assign(value=lambda table: np.sin(table["longitude"] / 2))
    stray = pd.DataFrame({"site": ["lost"], "longitude": 85.0, "latitude": 41.0, "value": 0.5})
    clean, spoilt = (
        fit_surface(table, value="value", method=method, basis=20) for table in (points, pd.concat([points, stray]))
    )
    assert any("lost (longitude 85," in sentence for sentence in spoilt.warnings)
    np.testing.assert_allclose(spoilt.raster[0], clean.raster[0], atol=0.05)


def test_too_few_points_leave_no_results(survey, cli, tmp_path):
    pd.read_csv(survey["sites"])[:4].to_csv(survey["sites"], index=False)
    done = cli("trend-surface", "--counts", survey["counts"], "--sites", survey["sites"], "--out", tmp_path / "out")
    assert done.status == 2 and "Too few points" in done.stderr
    assert not (tmp_path / "out").exists()
