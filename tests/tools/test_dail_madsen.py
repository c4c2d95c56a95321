import json

import geopandas as gpd
import pandas as pd
import pytest

from birdpop_core.io.results.draws_file import read_draws
from birdpop_core.simulate.dynamics import simulate_dynamics


@pytest.fixture
def run(cli, tmp_path):
    counts = simulate_dynamics(30, range(2001, 2011), weather=True).counts.assign(species="$Veery^$")
    counts.to_csv(tmp_path / "counts.csv", index=False)
    sites = pd.DataFrame(
        {"site": counts["site"].unique(), "longitude": -72.0, "latitude": 44.0, "Cover": [1, 2, 5] * 10}
    )
    sites[1:].to_csv(tmp_path / "sites.csv", index=False)
    sites.assign(site=range(30)).to_csv(tmp_path / "others.csv", index=False)
    return lambda *words: cli("dail-madsen", "--counts", tmp_path / "counts.csv", "--out", tmp_path / "out", *words)


def parameters(folder):
    return pd.read_csv(folder / "out" / "coefficients.csv")["parameter"].tolist()[4:]


def test_weather_is_used_by_default_and_the_draws_are_kept(run, tmp_path):
    assert run("--draws", "40").status == 0
    assert parameters(tmp_path) == ["wind[1]", "wind[2]", "sky[1]", "sky[2]", "temperature", "time"]
    summary, draws = json.loads((tmp_path / "out" / "summary.json").read_text()), read_draws(tmp_path / "out")
    assert (len(draws), draws.species, draws.doubtful) == (40, "$Veery^$", summary["doubtful"])
    assert summary["diagnostics"]["converged"]
    assert len(pd.read_csv(tmp_path / "out" / "by_site.csv")) == 300


@pytest.mark.parametrize(("words", "priors"), [((), "natural"), (("--priors", "paper"), "paper")])
def test_the_summary_names_the_priors(run, tmp_path, words, priors):
    assert run("--draws", "20", *words).status == 0
    assert json.loads((tmp_path / "out" / "summary.json").read_text())["priors"] == priors


def test_none_means_no_covariate(run, tmp_path):
    assert run("--detection-covariates", "None", "--draws", "20").status == 0
    assert parameters(tmp_path) == []


def test_sites_give_a_map_and_covariates(run, tmp_path):
    done = run("--sites", tmp_path / "sites.csv", "--detection-covariates", "Cover,Time", "--categories", "cover")
    assert parameters(tmp_path) == ["cover[2]", "cover[5]", "time"]
    assert len(gpd.read_file(tmp_path / "out" / "by_site.gpkg")) == 29
    assert "s0001" in done.stderr


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (("--detection-covariates", "rain"), "rain"),
        (("--detection-covariates", "none,sky"), "not both"),
        (("--categories", "time"), "--categories"),
        (("--sites", "{folder}/others.csv"), "site"),
    ],
)
def test_refusals_leave_no_results(run, tmp_path, words, named):
    done = run(*(word.format(folder=tmp_path) for word in words))
    assert done.status == 2
    assert named in done.stderr
    assert not (tmp_path / "out" / "summary.json").exists()
