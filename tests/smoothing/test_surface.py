from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer
from scipy.stats import norm

from birdpop_core.errors import Cancelled, DataError, InputError
from birdpop_core.figures.surface_map import ColourScale
from birdpop_core.smoothing.surface import fit_surface, with_shared_error


def smooth(points, **options):
    return fit_surface(points, **{"value": "value", "se": "se", "resolution_km": 60, **options})


def cell(raster, longitude, latitude):
    x, y = Transformer.from_crs(4326, raster.rio.crs, always_xy=True).transform(longitude, latitude)
    return raster.sel(x=x, y=y, method="nearest")


@pytest.fixture(scope="module")
def surface(simulate_points):
    return smooth(simulate_points(), resolution_km=18)


def test_the_raster_holds_the_pattern_in_the_right_place(surface):
    assert surface.raster["band"].values.tolist() == ["mean", "sd", "probability_of_decline"]
    mean, sd, probability = np.transpose([cell(surface.raster, longitude, 41).values for longitude in (-90, -80)])
    assert mean == pytest.approx([1, -1], abs=0.2)
    assert sd == pytest.approx([0.145, 0.178], rel=0.15)
    assert probability == pytest.approx([0, 1], abs=0.001)
    assert surface.validation.pattern and surface.validation.improvement > 0.3 and not surface.warnings


def test_a_cell_is_the_prediction_at_its_centre(surface):
    one = cell(surface.raster, -85, 44)
    at = gpd.GeoDataFrame(geometry=gpd.points_from_xy([one["x"]], [one["y"]]), crs=surface.raster.rio.crs)
    row = surface.predict(at).iloc[0]
    assert one.values == pytest.approx([row["mean"], row["sd"], norm.cdf(0, row["mean"], row["sd"])], abs=1e-6)
    assert row["predictive_sd"] == pytest.approx(np.hypot(row["sd"], surface.smoother.nugget_sd_))


def test_a_shared_error_reaches_the_raster_the_table_and_predictions(surface):
    wider = with_shared_error(surface, 10)
    mean, own_sd, _ = cell(surface.raster, -90, 41).values
    sd = np.hypot(own_sd, 10)
    assert cell(wider.raster, -90, 41).values == pytest.approx([mean, sd, norm.cdf(0, mean, sd)], abs=1e-4)
    assert np.allclose(wider.fitted["sd"], np.hypot(surface.fitted["sd"], 10))
    assert np.allclose(wider.predict(surface.fitted)["sd"], wider.fitted["sd"])


@pytest.mark.parametrize("method", ["gp", "gam"])
def test_noise_is_called_no_pattern(simulate_points, method):
    fits = [smooth(simulate_points(60, signal=0, seed=seed), method=method, basis=20) for seed in range(8)]
    assert sum("no clear spatial pattern" in " ".join(fit.warnings) for fit in fits) >= 7


def test_copies_of_points_do_not_pass_for_a_pattern(simulate_points):
    assert not smooth(pd.concat([simulate_points(40, signal=0)] * 3), se=None).validation.pattern


def test_incomplete_points_are_left_out_and_listed(simulate_points):
    points = simulate_points(40)
    points.loc[1, "value"], points.loc[2, "value"], points.loc[3, "se"] = np.nan, np.inf, np.nan
    points.loc[4, "latitude"] = np.nan
    fit = smooth(points)
    assert fit.fitted["mean"].tolist() == smooth(points.drop([1, 2, 3, 4])).fitted["mean"].tolist()
    assert [sentence.split(": ")[1] for sentence in fit.warnings] == ["p4.", "p1 and p2.", "p3."]
    assert fit.predict(points)["mean"].isna().tolist() == [row == 4 for row in range(40)]


@pytest.mark.parametrize("method", ["gp", "gam"])
@pytest.mark.parametrize(("constant", "probability"), [(-2.0, 1), (0.0, 0.5)])
def test_a_constant_gives_a_flat_surface_and_a_picture(simulate_points, method, constant, probability):
    fit = smooth(simulate_points(8).assign(value=constant), se=None, method=method)
    assert np.nanmin(fit.raster, axis=(1, 2)).tolist() == [constant, 0, probability]
    assert np.nanmax(fit.raster, axis=(1, 2)).tolist() == [constant, 0, probability]
    assert "flat" in fit.warnings[-1]
    fit.plot().draw_without_rendering()


def test_refusals(simulate_points):
    points = simulate_points(20)
    with pytest.raises(DataError, match=r"Too few points.*8 or more.*at 3"):
        smooth(pd.concat([points[:3]] * 5))
    with pytest.raises(DataError, match="Too few points"):
        smooth(points.assign(value=np.nan))
    with pytest.raises(InputError, match="no column 'slope'"):
        smooth(points, value="slope")
    with pytest.raises(InputError, match="'p0', which is not a number"):
        smooth(points, value="site")
    with pytest.raises(InputError, match="below zero at p0"):
        smooth(points.assign(se=-1))
    with pytest.raises(InputError, match="gp or gam"):
        smooth(points, method="kriging")
    with pytest.raises(InputError, match="no places"):
        smooth(points.drop(columns="latitude"))


def test_progress_rises_and_can_cancel(simulate_points):
    shares = []
    smooth(simulate_points(30), progress=lambda share, _: shares.append(share))
    assert np.diff(shares).min() > -1e-12 and len(shares) > 10 and shares[-1] <= 1

    def cancel(share, message):
        raise Cancelled

    with pytest.raises(Cancelled):
        smooth(simulate_points(30), progress=cancel)


def test_colours_diverge_at_zero_fade_with_doubt_and_are_clear_where_blank(surface):
    below, above, unsure, blank = ColourScale(1).colours([-1, 1, -1, np.nan], [0, 0, 1, np.nan])
    assert below[0] > below[2] + 0.3 and above[2] > above[0] + 0.3
    assert np.ptp(unsure[:3]) < 0.1 and blank[3] == 0
    image = surface.colours()
    assert image.rio.crs == surface.raster.rio.crs
    assert np.array_equal(image.sel(band="alpha") == 0, surface.raster[0].isnull())
    red, _, blue, _ = cell(image, -80, 41).values
    assert red > blue


def test_the_picture_shows_every_point_and_keeps_the_name_as_text(surface):
    figure = replace(surface, name=r"$\bad$").plot()
    figure.draw_without_rendering()
    assert any(len(drawn.get_offsets()) == 150 for drawn in figure.axes[0].collections)
    assert "90°W" in [label.get_text() for label in figure.axes[0].get_xticklabels()]
