import geopandas as gpd
import pandas as pd
import pytest

from birdpop_core.errors import DataError, InputError
from birdpop_core.io.tables.series_reader import read_series
from birdpop_core.notices import BirdpopWarning
from birdpop_core.simulate.trending_counts import simulate_route_counts
from birdpop_core.tools.frame.run import run_tool
from birdpop_core.trends.growth.fit import fit_growth

PROGRAM_FILE = "Observed.t\tTime.t\r\n18\t0\r\n10\t1\r\n9\t2.5\r\n14\t4\r\n"


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
def test_the_file_of_the_papers_program(tmp_path, encoding):
    path = tmp_path / "my_data.txt"
    path.write_bytes(PROGRAM_FILE.encode(encoding))
    assert read_series(path).to_dict("list") == {"year": [0, 1, 2.5, 4], "count": [18, 10, 9, 14]}
    assert read_series(path, from_year=1, to_year=2)["count"].tolist() == [10, 9]
    with pytest.raises(DataError, match="0 to 4"):
        read_series(path, from_year=1990)


def test_text_in_the_programs_file_is_named(tmp_path):
    path = tmp_path / "my_data.txt"
    path.write_text(PROGRAM_FILE.replace("10", "ten"))
    with pytest.raises(InputError, match="ten"):
        read_series(path)


def test_a_count_without_its_time_is_refused_by_its_row(tmp_path):
    path = tmp_path / "my_data.txt"
    path.write_text(PROGRAM_FILE.replace("2.5", ""), newline="")
    with pytest.raises(InputError, match=r"row 4.*without a time"):
        read_series(path)


def test_the_programs_headers_beside_other_columns():
    table = pd.DataFrame({"Site": ["007"], "Observed.t": [3], "Time.t": [1990.5], "Note": ["wet"]})
    assert read_series(table).to_dict("records") == [{"site": "007", "year": 1990.5, "count": 3}]


def test_growth_reads_the_totals_of_trim(tmp_path):
    counts, _ = simulate_route_counts(20, range(2001, 2013))
    run_tool("trim", counts=counts, model=3, out=tmp_path)
    totals = pd.read_csv(tmp_path / "totals.csv")
    with pytest.warns(BirdpopWarning, match="imputed"):
        assert read_series(tmp_path / "totals.csv")["count"].tolist() == pytest.approx(totals["imputed"].tolist())
    lower = read_series(tmp_path / "totals.csv", count_column="lower")
    assert lower["count"].tolist() == pytest.approx(totals["lower"].tolist())
    run = run_tool("growth", counts=tmp_path / "totals.csv", out=tmp_path / "growth")
    expected = fit_growth(totals.rename(columns={"imputed": "count"}))
    pd.testing.assert_frame_equal(run.result.estimates, expected.estimates)


def test_faulty_sites_are_listed_and_the_rest_make_a_layer_for_smooth(tmp_path):
    counts, sites = simulate_route_counts(30, range(2001, 2016), mean=80)
    counts, sites = (table.replace({"site": {"9": "$\\bad{$"}}) for table in (counts, sites))
    counts.loc[counts["site"] == "2", "count"] = None
    pd.concat([counts, counts.head(1).assign(count=999)]).to_csv(tmp_path / "counts.csv", index=False)
    run = run_tool("growth", counts=tmp_path / "counts.csv", sites=sites[:-1], out=tmp_path / "growth")

    skipped = pd.read_csv(tmp_path / "growth/skipped.csv", dtype=str)
    assert skipped["site"].tolist() == ["1", "2"]
    assert f"{counts['year'][0]}, a repeated year" in skipped["reason"][0]
    layer = gpd.read_file(tmp_path / "growth/trends.gpkg")
    assert layer["trend"].tolist() == run.result.trends["trend"][:-1].tolist()
    assert layer.geometry.x.tolist() == sites["longitude"][2:-1].tolist()
    assert run.result.plot("$\\bad{$")._repr_png_().startswith(b"\x89PNG")

    run_tool("smooth", points=tmp_path / "growth/trends.gpkg", value="trend", se="se", out=tmp_path / "surface")
    assert len(pd.read_csv(tmp_path / "surface/fitted.csv")) == 27


def test_sites_without_a_site_column_are_refused(tmp_path):
    counts, sites = simulate_route_counts(1, range(2001, 2016), mean=80)
    with pytest.raises(InputError, match="`site_column`"):
        run_tool("growth", counts=counts[["year", "count"]], sites=sites, out=tmp_path)
