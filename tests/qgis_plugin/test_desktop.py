"""A newcomer's first hour in the desktop itself, under Xvfb. The tests of this file share one window, in order."""

import json
import re
import zipfile
from datetime import date
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import birdpop_core as bp
from birdpop_core.tools.answering.answer import with_interval
from birdpop_core.tools.frame.registry import all_tools

pytestmark = pytest.mark.xdist_group("qgis")

UTM = "EPSG:32616"
BANDS = ["estimate", "lower", "upper"]
IN_THE_NORTHWEST = (290_000, 4_800_000)


@pytest.fixture(scope="module")
def sample(desktop):
    desktop.window.choose("Open the Sample Project")
    return {"greeting": desktop.window.message(), "jobs": desktop.window.jobs(), **desktop.window.project_layers()}


@pytest.fixture(scope="module")
def population(desktop, sample):
    """The folder of the sample's first job, with the panel open on it."""
    desktop.window.choose("Open the Sample Project")
    assert desktop.window.try_job(0)
    desktop.window.choose("Results Panel")
    desktop.panel.zoom_to("Regions")
    return Path(desktop.panel.read("whole")["folder"])


def fact(seen, name):
    return seen["words"][seen["words"].index(name) + 1]


def test_the_sample_is_in_a_named_crs_and_offers_the_main_jobs(sample):
    assert sample["greeting"][1].startswith("These layers are simulated")
    assert sample["crs"] == UTM
    assert all(is_valid for is_valid, _ in sample["layers"].values())
    assert {sample["layers"][name][1] for name in ("Sites", "Routes", "Regions", "Relative abundance")} == {
        UTM,
        "EPSG:4326",
    }
    assert [job[:2] for job in sample["jobs"]] == ["1.", "2.", "3.", "4.", "5."]


def test_the_toolbox_follows_the_questions_with_the_main_jobs_first(desktop):
    groups = desktop.window.toolbox()
    assert [name.partition(" ")[2] for name in groups] == list(
        dict.fromkeys(tool.group.question for tool in all_tools())
    )
    titles = [name.partition(" ")[2] for names in groups.values() for name in names]
    assert titles == [tool.title for tool in all_tools()]
    assert titles[0] == "Population in every place and year"


def test_a_dialog_opens_with_required_layers_alone(desktop, sample):
    arguments = desktop.window.untouched_arguments()
    for tool in all_tools():
        required = {one.flag for one in tool.parameters if one.required}
        assert {word.partition("=")[0] for word in arguments[tool.name]} <= required, tool.name
    assert [Path(word).name for word in arguments["population"]] == ["counts.csv", "routes.gpkg", "abundance.tif"]


def test_dialogs_say_what_will_happen_and_help_opens_the_tools_page(desktop, sample):
    seen = desktop.window.read_dialog("calibrate")
    assert seen["controls"]["FROM_YEAR"] == ["Default: use the last ten years", None]
    assert seen["controls"]["DETECTION"] == ["Detection distance and time of day (pif)", "pif"]
    assert "Detection factors (needed, unless typed below)" in seen["labels"]
    assert desktop.window.after_the_arrow("calibrate", "FROM_YEAR") == date.today().year
    page = Path(desktop.window.pages_opened()[-1])
    assert "<h1" in page.read_text(encoding="utf-8").partition("<code>calibrate</code>")[0]
    assert desktop.window.read_dialog("trim")["controls"]["MODEL"] == ["Default: 2, slopes between changepoints", None]
    again = desktop.window.read_dialog("population", {"DETECTION": "edr", "YEAR": 2010.0})["controls"]
    assert again["DETECTION"] == ["Effective detection radius and availability (edr)", "edr"]
    assert again["YEAR"] == ["2010", 2010]


def test_the_modeler_keeps_stored_values_and_takes_no_layer(desktop, sample):
    stored = {"DETECTION": "edr", "METHOD": "ratio", "FROM_YEAR": 2005}
    step = desktop.window.edit_step("calibrate", stored)
    assert "Effective detection radius and availability (edr)" in step["shown"]
    assert stored.items() <= step["stored"].items()
    new = desktop.window.edit_step("calibrate", None)["stored"]
    assert not any(new.get(name) for name in ("COUNTS", "ROUTES", "ABUNDANCE", "FACTORS", "REGIONS")), new


def test_the_first_job_gives_a_styled_map_and_its_headline_stays_on_top(desktop, population):
    assert next(iter(desktop.legend.groups().values())) == [
        "Population by region (outlines)",
        "Birds per km²",
        "Birds per km² by year",
        "Change in percent",
        "Population by region",
        "Totals by year",
        "Changes",
    ]
    assert desktop.legend.ticked()[:3] == ["Population by region (outlines)", "Birds per km²", "Sites"]
    desktop.window.say_task_complete()
    assert desktop.window.message()[1].startswith("population: ")
    assert [line for line in desktop.window.log() if line.startswith(("OGR", "GDAL", "Python"))] == []


def test_the_panel_opens_on_the_whole_and_opens_the_report(desktop, population):
    total = bp.read_summary(population)["population"]
    assert fact(desktop.panel.read(), "Birds in 2024") == with_interval(total.values())
    desktop.panel.press("Open the Report")
    assert desktop.window.pages_opened()[-1] == str(population / "report.html")


def test_a_click_on_a_region_shows_its_years_and_its_counts(desktop, population):
    desktop.panel.choose_clickable("Population by region")
    desktop.panel.click(*IN_THE_NORTHWEST)
    seen = desktop.panel.read("region")
    years = pd.read_csv(population / "regions_by_year.csv").query("region == 'Northwest'")
    birds, counts = seen["charts"]
    assert seen["words"][0] == "Northwest"
    for part, column in zip(("values", "lower", "upper"), BANDS):
        assert birds[part] == pytest.approx(years[column].tolist(), rel=1e-4)
    assert len(counts["counts"]) == len(years)


def test_a_click_on_a_route_shows_its_counts(desktop, population, samples):
    desktop.panel.choose_clickable("Routes used")
    route = gpd.read_file(samples / "routes.gpkg").to_crs(UTM).set_index("site").geometry["R001"]
    desktop.panel.click(*route.interpolate(0.5, normalized=True).coords[0])
    seen = desktop.panel.read("route")
    counts = pd.read_csv(samples / "counts.csv").query("site == 'R001'").set_index("year")["count"].to_dict()
    (chart,) = seen["charts"]
    assert seen["words"][0] == "R001"
    assert {year: count for year, count in zip(chart["years"], chart["counts"]) if count is not None} == counts
    assert all(low < value < high for low, value, high in zip(chart["lower"], chart["values"], chart["upper"]))


def test_a_drawn_polygon_has_the_numbers_of_the_library_in_any_period(desktop, population):
    desktop.panel.press("Draw a Polygon")
    corners = [
        desktop.panel.click(x, y) for x, y in ((250e3, 4650e3), (480e3, 4560e3), (520e3, 4800e3), (330e3, 4870e3))
    ]
    desktop.panel.click(*corners[-1], right=True)
    desktop.panel.set_period(2005, 2020)
    seen = desktop.panel.read("polygon")
    fit, polygon = bp.read_population(population), gpd.GeoSeries([shapely.Polygon(corners)], crs=UTM)
    assert fact(seen, "Birds in 2020") == with_interval(fit.totals(polygon, 2020).iloc[0][BANDS])
    change = fit.changes([(2005, 2020)], polygon).iloc[0][BANDS]
    assert fact(seen, "Change, 2005 to 2020") == with_interval(change, " birds", signed=True)


def test_selected_polygons_are_taken_together(desktop, population):
    desktop.panel.set_period(2000, 2024)
    desktop.panel.select("Regions", "region LIKE 'South%'")
    desktop.panel.press("Use the Selection")
    seen = desktop.panel.read("selection")
    regions = pd.read_csv(population / "regions.csv").query("region.str.startswith('South')")
    assert seen["words"][0] == "3 selected in Regions"
    assert seen["charts"][0]["values"][-1] == pytest.approx(regions["estimate"].sum(), rel=1e-3)
    desktop.panel.select("Regions", "false")
    desktop.panel.press("Whole")


def test_one_action_makes_a_print_layout(desktop, population):
    desktop.window.choose("Make a Print Layout")
    desktop.panel.read()
    layout = desktop.panel.newest_layout()
    assert layout["is_open"]
    assert layout["title"] == "Simulated Thrush: Birds per km², 2024"
    assert layout["legend"] == ["Birds per km²"]
    assert "Relative abundance" not in layout["layers"]
    assert layout["credits"].startswith("These data are simulated. Estimated with birdpop")
    assert 0.04 < 1000 * layout["km_a_segment"] / layout["map_width_m"] < 0.15


def test_the_years_play_on_the_time_slider(desktop, population):
    desktop.window.choose("Play the Years")
    assert desktop.panel.slider() == 25
    (first, dense), (last, sparse) = (desktop.panel.colour_in_frame(frame, 385_000, 4_860_000) for frame in (0, 24))
    assert (first, last) == (2000, 2024)
    assert sum(dense) < sum(sparse) - 30
    desktop.panel.colour_in_frame(5, *IN_THE_NORTHWEST)
    desktop.panel.press("Print Layout")
    assert desktop.panel.newest_layout("layout-of-a-year")["title"].endswith("by year: 2005")


def test_a_surface_leaves_borders_in_view_and_strata_can_be_clicked_and_played(desktop, population, tmp_path):
    results = desktop.window.run_dialog("trajectories", {"FROM_YEAR": "2010", "DRAWS": "400"}, {"OUT": tmp_path})
    parameters = json.loads(Path(results["SUMMARY_JSON"]).read_text())["parameters"]
    assert (parameters["from_year"], parameters["draws"], parameters["regions"]) == (2010, 400, None)
    assert desktop.legend.ticked()[:3] == ["Regions (borders)", "Certainty of the sign", "Trend surface"]
    assert desktop.legend.crs_name("Trend surface").startswith("WGS 84 / Equal area around")
    assert desktop.panel.read("trends")["folder"] == str(tmp_path)
    desktop.panel.choose_clickable("Trends by stratum")
    desktop.panel.click(*IN_THE_NORTHWEST)
    seen = desktop.panel.read("stratum")
    rows = pd.read_csv(tmp_path / "indices.csv").set_index("region").loc[seen["words"][0]]
    assert seen["charts"][0]["lower"] == pytest.approx(rows["lower"].tolist())
    assert seen["charts"][0]["counts"] == pytest.approx(rows["observed_mean"].tolist())
    desktop.panel.press("Whole")
    desktop.panel.press("Play the Years")
    assert desktop.panel.slider() == 15
    (_, start), (year, end) = (desktop.panel.colour_in_frame(frame, *IN_THE_NORTHWEST) for frame in (0, 14))
    assert (year, start) == (2024, [0xFD, 0xF8, 0xE1])
    assert end[0] > end[2] + 50


def test_a_batch_process_passes_worded_choices_and_lists_its_reports(desktop, sample, samples, tmp_path):
    rows = [{"MODEL": "3", "FROM_YEAR": 2020, "OUT": tmp_path / "a"}, {"MODEL": "1", "OUT": tmp_path / "b"}]
    before = len(desktop.window.listed_reports())
    desktop.window.run_as_batch_process("trim", [{"COUNTS": samples / "counts.csv", **row} for row in rows])
    given = [bp.read_summary(row["OUT"])["parameters"] for row in rows]
    assert [(one["model"], one["from_year"]) for one in given] == [("3", 2020), ("1", None)]
    assert desktop.window.listed_reports()[before:] == ["report.html"] * 2


def test_it_unloads(desktop):
    assert desktop.window.unload()


def test_the_sample_project_has_every_layer_by_a_relative_path(samples):
    with zipfile.ZipFile(samples / "birdpop.qgz") as archive:
        project = archive.read("birdpop.qgs").decode()
    files = [file.name for file in samples.iterdir() if file.suffix in (".csv", ".gpkg", ".tif")]
    assert [name for name in files if f"<datasource>./{name}" not in project] == []
    assert not re.findall(r"""["'>](?:/|\.\./|[A-Z]:[\\/])\w[^"<]*|saveUser""", project)
