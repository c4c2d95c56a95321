import numpy as np
import pandas as pd
import pytest

import birdpop_core as bp

pytestmark = pytest.mark.xdist_group("demo")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return bp.run_tool("demo", out=tmp_path_factory.mktemp("demo"))


def test_it_recovers_the_truth(demo):
    summary = demo.summary()
    assert summary["population"]["lower"] < summary["true_population"] < summary["population"]["upper"]
    assert summary["population"]["estimate"] == pytest.approx(summary["true_population"], rel=0.15)
    assert summary["percent_change"]["lower"] < summary["true_percent_change"] < summary["percent_change"]["upper"] < 0
    assert summary["trend_error"] < np.ptp(summary["true_trend_range"]) / 10
    report = demo.files["report.html"].read_text(encoding="utf-8")
    assert "These data are simulated" in report
    assert report.count("<th>Truth</th>") == 2


def test_the_sample_layers_are_what_it_simulates(demo, samples):
    for name in ("counts.csv", "factors.csv", "community.csv", "series.csv", "true_birds.csv", "README.md"):
        assert (samples / name).read_text() == demo.files[f"simulated/{name}"].read_text(), name


def test_it_still_gives_what_it_gave_with_calibrate(demo, samples, tmp_path):
    files = {"counts": "csv", "factors": "csv", "routes": "gpkg", "regions": "gpkg", "abundance": "tif"}
    old = bp.run_tool("calibrate", **{name: samples / f"{name}.{end}" for name, end in files.items()}, out=tmp_path)
    assert old.summary().keys() <= demo.summary().keys()
    assert old.files.keys() <= demo.files.keys()
    for name in (name for name in old.files if name.endswith(".csv")):
        assert set(pd.read_csv(old.files[name])) <= set(pd.read_csv(demo.files[name])), name
    assert isinstance(demo.result, bp.PopulationMap)
    assert demo.result.regions["estimate"].sum() == pytest.approx(demo.summary()["population"]["estimate"], rel=1e-4)
