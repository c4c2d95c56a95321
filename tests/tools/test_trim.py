import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from birdpop_core.errors import InputError
from birdpop_core.simulate.trim import simulate_trim_counts
from birdpop_core.tools.frame.run import run_tool
from birdpop_core.tools.trim import TOOL
from birdpop_core.trends.trim.fit import fit_trim


@pytest.fixture(scope="module")
def counts():
    return simulate_trim_counts(18, 6, mean_count=20, missing=0.2)


@pytest.fixture(scope="module")
def sites(counts):
    rows = counts.drop_duplicates("site")[["site", "soil", "habitat"]]
    return gpd.GeoDataFrame(rows, geometry=gpd.points_from_xy(5 + np.arange(18) / 5, np.full(18, 52.5)), crs=4326)


@pytest.fixture
def command_file(counts, tmp_path):
    counts[["site", "year", "count"]].fillna(-1).to_csv(tmp_path / "a.dat", sep=" ", header=False, index=False)
    (tmp_path / "a.tcf").write_text("FILE a.dat\nMODEL 3\nRUN\nMODEL 2\nCHANGEPOINTS 1 4\nBASETIME 3\nRUN\n")
    return tmp_path / "a.tcf"


def test_the_sites_give_strata_and_covariates_and_get_their_results(counts, sites, tmp_path, files_of):
    options = {"strata": "soil", "covariates": "habitat", "stepwise": True}
    run = run_tool("trim", counts=counts[["site", "year", "count"]], sites=sites, out=tmp_path, **options)
    assert set(run.files) == files_of(TOOL)
    fit = fit_trim(counts, **options)
    pd.testing.assert_frame_equal(pd.read_csv(run.files["totals.csv"]), fit.totals(), check_dtype=False)
    pd.testing.assert_frame_equal(pd.read_csv(run.files["imputed.csv"]), fit.imputed(), check_dtype=False)
    layer = gpd.read_file(run.files["sites.gpkg"]).set_index("site")
    assert layer["mean_imputed"].to_dict() == pytest.approx(fit.sites().set_index("site")["mean_imputed"].to_dict())


def test_degree_block_weights_go_in_and_growth_reads_the_totals(counts, sites, tmp_path):
    weights = run_tool("degree-blocks", sites=sites, out=tmp_path / "blocks").files["weights.csv"]
    run = run_tool("trim", counts=counts, site_weights=weights, model=3, out=tmp_path / "trim")
    joined = counts.drop(columns="weight").merge(pd.read_csv(weights), on="site")
    expected = fit_trim(joined, model=3, weights="weight").totals()["imputed"]
    assert run.result.totals()["imputed"].tolist() == pytest.approx(expected.tolist())
    growth = run_tool("growth", counts=run.files["totals.csv"], out=tmp_path / "growth")
    trends = pd.read_csv(growth.files["estimates.csv"]).set_index("model")["trend"]
    assert trends["egoe"] == pytest.approx(run.summary()["trend"]["estimate"])


def test_every_run_of_a_command_file_is_written_within_the_chosen_years(counts, command_file, tmp_path):
    run = run_tool("trim", command_file=command_file, from_year=2001, out=tmp_path / "out")
    assert (run.summary()["changepoints"], run.summary()["earlier_runs"][0]["model"]) == ([2001, 2003], 3)
    expected = fit_trim(counts.query("year > 2000"), model=3).totals()["imputed"]
    assert pd.read_csv(run.files["run-1/totals.csv"])["imputed"].tolist() == pytest.approx(expected.tolist())
    assert pd.read_csv(run.files["indices.csv"]).set_index("year").loc[2002, "imputed"] == 1
    slope = run.result.slopes(test="normal")["p"].item()
    assert pd.read_csv(run.files["slopes.csv"])["p"].item() == pytest.approx(slope)


def test_a_site_named_like_a_formula_is_made_safe(counts, tmp_path):
    run = run_tool("trim", counts=counts.replace({"site": {"s00000": "=1+1"}}), out=tmp_path)
    assert not pd.read_csv(run.files["imputed.csv"])["site"].str.startswith("=").any()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"changepoints": "2000-2003"}, "years with commas"),
        ({"weights": "weights.csv"}, "`site_weights`"),
        ({"base": 1999}, "`base` holds 1999"),
        ({"slope_periods": 2005}, "`slope_periods` holds 2005"),
        ({"counts": None}, "either `counts`"),
    ],
)
def test_a_refusal_leaves_nothing(counts, tmp_path, options, words):
    with pytest.raises(InputError, match=words):
        run_tool("trim", **{"counts": counts} | options, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_model_options_beside_a_command_file_are_refused(command_file, tmp_path):
    with pytest.raises(InputError, match="drop `model` and `overdispersion`"):
        run_tool("trim", command_file=command_file, model=2, overdispersion=True, out=tmp_path / "out")
