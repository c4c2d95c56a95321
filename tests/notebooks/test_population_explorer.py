import threading
from collections import Counter
from dataclasses import astuple

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import birdpop_core as bp
from birdpop_core.abundance import route_buffers
from birdpop_core.spatial.zonal import Zones
from birdpop_core.tools.calibrate import CalibrateOptions
from birdpop_widgets import PopulationExplorer
from birdpop_widgets.explorers import population_steps

TRIANGLE = shapely.Polygon([(-90.5, 43.1), (-87, 42.8), (-88.1, 40.7)])


@pytest.fixture
def explorer(inputs):
    return PopulationExplorer(**inputs)


def estimate_in(table):
    return bp.Estimate(*table.iloc[0][["estimate", "lower", "upper"]])


def test_the_numbers_are_exactly_the_tools(inputs, tmp_path):
    # Bounds in the table, which a typed distance must drop.
    factors = pd.read_csv(inputs["factors"]).assign(distance_lower_m=180, distance_upper_m=210)
    options = inputs | {"factors": factors, "level": 0.9, "seed": 4}
    explorer = PopulationExplorer(**options)
    changes = [
        {},
        {"buffer_m": 400, "from_year": 2003, "to_year": 2004, "distance_m": 125, "time_factor": 1.2},
        {"method": "ratio", "detection": "edr", "edr_m": 120},
    ]
    for change in changes:
        explorer.update(**change)
        options |= change
        run = bp.run_tool("calibrate", **options, out=tmp_path)
        assert explorer.population == run.result.population
        assert explorer.select("North") == estimate_in(run.result.regions.query("region == 'North'"))
        assert explorer.calibration.warnings == run.result.calibration.warnings


def test_a_drawn_polygon_keeps_the_edges_of_the_screen(explorer, inputs, draw, page_of):
    draw(explorer, TRIANGLE)
    area = gpd.GeoSeries([TRIANGLE], crs=4326).to_crs(3857)
    expected = estimate_in(explorer.calibration.totals(bp.read_abundance(inputs["abundance"]), area))
    assert explorer.area_population == expected
    assert f"Drawn area {round(expected.estimate, -2):,.0f} birds" in page_of(explorer).text


def test_the_code_repeats_each_kind_of_area(explorer, draw, shell, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    overlapping = [shapely.box(-90, 41, -88, 42), shapely.box(-89, 41.5, -87, 43)]
    shell.user_ns["reserves"] = reserves = gpd.GeoSeries(overlapping, crs=4326).to_crs(5070)
    explorer.update(pair_factor=1.3, from_year=2021)
    for choose in (
        lambda: draw(explorer, TRIANGLE),
        lambda: explorer.select("South"),
        lambda: explorer.select(reserves),
    ):
        choose()
        exec(explorer.code, scope := dict(shell.user_ns))
        assert scope["population"] == explorer.population
        # A region alone is summed in another order than one among several.
        assert astuple(estimate_in(scope["birds"]))[:3] == pytest.approx(
            astuple(explorer.area_population)[:3], rel=1e-14
        )
    assert explorer.area.area.sum() == pytest.approx(reserves.union_all().area)


def test_only_what_changed_is_recomputed(explorer, monkeypatch):
    calls = Counter()

    def count(owner, name):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given, **named: calls.update([name]) or original(*given, **named))

    def work_of(**change):
        before, picture = explorer.area_population, explorer.map.layers[0].url
        calls.clear()
        explorer.update(**change)
        assert explorer.area_population != before and explorer.map.layers[0].url != picture
        return dict(calls)

    for name in ("calibrate", "find_range"):
        count(population_steps, name)
    count(route_buffers, "buffers_of")
    count(CalibrateOptions, "read_abundance")
    count(Zones, "sums")
    explorer.select("North")
    assert calls == {"sums": 1}
    assert work_of(pair_factor=1.2) == {}
    assert work_of(from_year=2020) == {"calibrate": 1}
    assert work_of(buffer_m=5000) == {"buffers_of": 1, "sums": 1, "calibrate": 1}
    assert work_of(buffer_m=1000) == {}
    assert any("R026" in sentence for sentence in explorer.calibration.warnings)


def test_a_newer_change_overtakes_one_in_progress(explorer, page_of, monkeypatch):
    before, original = explorer.population, route_buffers.buffers_of
    reached, released = threading.Event(), threading.Event()

    def slow(*given, **named):
        reached.set()
        released.wait(120)
        return original(*given, **named)

    monkeypatch.setattr(route_buffers, "buffers_of", slow)
    box = page_of(explorer).control("option-buffer_m")
    box.value = "9000"
    assert reached.wait(120) and page_of(explorer).control("stale")
    box.value = "1000"
    released.set()
    assert explorer.population == before and not page_of(explorer).control("stale")
    assert "R026, R061 and R086" in page_of(explorer).text


def test_a_refusal_takes_the_old_numbers_away(explorer, page_of):
    before, box = explorer.select("North"), page_of(explorer).control("option-pair_factor")
    box.value = "7"
    with pytest.raises(bp.InputError, match="between 1 and 2"):
        _ = explorer.population
    shown = page_of(explorer).text
    assert "must lie between 1 and 2" in shown and "interval:" not in shown and "Birds per km²" not in shown
    box.value = ""
    assert explorer.area_population == before and "must lie" not in page_of(explorer).text


def test_missing_data_is_not_zero_birds(explorer, draw, page_of):
    draw(explorer, shapely.box(10, 50, 11, 51))
    assert explorer.area_population is None and "No estimate" in page_of(explorer).text
    explorer.select("North")
    assert "7% has no data and is not counted" in page_of(explorer).text


def test_what_cannot_be_done_is_refused(explorer, inputs):
    before = explorer.population
    for attempt, words in [
        (lambda: explorer.select("Nort"), "Did you mean 'North'"),
        (lambda: explorer.select(TRIANGLE), "not a Polygon"),
        (lambda: explorer.select(gpd.GeoSeries([TRIANGLE])), "no CRS"),
        (lambda: explorer.update(buffer_m=400, from_year=1950), "from 2000 to 2024"),
        (lambda: explorer.update(edr_m=100), "change detection too"),
        (lambda: explorer.update(seed=1), "make a new one"),
        (lambda: PopulationExplorer(**inputs, year=2020), "add by_year=True"),
        (lambda: PopulationExplorer(**inputs | {"factors": explorer.calibration.factors}), "a path or a DataFrame"),
    ]:
        with pytest.raises(bp.InputError, match=words):
            attempt()
    assert explorer.population == before
    assert [explorer.fit, explorer.year, explorer.period, explorer.trajectory, explorer.change] == [None] * 5


def test_names_stay_text_and_never_reach_the_map(inputs, hostile, page_of):
    explorer = PopulationExplorer(
        counts=pd.read_csv(inputs["counts"]).replace({"R026": hostile, "Simulated Thrush": hostile}),
        routes=gpd.read_file(inputs["routes"]).replace({"R026": hostile}),
        regions=gpd.read_file(inputs["regions"]).replace({"North": hostile}),
        factors=pd.read_csv(inputs["factors"]).assign(species=hostile),
        abundance=bp.read_abundance(inputs["abundance"]),
    )
    explorer.select(hostile)
    page = page_of(explorer)
    assert page.text.count(hostile) == 5  # the title, both cards, a warning and the code
    assert "<img" not in page.html + str([layer.get_state() for layer in explorer.map.layers])
