"""The algorithms are those that the tools declare, and work in models and in qgis_process."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest

from birdpop_core.tools.frame.registry import all_tools

pytestmark = pytest.mark.xdist_group("qgis")

POINT, LINE, POLYGON = range(3)


def test_every_tool_has_its_algorithm_with_its_options_and_outputs(qgis):
    algorithms = qgis.toolbox.describe()
    assert set(algorithms) == {f"birdpop:{tool.name}" for tool in all_tools()}
    for tool in all_tools():
        algorithm = algorithms[f"birdpop:{tool.name}"]
        advanced = {name: parameter["advanced"] for name, parameter in algorithm["parameters"].items()}
        declared = {parameter.name.upper(): parameter.advanced for parameter in tool.parameters}
        assert advanced == {**declared, "OUT": False, "LOAD_RESULTS": True}
        assert set(algorithm["outputs"]) == {"OUT", "SUMMARY_JSON", *(output.name.upper() for output in tool.outputs)}
        assert algorithm["group"].partition(". ")[2] == tool.group.question


def test_pickers_are_native(qgis):
    calibrate = qgis.toolbox.describe()["birdpop:calibrate"]
    parameters, outputs = calibrate["parameters"], calibrate["outputs"]
    assert (parameters["ROUTES"]["type"], parameters["ROUTES"]["geometry"]) == ("source", [POINT, LINE])
    assert parameters["REGIONS"]["geometry"] == [POLYGON]
    assert (parameters["REGION_FIELD"]["type"], parameters["REGION_FIELD"]["parent"]) == ("field", "REGIONS")
    assert (parameters["BAND"]["type"], parameters["BAND"]["parent"]) == ("band", "ABUNDANCE")
    assert [outputs[name] for name in ("DENSITY_TIF", "REGIONS_GPKG", "REPORT_HTML")] == [
        "outputRaster",
        "outputVector",
        "outputHtml",
    ]
    assert "assumes" in calibrate["help"]


def test_qgis_process_lists_every_tool(qgis_process):
    listed = {line.split()[0] for line in qgis_process("list").stdout.splitlines() if line.startswith("\tbirdpop:")}
    assert listed == {f"birdpop:{tool.name}" for tool in all_tools()}


def test_michigan_calibration_has_the_numbers_of_the_command_line(qgis_process, cli, shared, tmp_path):
    case = json.loads((shared / "cases" / "calibrate-hierarchical" / "case.json").read_text())
    places = {"data": shared / "data", "tmp": tmp_path, "out": tmp_path / "command"}
    steps = [[word.format(**places) for word in shlex.split(step)] for step in case["steps"]]
    assert [cli(*step).status for step in steps] == [0, 0]
    options = dict(zip(steps[1][1::2], steps[1][2::2]))
    options["--out"] = tmp_path / "résultats du Michigan"
    values = [f"{flag[2:].replace('-', '_').upper()}={value}" for flag, value in options.items()]
    done = qgis_process("run", "birdpop:calibrate", "--", *values)
    assert done.returncode == 0, done.stderr
    ours, theirs = (json.loads((folder / "summary.json").read_text()) for folder in (options["--out"], places["out"]))
    for key in ("population", "calibration", "mu", "sigma", "routes_used", "inputs", "warnings"):
        assert ours[key] == theirs[key]
    assert (options["--out"] / "regions.csv").read_text() == (places["out"] / "regions.csv").read_text()
    assert f"DENSITY_TIF:\t{options['--out'] / 'density.tif'}" in done.stdout


def test_a_model_chains_two_tools(qgis, samples, tmp_path):
    trends = {"COUNTS": samples / "counts.csv", "SITES": samples / "sites.gpkg", "LOAD_RESULTS": False}
    smooth = {"POINTS": {"previous": "TRENDS_GPKG"}, "VALUE": "trend", "SE": "se", "RESOLUTION_KM": 25}
    done = qgis.toolbox.run_model(
        ["birdpop:route-trends", {**trends, "OUT": tmp_path / "trends"}],
        ["birdpop:smooth", {**smooth, "OUT": tmp_path / "smooth"}],
    )
    assert done["ok"], done["errors"]
    first, second = pd.read_csv(tmp_path / "trends" / "trends.csv"), pd.read_csv(tmp_path / "smooth" / "fitted.csv")
    assert second.set_index("site")["value"].to_dict() == pytest.approx(first.set_index("site")["trend"].to_dict())
    assert len(qgis.legend.groups()) == 1


def test_a_choice_is_a_word_and_never_a_position(qgis, samples):
    done = qgis.toolbox.run("trim", COUNTS=samples / "counts.csv", MODEL=1, FROM_YEAR=2020.0, OVERDISPERSION=True)
    parameters = json.loads(Path(done["results"]["SUMMARY_JSON"]).read_text())["parameters"]
    assert (parameters["model"], parameters["from_year"], parameters["to_year"]) == ("1", 2020, None)
    assert (parameters["overdispersion"], parameters["serial_correlation"]) == (True, False)


def test_batch_shows_progress_and_resumes_on_a_selection(qgis, samples, tmp_path):
    counts = qgis.layers.add(samples / "community.csv")
    qgis.layers.select(counts, "year >= 2015")
    options = {
        "TOOL": "route-trends",
        "COUNTS": counts,
        "SITES": samples / "sites.gpkg",
        "MIN_SURVEYS": 5,
        "WORKERS": 1,
    }
    first = qgis.toolbox.run("batch", selected=["COUNTS"], OUT=tmp_path, **options)
    assert first["ok"], first["errors"]
    species = pd.read_csv(first["results"]["SPECIES_CSV"])
    assert set(species["status"]) == {"ok"}
    assert len({percent for percent in first["progress"] if 0 < percent < 100}) >= len(species) - 1
    again = qgis.toolbox.run("batch", selected=["COUNTS"], OUT=tmp_path, **options)
    assert f"reused: {len(species)}" in again["log"]


def test_batch_says_which_tools_take_an_option(qgis):
    batch = qgis.toolbox.describe()["birdpop:batch"]
    labels = {name: one["label"] for name, one in batch["parameters"].items()}
    assert "<b>trend-surface</b>: Map of trends" in batch["help"]
    assert (labels["COUNTS"], labels["ROUTES"]) == ("Counts", "Route paths (for population, calibrate)")


def test_batch_takes_a_pattern_for_a_path(qgis, scripted_engine, samples):
    scripted_engine("emit('error', message=' '.join(sys.argv))")
    done = qgis.toolbox.run("batch", TOOL="calibrate", COUNTS=samples / "community.csv", ABUNDANCE="a/{species}.tif")
    assert " --abundance=a/{species}.tif " in done["errors"][0]


def test_a_deprecated_call_of_the_plugins_own_would_fail_a_test(qgis):
    seen = qgis.faults.provoked()
    assert "old call in birdpop" in seen
    assert "processing" not in seen


def test_a_model_that_the_first_release_saved_is_valid_and_runs(qgis, samples, tmp_path):
    stored = {"COUNTS": str(samples / "counts.csv"), "MODEL": "3", "FROM_YEAR": 2020, "SLOPE_TEST": "normal"}
    done = qgis.toolbox.run_model(["birdpop:trim", {**stored, "OUT": tmp_path}])
    assert done["ok"], done["errors"]
    parameters = json.loads((tmp_path / "summary.json").read_text())["parameters"]
    assert (parameters["model"], parameters["from_year"], parameters["slope_test"]) == ("3", 2020, "normal")


@pytest.mark.parametrize(
    ("job", "layer"),
    [("3.", "Change in growth by region"), ("4.", "Indicator trend by region"), ("5.", "Totals")],
)
def test_the_samples_jobs_of_many_species_run(qgis, samples, sample_fits, job, layer):
    done = qgis.toolbox.run_sample_job(samples / "birdpop.qgz", job, sample_fits)
    assert done["ok"], done["errors"]
    assert layer in next(iter(qgis.legend.groups().values()))


@pytest.fixture(scope="module")
def sample_fits(tmp_path_factory):
    """One folder for the batch that these jobs begin with, so that all but the first resume it."""
    return tmp_path_factory.mktemp("fits")
