"""The one button that builds the engine."""

import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.xdist_group("qgis")


def test_the_button_builds_a_working_engine_apart_from_qgis(qgis_without_engine, samples, tmp_path):
    qgis = qgis_without_engine
    inputs = {"ROUTES": samples / "routes.gpkg", "ABUNDANCE": samples / "abundance.tif"}
    assert "not set up yet" in qgis.toolbox.run("extract-abundance", **inputs)["errors"][0]
    qgis.state.set_variables(**dict.fromkeys(("PYTHONHOME", "PROJ_LIB", "PIP_TARGET"), tmp_path))

    built = qgis.engine.press_set_up()
    assert (built["button"], built["status"]) == ("Set Up", "The engine is ready."), built["log"]
    assert not built["is_open"]
    assert len(built["progress"]) > 5
    assert built["progress"] == sorted(built["progress"])
    (environment,) = built["environments"]
    assert list(Path(environment).glob("lib/*/site-packages/birdpop_core"))
    assert not list(tmp_path.iterdir())
    assert not qgis.engine.can_import("birdpop_core")
    assert qgis.toolbox.run("extract-abundance", **inputs)["ok"]

    cancelled = qgis.engine.press_set_up(cancel_at=2)
    assert (cancelled["status"], cancelled["environments"]) == ("The set-up was cancelled.", [environment])

    qgis.engine.change_wheel()
    assert "another version of the plugin" in qgis.toolbox.run("extract-abundance", **inputs)["errors"][0]


def test_a_python_that_does_not_work_is_named(qgis):
    qgis.state.set_variables(BIRDPOP_ENGINE="")
    failed = qgis.engine.press_set_up(python="/bin/false")
    assert failed["status"].startswith("/bin/false does not run (it printed nothing). Name another Python")
    assert failed["is_open"]


def test_an_existing_command_is_checked_and_remembered(qgis, samples):
    qgis.state.set_variables(BIRDPOP_ENGINE="")
    assert "is not a working birdpop command" in qgis.engine.press_set_up(engine=sys.executable)["status"]
    named = qgis.engine.press_set_up(engine=Path(sys.executable).with_name("birdpop"))
    assert (named["button"], named["status"]) == ("Use This birdpop", "The engine is ready.")
    assert "--seed must be" in qgis.toolbox.run("growth", COUNTS=samples / "series.csv", SEED=-1)["errors"][0]
