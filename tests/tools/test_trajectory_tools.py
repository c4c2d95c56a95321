import shutil

import geopandas as gpd
import pandas as pd
import pytest
import rasterio

import birdpop_core as bp
from birdpop_core.notices import recorded

HOSTILE = "=1+1 <script>alert(1)</script> $x^$"


@pytest.fixture(scope="module")
def survey():
    return bp.simulate_trajectories(strata_across=2, years=14, mean_count=1)


@pytest.fixture(scope="module")
def run(survey, tmp_path_factory):
    """The counts lack their zeros, and the regions have the names of the strata."""
    strata = survey.strata.replace("stratum 1", HOSTILE)
    inputs = {"counts": survey.counts.query("count > 0").assign(species=HOSTILE), "sites": survey.sites}
    with recorded(quiet=True):
        return bp.run_tool(
            "trajectories",
            **inputs,
            strata=strata,
            regions=strata[:2],
            model="gamye",
            draws=400,
            out=tmp_path_factory.mktemp("fit"),
        )


def test_tables_layers_and_bands_agree(run):
    trends = pd.read_csv(run.files["trends.csv"])
    assert trends["kind"].value_counts().to_dict() == {"stratum": 8, "region": 4, "all": 2}
    assert not trends.duplicated(["region", "from", "to"]).any()
    assert run.summary()["percent_per_year"]["estimate"] == pytest.approx(trends["estimate"].iloc[-2])
    for file, kind in (("trends.gpkg", "stratum"), ("regions.gpkg", "region")):
        layer, rows = gpd.read_file(run.files[file]), trends[trends["kind"] == kind]
        assert list(layer["estimate"]) == pytest.approx(list(rows["estimate"][::2]))
        assert list(layer["estimate_2003_2013"]) == pytest.approx(list(rows["estimate"][1::2]))
        assert layer.geometry[1].bounds == (-102, 36, -100, 38)
    with rasterio.open(run.files["trend.tif"]) as raster:
        assert raster.descriptions[::4] == ("estimate_2000_2013", "estimate_2003_2013")


def test_the_areas_of_doubt_are_those_of_the_first_period(run):
    with rasterio.open(run.files["trend.tif"]) as raster:
        probability = raster.read(4, masked=True).compressed()
    signs = gpd.read_file(run.files["sign.gpkg"]).set_index("sign")
    assert signs.loc["uncertain", "share"] == pytest.approx((abs(probability - 0.5) <= 0.475).mean(), abs=0.005)
    assert signs["share"].sum() == pytest.approx(1)


def test_the_observed_means_are_the_counts_own(run, survey):
    own = survey.counts[survey.counts["site"].isin(survey.sites.query("stratum == 'stratum 2'")["site"])]
    expected = own.query("count > 0").groupby("year")["count"].agg(["mean", "size"])
    table = pd.read_csv(run.files["indices.csv"]).query("region == 'stratum 2'").set_index("year").loc[expected.index]
    assert table[["observed_mean", "sites"]].to_numpy() == pytest.approx(expected.to_numpy())


def test_the_report_leads_with_its_doubt_and_keeps_names_as_text(run):
    page = run.files["report.html"].read_text(encoding="utf-8")
    assert page.index("The fit is doubtful") < page.index('<p class="headline">')
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert (page.count("<svg"), page.count("<img")) == (6, 3)
    assert not pd.read_csv(run.files["trends.csv"])["region"].str.startswith("=").any()


def test_other_periods_need_only_the_draws_and_keep_the_doubt(run, cli, tmp_path):
    (tmp_path / "fit").mkdir()
    shutil.copy(run.files["trajectories.npz"], tmp_path / "fit")
    done = cli(
        "trajectory-trends", "--fit", tmp_path / "fit", "--periods", "2003-2013,2001-2004", "--out", tmp_path / "new"
    )
    assert done.status == 0
    assert "The fit is doubtful" in done.stderr
    before, after = (
        pd.read_csv(folder / "trends.csv").query("kind != 'region' and `from` == 2003").reset_index(drop=True)
        for folder in (run.folder, tmp_path / "new")
    )
    pd.testing.assert_frame_equal(before, after)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--periods", "recent"], "such as 1990-2019, not 'recent'"),
        (["--periods", "1900-2020"], "--periods holds 1900-2020"),
        (["--strata", "regions.gpkg", "--strata-field", "nothing"], "nothing"),
        (["--neighbours", "counts.csv"], "no column 'stratum' and 'neighbour'"),
    ],
)
def test_refusals_leave_nothing(options, words, cli, samples, tmp_path, monkeypatch):
    monkeypatch.chdir(samples)
    done = cli("trajectories", "--counts", "counts.csv", "--sites", "sites.gpkg", *options, "--out", tmp_path / "out")
    assert (done.status, (tmp_path / "out").exists()) == (2, False)
    assert words in done.stderr
