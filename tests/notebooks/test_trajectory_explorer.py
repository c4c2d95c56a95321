import geopandas as gpd
import pandas as pd
import pytest
import shapely
from matplotlib.colors import to_rgb

import birdpop_core as bp
from birdpop_widgets import TrajectoryExplorer
from birdpop_widgets.explorers.cards import decline_line
from birdpop_widgets.explorers.trend_regions_map import trend_colour


@pytest.fixture(scope="module")
def fit(trajectories_folder):
    return bp.read_trajectories(trajectories_folder)


@pytest.fixture(scope="module")
def regions(inputs, fit, hostile):
    """The first lies far from the strata, the second mostly beside them, and one is named as a stratum is."""
    boxes = [shapely.box(10, 50, 11, 51), shapely.box(-100, 41, -90, 43)]
    others = gpd.GeoDataFrame({"region": ["Abroad", "Plains"]}, geometry=boxes, crs=4326)
    tiles = bp.read_regions(inputs["regions"]).replace({"North": hostile, "South": fit.strata["stratum"].iloc[0]})
    return pd.concat([others.to_crs(tiles.crs), tiles], ignore_index=True)


@pytest.fixture(scope="module")
def run(trajectories_folder, regions, tmp_path_factory):
    options = {"fit": trajectories_folder, "regions": regions, "periods": "2013-2021", "resolution_km": 25}
    return bp.run_tool("trajectory-trends", **options, out=tmp_path_factory.mktemp("trends"))


@pytest.fixture
def explorer(fit, regions):
    return TrajectoryExplorer(fit, regions=regions)


def shapes_of(layer):
    return [shapely.geometry.shape(feature["geometry"]) for feature in layer.data["features"]]


def test_the_numbers_are_those_of_the_tool(explorer, run, page_of):
    trends, indices = (pd.read_csv(run.files[name]) for name in ("trends.csv", "indices.csv"))
    page_of(explorer).control("period").value = (2013, 2021)
    pd.testing.assert_frame_equal(explorer.trends, trends, check_dtype=False)
    for row in trends.itertuples():
        assert explorer.select(row.region)["estimate"] == pytest.approx(row.estimate)
        own = indices[indices["region"] == row.region].reset_index(drop=True)
        pd.testing.assert_frame_equal(explorer.trajectory, own, check_dtype=False)
        page = page_of(explorer)
        assert (
            f"2013 to 2021 {row.estimate:+.1f}% a year 95% interval: {row.lower:+.1f}% to {row.upper:+.1f}%"
            in page.text
        )
        assert (
            f"{row.percent_change:+.1f}% ({row.percent_change_lower:+.1f}% to {row.percent_change_upper:+.1f}%)"
            in page.text
        )
        assert decline_line(row.probability_of_decline) in page.html
        assert ("rests mostly on the neighbours" in page.text) == row.rests_on_neighbours
        assert page.html.count("birdpop-count") == own["observed_mean"].count() < len(own)
        assert "birdpop-smooth" in page.html


def test_the_period_recolours_the_map_and_hatches_unsure_trends(explorer):
    colours, hatching = explorer.map.layers[:2]
    seen = []
    for period in (None, (2020, 2022)):
        explorer.update(period=period)
        rows = explorer.trends.query("kind == 'region'")
        seen.append([feature["properties"]["style"]["fillColor"] for feature in colours.data["features"]])
        assert seen[-1] == [trend_colour(percent) for percent in rows["estimate"]]
        unsure = rows["lower"] * rows["upper"] <= 0
        assert shapes_of(hatching) == [shape for shape, held in zip(shapes_of(colours), unsure, strict=True) if held]
        assert 0 < unsure.sum() < len(rows)
    assert seen[0] != seen[1]
    (red, _, blue), (rising_red, _, rising_blue) = (to_rgb(trend_colour(percent)) for percent in (-3, 3))
    assert red > blue and rising_blue > rising_red


def test_a_click_chooses_the_region_under_it(explorer, regions):
    colours = explorer.map.layers[0]
    polygons = regions.set_index("region").to_crs(4326).geometry
    for feature, shape in zip(colours.data["features"], shapes_of(colours), strict=True):
        colours._handle_mouse_events(None, {"event": "click", "id": feature["id"]}, [])
        assert polygons[explorer.region.removesuffix(" (region)")].contains(shape.representative_point())
    assert len(colours.data["features"]) == len(regions) - 1


def test_ground_outside_the_strata_is_neither_coloured_nor_given_a_trend(explorer, page_of):
    share = explorer.select("Plains")["area_share"]
    text = page_of(explorer).text
    assert f"Only {share:.0%} of the region lies in the fitted strata" in text
    assert "No result for 1 region outside the fitted strata: Abroad" in text
    (outline,), coloured = shapes_of(explorer.map.layers[-1]), shapes_of(explorer.map.layers[0])[0]
    assert coloured.area / outline.area == pytest.approx(share, abs=0.01)


def test_the_ends_of_the_period_stay_apart(explorer, page_of):
    slider = page_of(explorer).control("period")
    for dropped, kept in [((2024, 2024), (2023, 2024)), ((2008, 2024), (2008, 2024)), ((2008, 2008), (2008, 2009))]:
        slider.value = dropped
        assert explorer.period == tuple(explorer.trend[["from", "to"]]) == kept


def test_it_opens_on_an_object_a_run_or_a_folder_and_its_code_repeats_it(fit, regions, run, trajectories_folder, shell):
    shell.user_ns.update(thrush=fit, done=run, states=regions)
    stratum = fit.strata["stratum"].iloc[0]
    for explorer, name in [
        (TrajectoryExplorer(fit, regions=regions), f"{stratum} (region)"),
        (TrajectoryExplorer(run, period=(2010, 2015)), "Plains"),  # A run brings its regions.
        (TrajectoryExplorer(trajectories_folder), stratum),
    ]:
        trend = explorer.select(name)
        exec(explorer.code, scope := dict(shell.user_ns))
        again = scope["trends"].set_index("region").loc[name.removesuffix(" (region)")]
        assert again.to_dict() == pytest.approx(trend.drop("region").to_dict())


def test_what_cannot_be_done_is_refused(explorer, fit, population_folder):
    for attempt, words in [
        (lambda: explorer.select("Plain"), "Did you mean 'Plains'"),
        (lambda: explorer.select("Abroad"), "no stratum or region 'Abroad' with a trend"),
        (lambda: explorer.update(period=(2000, 2020)), "within 2008 to 2024"),
        (lambda: TrajectoryExplorer(fit, period=(2020, 2010)), "a first and a later last year"),
        (lambda: TrajectoryExplorer(population_folder), "a folder that trajectories wrote"),
        (lambda: TrajectoryExplorer(fit.strata), "not a GeoDataFrame"),
    ]:
        with pytest.raises(bp.InputError, match=words):
            attempt()
    assert (explorer.region, explorer.period) == ("all", (2008, 2024))


def test_names_stay_text_and_never_reach_the_map(explorer, hostile, page_of):
    explorer.select(hostile)
    page = page_of(explorer)
    assert page.text.count(hostile) == 2  # the card and the code
    assert "<img" not in page.html + str([layer.get_state() for layer in explorer.map.layers])


@pytest.mark.parametrize(("probability", "words"), [(1, "over 99%"), (0.99, ">99%<"), (0.4, "40%"), (0, "under 1%")])
def test_a_decline_is_never_called_certain(probability, words):
    assert words in decline_line(probability)
