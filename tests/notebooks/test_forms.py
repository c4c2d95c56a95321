import dataclasses
import json
import shutil
import threading

import geopandas as gpd
import pandas as pd
import pytest

import birdpop_core as bp
from birdpop_core.notices import warn
from birdpop_core.tools.frame import Outcome
from birdpop_core.tools.frame.registry import all_tools, find_tool
from birdpop_widgets import Toolbox, ToolForm

PATIENCE = 120


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def form_that_runs(monkeypatch):
    """The demo's form, with another function behind it."""

    def make(function):
        tool = dataclasses.replace(find_tool("demo"), run=function)
        monkeypatch.setattr("birdpop_widgets.forms.form.find_tool", lambda name: tool)
        return ToolForm("demo", out="out")

    return make


def ran(form):
    form.start()
    return form.wait(PATIENCE)


@pytest.mark.parametrize("tool", all_tools(), ids=lambda tool: tool.name)
def test_a_form_offers_every_parameter_at_its_default(tool, page_of):
    form, offered = ToolForm(tool.name), set()
    assert form.code.splitlines()[3:] == [f'    "{tool.name}",', f'    out="results/{tool.name}",', ")"]
    for chosen in tool.parameters[0].choices if tool.name == "batch" else [None]:
        form.update(**({"tool": chosen} if chosen else {}))
        offered |= {getattr(widget, "description", "").removesuffix(" *") for widget in page_of(form).all}
    assert {parameter.label for parameter in tool.parameters} <= offered


def test_a_run_hands_back_the_result_and_its_code_repeats_it(samples, page_of):
    form = ToolForm("trim", counts=samples / "counts.csv", model=2, changepoints=[2000, 2012], overdispersion=True)
    page_of(form).control("option-from_year").value = "2000"
    fit = ran(form)
    assert isinstance(fit, bp.TrimFit) and form.result is fit
    assert fit.summary()["changepoints"] == [2000, 2012]
    shown, first = page_of(form), form.run.files["summary.json"].read_text()
    assert "Left out 4 sites without a positive count" in shown.text
    assert fit.summary()["trend_class"] in shown.text
    assert bytes(shown.control("plot").value).startswith(b"\x89PNG")

    shutil.rmtree(form.run.files["summary.json"].parent)
    exec(form.code, scope := {})
    assert scope["run"].files["summary.json"].read_text() == first

    form.update(model=3)
    assert "The form has changed since these results" in page_of(form).text


def test_inputs_are_the_notebooks_variables(samples, shell, page_of):
    form = ToolForm("extract-abundance")
    shell.user_ns |= {
        "paths": gpd.read_file(samples / "routes.gpkg").head(5),
        "raster": bp.read_abundance(samples / "abundance.tif"),
        "number": 3,
        "_7": pd.DataFrame(),
    }
    shell.events.trigger("post_run_cell", None)
    page = page_of(form)
    for name, variable in (("routes", "paths"), ("abundance", "raster")):
        assert [value for _, value in page.control(f"origin-{name}").options] == ["", variable]
        page.control(f"origin-{name}").value = variable
    assert "site" in page.control("option-route_field").options
    assert "routes=paths," in form.code
    exec(form.code, scope := dict(shell.user_ns))
    pd.testing.assert_frame_equal(ran(form), scope["run"].result)

    del shell.user_ns["paths"]
    shell.events.trigger("post_run_cell", None)
    with pytest.raises(bp.InputError, match="paths no longer holds"):
        ran(form)
    assert form.result is None


def test_an_object_is_named_in_the_code_only_by_a_variable_that_holds_it(samples, shell):
    shell.user_ns["counts"] = series = pd.read_csv(samples / "series.csv")
    assert "counts=counts," in ToolForm("growth", counts=series).code
    form = ToolForm("growth", counts=series.head(12))
    assert "counts=your_counts," in form.code
    assert set(ran(form).estimates["surveys"]) == {series.head(12)["count"].count()}


def test_boxes_offer_files_columns_and_bands(inputs, samples, page_of):
    page = page_of(ToolForm("calibrate", **inputs))
    assert page.control("option-abundance").options == (str(samples / "abundance.tif"),)
    assert page.control("option-band").options == ("breeding",)
    assert "region" in page.control("option-region_field").options
    assert page.control("option-year_column").options[:3] == ("site", "year", "count")
    page.control("option-regions").value = "absent.gpkg"
    assert page.control("option-region_field").options == ()


def test_a_run_reports_as_it_goes_and_can_be_cancelled(form_that_runs, page_of, tmp_path):
    reached, released = threading.Event(), threading.Event()

    def slow(job):
        job.out.write_text("half.txt", "half")
        warn("Site 7 was left out.")
        job.progress(0.4, "Counting")
        reached.set()
        released.wait(PATIENCE)
        job.progress(0.5, "Counting on")
        return Outcome({})

    form = form_that_runs(slow)
    page_of(form).button("Run").click()
    assert reached.wait(PATIENCE)
    during = page_of(form)
    assert "Counting…" in during.text and "Site 7 was left out." in during.text
    assert [widget.value for widget in during.all if type(widget).__name__ == "FloatProgress"] == [0.4]
    assert during.button("Run").disabled
    with pytest.raises(TimeoutError):
        form.wait(0)

    during.button("Cancel").click()
    released.set()
    with pytest.raises(bp.BirdpopError, match="Stopped"):
        form.wait(PATIENCE)
    assert "Stopped" in page_of(form).text and not (tmp_path / "out").exists()

    ran(form)
    assert (tmp_path / "out" / "half.txt").exists()


@pytest.mark.parametrize(
    ("options", "sentence"),
    [
        ({"routes": None}, "“Route paths” is required."),
        ({"buffer_m": "wide"}, "“Buffer width (m)” must be a number, not 'wide'."),
        ({"out": ""}, "“Output folder”"),
        ({"routes": "a --out.gpkg"}, "a --out.gpkg does not exist"),
    ],
)
def test_a_refusal_is_a_sentence_in_the_forms_words(inputs, options, sentence, page_of, tmp_path):
    form = ToolForm("buffer-routes", **{"routes": inputs["routes"]} | options)
    with pytest.raises(bp.InputError):
        ran(form)
    page = page_of(form)
    assert sentence in page.text and "Traceback" not in page.text
    assert not page.button("Run").disabled and not list(tmp_path.iterdir())


def test_a_fault_of_the_program_is_shown_and_the_form_lives_on(form_that_runs, page_of):
    form = form_that_runs(lambda job: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        ran(form)
    assert "failed unexpectedly (ZeroDivisionError" in page_of(form).text
    assert not page_of(form).button("Run").disabled


@pytest.mark.parametrize(
    ("options", "words"),
    [({"bufer_m": 4}, "Did you mean 'buffer_m'"), ({"regions": pd.DataFrame()}, "a path or a GeoDataFrame")],
)
def test_wrong_arguments_are_refused_at_once(options, words):
    with pytest.raises(bp.InputError, match=words):
        ToolForm("calibrate", **options)


def test_users_text_stays_text_on_the_page_and_in_the_code(samples, hostile, page_of):
    counts = pd.read_csv(samples / "counts.csv").replace({"R026": hostile, "R001": hostile + "2"})
    form = ToolForm("trim", counts=counts)
    ran(form)
    assert hostile in page_of(form).text and "<img" not in page_of(form).html

    text = f"{hostile}\", out=1/0) #\\ ' {{x}} é \u2028 ."
    form.update(counts=text, species=text)
    assert "<img" not in page_of(form).html
    recorder = type("bp", (), {"run_tool": staticmethod(lambda name, **options: options)})
    exec(form.code.removeprefix("import birdpop_core as bp"), scope := {"bp": recorder})
    assert scope["run"] == {"counts": text, "species": text, "out": "results/trim"}


def test_the_batch_form_sends_only_the_chosen_tools_options(samples, page_of):
    form = ToolForm("batch", tool="calibrate", counts=samples / "community.csv", buffer_m=400, workers=1)
    assert page_of(form).control("option-buffer_m") and not page_of(form).control("option-model")
    form.update(tool="trim", model=3, species="Simulated Lark")
    assert "buffer_m" not in form.code
    assert list(ran(form)["status"]) == ["ok"]
    assert json.loads(form.run.files["summary.json"].read_text())["parameters"]["buffer_m"] is None


def test_the_toolbox_keeps_each_form():
    toolbox = Toolbox("growth")
    menu, first = toolbox.children
    assert [name for _, name in menu.options] == [tool.name for tool in all_tools()]
    menu.value = "pif"
    assert '"pif"' in toolbox.form.code and toolbox.children[1] is toolbox.form
    menu.value = "growth"
    assert toolbox.children[1] is first
