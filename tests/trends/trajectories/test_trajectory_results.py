import io
import json
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

import birdpop_core as bp


def boxes(**corners):
    return gpd.GeoDataFrame(
        {"region": list(corners)}, geometry=[shapely.box(*box) for box in corners.values()], crs=4326
    )


def test_regions_weigh_strata_by_ground_area_draw_by_draw(fit, halves):
    strata, regions = fit.indices(), fit.indices(regions=halves.to_crs(3857))
    west = fit.strata["area_km2"].to_numpy() * np.tile([1, 0.5, 0], 3)
    assert regions.regions == ("west", "east", "all")
    np.testing.assert_allclose(regions.draws[0], np.tensordot(west / west.sum(), strata.draws[:9], 1), rtol=1e-4)
    np.testing.assert_allclose(regions.draws[:2].mean(axis=0), strata.draws[9], rtol=1e-4)


def test_trends_come_from_the_smooth_where_there_is_one(fit):
    index, trend = fit.indices(), fit.trends([(2002, 2012)]).iloc[0]
    assert ("smooth" in index.table()) == (fit.model == "gamye")
    draws = (index.smooth_draws if fit.model == "gamye" else index.draws)[0]
    ratios = draws[12] / draws[2]
    assert trend["estimate"] == pytest.approx(100 * (np.median(ratios) ** 0.1 - 1), abs=1e-3)
    assert trend["probability_of_decline_30"] == (ratios < 0.7).mean()


def test_the_default_periods_are_the_span_and_the_last_ten_years(fit):
    assert fit.trends()[["from", "to"]].drop_duplicates().to_numpy().tolist() == [[2000, 2015], [2005, 2015]]
    with pytest.raises(bp.InputError, match="2000 to 2015"):
        fit.trends([(1990, 2015)])


def test_sites_are_those_surveyed_in_the_region_and_period(fit, survey, halves):
    west = fit.sites.loc[fit.sites.geometry.x < -101, "site"]
    surveys = survey.counts[survey.counts["site"].isin(west) & (survey.counts["year"] <= 2002)]
    row = fit.trends([(2000, 2002)], halves).iloc[0]
    assert (row["sites"], row["surveys"]) == (surveys["site"].nunique(), len(surveys))
    assert row["sites"] < len(west)


def test_a_region_outside_has_no_result_and_one_without_sites_rests_on_neighbours(fit):
    regions = boxes(sliver=(-98.001, 36, -90, 42), speck=(-101, 39, -100.999, 39.001), across=(-100, 36, -94, 42))
    with pytest.warns(bp.BirdpopWarning, match="No result for 1 region outside the fitted strata: sliver"):
        trends = fit.trends([(2000, 2015)], regions).set_index("region")
    assert trends["rests_on_neighbours"].to_dict() == {"speck": True, "across": False, "all": False}
    assert trends.loc["across", "area_share"] == pytest.approx(1 / 3)
    with pytest.raises(bp.DataError, match="No region overlaps"):
        fit.indices(boxes(far=(0, 0, 1, 1)))


@pytest.mark.parametrize("model", ["first-difference", "gamye"])
def test_a_stratum_rests_on_its_neighbours_in_the_years_that_it_lacks(model, fit_of):
    survey = bp.simulate_trajectories(strata_across=3, years=20, sites_each=25, trend_sd=0.05, mean_count=10)
    middle = survey.counts["site"].isin(survey.sites.query("stratum == 'stratum 5'")["site"])
    fit = fit_of(survey.counts[~middle | (survey.counts["year"] < 2008)], survey.sites, survey.strata, model=model)
    trends = fit.trends([(2000, 2007), (2009, 2019)])
    assert trends.query("rests_on_neighbours")[["region", "from", "sites"]].to_numpy().tolist() == [
        ["stratum 5", 2009, 0]
    ]


def test_the_own_share_is_how_far_a_refit_follows_the_own_counts(fit_of):
    survey = bp.simulate_trajectories(strata_across=4, years=12, sites_each=5, mean_count=8, step_sd=0.04, seed=1)
    counts = survey.counts.drop(columns="observer")
    own = counts["site"].isin(survey.sites.query("stratum == 'stratum 6'")["site"])
    rise = np.exp(0.02 * (counts["year"].clip(2005, 2011) - 2006))

    def trend(factor):
        fit = fit_of(
            counts.assign(count=counts["count"] * factor), survey.sites, survey.strata, min_sites=1, draws=4000
        )
        return fit.trends([(2005, 2011)]).set_index("region").loc["stratum 6"]

    by_own, by_all = (trend(up)["estimate"] - trend(1 / up)["estimate"] for up in (rise.where(own, 1), rise))
    assert trend(1)["own_share"] == pytest.approx(by_own / by_all, abs=0.1)


def test_the_surface_is_smooth_and_follows_the_strata(fit):
    surface, trends = fit.surface([(2000, 2015)]), fit.trends([(2000, 2015)])[:9]
    assert list(surface["band"]) == [
        f"{name}_2000_2015" for name in ("estimate", "lower", "upper", "probability_of_decline")
    ]
    estimate, lower, upper, decline = surface.to_numpy()
    mapped = np.isfinite(estimate)
    assert (lower[mapped] < estimate[mapped]).all()
    assert (decline[upper < 0] >= 0.975).all()
    spread = np.ptp(trends["estimate"])
    assert np.nanmax(np.abs(np.diff(estimate))) < spread / 20
    west, south, *_ = fit.strata.bounds.to_numpy().T
    x, y = Transformer.from_crs(4326, surface.rio.crs, always_xy=True).transform(west + 1, south + 1)
    at_centres = np.array([surface.sel(x=one, y=other, method="nearest")[:3] for one, other in zip(x, y, strict=True)])
    assert np.abs(at_centres - trends[["estimate", "lower", "upper"]].to_numpy()).max() < spread / 4
    assert mapped.sum() * abs(surface.rio.transform().determinant) / 1e6 < 1.03 * fit.strata["area_km2"].sum()


def test_the_surface_keeps_to_land_and_to_a_mask(fit_of, survey):
    """The survey is moved onto the western Great Lakes."""
    sites, strata = (layer.set_geometry(layer.translate(13, 6)) for layer in (survey.sites, survey.strata))
    fit = fit_of(sites=sites, strata=strata)

    def mapped(surface, *place):
        x, y = Transformer.from_crs(4326, surface.rio.crs, always_xy=True).transform(*place)
        return bool(np.isfinite(surface[0].sel(x=x, y=y, method="nearest")))

    lake, land = (-87, 43.5), (-89.5, 44)
    clipped, kept = (fit.surface(water=water, max_distance_km=0) for water in ("clip", "keep"))
    assert [mapped(surface, *place) for surface in (clipped, kept) for place in (lake, land)] == [
        False,
        True,
        True,
        True,
    ]
    masked = fit.surface(mask=boxes(range=(-90, 43, -89, 44)), max_distance_km=0, resolution_km=2)
    assert np.isfinite(masked[0]).sum() * 4 == pytest.approx(8990, rel=0.02)


def test_any_region_can_be_plotted(fit, halves):
    axes = fit.plot("west", halves).axes[0]
    np.testing.assert_allclose(axes.lines[0].get_ydata(), fit.indices(halves).estimate[0])
    assert "stratum 2" in fit.plot("stratum 2").axes[0].get_title("left").lower()
    with pytest.raises(bp.InputError, match="Did you mean 'stratum"):
        fit.plot("Stratum 2")


def test_a_saved_fit_gives_the_same_results(fit, halves, tmp_path):
    bp.write_trajectories(tmp_path / "fit.npz", fit)
    again = bp.read_trajectories(tmp_path / "fit.npz")
    pd.testing.assert_frame_equal(again.trends([(2003, 2009)], halves), fit.trends([(2003, 2009)], halves))
    assert again.summary() == fit.summary()
    assert again.surface(resolution_km=20).equals(fit.surface(resolution_km=20))


def test_format_1_opens():
    """The file is a fit of `simulate_trajectories(strata_across=2, years=5, sites_each=6)`, by gamye with 200 draws."""
    fit = bp.read_trajectories(Path(__file__).with_name("format_1.npz"))
    row = fit.trends(regions=boxes(west=(-104, 36, -102, 40))).iloc[0]
    assert row[["estimate", "lower", "upper", "sites", "own_share"]].tolist() == pytest.approx(
        [-0.61, -13.05, 7.29, 12.0, 0.88], abs=0.01
    )


def test_a_later_or_damaged_file_is_refused(fit, tmp_path):
    later = io.BytesIO()
    with zipfile.ZipFile(later, "w") as archive:
        archive.writestr("header.json", json.dumps({"format": 2}))
    bp.write_trajectories(file := tmp_path / "trajectories.npz", fit)
    for content, words in ((file.read_bytes()[:-500], "damaged"), (later.getvalue(), "has format 2")):
        file.write_bytes(content)
        with pytest.raises(bp.InputError, match=words):
            bp.read_trajectories(tmp_path)
