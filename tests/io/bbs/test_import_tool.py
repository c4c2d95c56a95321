import geopandas as gpd
import pandas as pd
import pytest

from birdpop_core.io.tables.count_reader import read_all_counts
from birdpop_core.tools.frame.run import run_tool


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
def test_the_written_counts_read_back_as_they_were(release, save, tmp_path, file_format):
    release.add((840, 87, 2), 2019, {70: 2}, StartSky=9, Day=None, ObsN=None, TempScale=None)
    run = run_tool("import-bbs", source=save(release.files()), species="all", format=file_format, out=tmp_path)
    written = read_all_counts(tmp_path / f"counts.{file_format}")
    order = ["aou", "site", "year"]
    expected, written = (
        table[run.result.counts.columns].astype({"aou": int}).sort_values(order).to_csv(index=False, float_format="%g")
        for table in (run.result.counts, written)
    )
    assert written == expected
    assert list(gpd.read_file(tmp_path / "sites.gpkg")["site"]) == ["65-14", "87-1", "87-2"]
    assert pd.read_csv(tmp_path / "species.csv")["birds"].tolist() == [12, 40, 3]


def test_a_name_like_a_formula_is_made_safe(release, save, tmp_path):
    files = release.files()
    files["SpeciesList.csv"] = files["SpeciesList.csv"].replace(b"Wood Thrush", b"=1+1")
    run_tool("import-bbs", source=save(files), species=7550, out=tmp_path)
    assert set(pd.read_csv(tmp_path / "counts.csv")["species"]) == {"'=1+1"}


def test_a_refusal_leaves_earlier_results_whole(cli, release, save, tmp_path):
    command = ["import-bbs", "--source", save(release.files()), "--out", tmp_path, "--species"]
    assert cli(*command, "Wood Thrush,American Crow").status == 0
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cli(*command, "Wood Trush").status == 2
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
