import datetime
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pyarrow import parquet

from birdpop_core.io.tables.count_reader import read_all_counts, read_counts
from birdpop_core.io.tables.parsing.table_format import TableFormat

LONG = "site,year,count\n007,1990,0\n007,1991,4\n007,1992,-1\nb,1990,NA\nb,1991,\nb,1992,2\n"
SURVEYS = [["007", 1990, 0], ["007", 1991, 4], ["b", 1992, 2]]
COMMUNITY = pd.DataFrame(
    {
        "site": ["a", "b"] * 3,
        "year": 1990,
        "count": [0, 1, 2, 0, 0, 5],
        "Species": np.repeat(["Wood Thrush", "Abert's Towhee", "Ovenbird"], 2),
        "AOU": np.repeat([7550, 5920, 6740], 2),
    }
)


def surveys(source, **options):
    return read_counts(source, **options)[["site", "year", "count"]].to_numpy().tolist()


def dated(*cells, year=2019):
    return "site;year;count;date\n" + "".join(f"s{row};{year};1;{cell}\n" for row, cell in enumerate(cells))


def test_zero_is_a_survey_and_empty_na_and_minus_one_are_not(saved, said):
    assert surveys(saved(LONG)) == SURVEYS
    kept = read_counts(saved(LONG), keep_unsurveyed=True)
    assert kept["count"].isna().tolist() == [False, False, True, True, True, False]
    assert (kept["year"].dtype, kept["count"].dtype) == ("int64", "float64")
    assert not said


@pytest.mark.parametrize(
    "content",
    [
        LONG.replace("site,year,count", "Route, YEAR ,Count (pairs)"),
        LONG.replace("site,", "SiteID,"),
        LONG.replace("0,", "0.0,"),
        "site,1990,1991,1992\n007,0,4,-1\nb,NA,,2\n",
        "Plot;X1990;X1991;X1992\n007;0;4,0;\nb;;;2\n",
        ",1990,1991,1992\n007,0,4,\nb,,,2\n",
        "Skylark by site and year\n\nsite,1990,1991,1992,Total\n007,0,4,,4\nb,,,2,2\nTOTAL,0,4,2,6\n",
        "site,1990,1991,1992\nTotal,0,4,2\n007,0,4,\nb,,,2\n",
        "site,date,count\n007,1990-06-01,0\n007,1991-06-01,4\nb,1992-06-01,2\n",
        LONG.replace("b,1990", "The second site,,\nb,1990"),
    ],
)
def test_layouts_give_the_same_surveys(content, saved):
    assert surveys(saved(content)) == SURVEYS


def test_a_row_of_sums_is_known_in_any_language(saved, said):
    rows = "".join(f"s{site},{site},2,3\n" for site in range(1, 4))
    assert len(surveys(saved("site,1990,1991,1992\n" + rows + "Yhteensä,6,6,9\n"))) == 9
    assert "row 5" in said[0]


def test_a_column_that_only_mentions_a_year_is_pointed_out(saved, said):
    assert len(surveys(saved("site,1990,1991,1992 estimate\na,1,2,3\n"))) == 2
    assert "'1992 estimate'" in said[0]


def test_named_columns_win_over_usual_ones(saved, refusal):
    path = saved("Plot,Jaar,Aantal,site,count\na,1990,1991,x,9\n")
    counts = read_counts(path, site_column="plot", year_column="JAAR", count_column="aantal")
    assert counts.to_dict("records") == [{"site": "a", "year": 1990, "count": 1991, "site_2": "x", "count_2": 9}]
    assert "`count_column`" in refusal(read_counts, path, count_column="n")
    assert "both name" in refusal(read_counts, path, count_column="jaar", year_column="jaar")


@pytest.mark.parametrize(
    ("header", "cells", "site"),
    [
        ("RTENO", "49001", "49-1"),
        ("site", "49001", "49001"),
        ("StateNum,Route", "02,014", "2-14"),
        ("CountryNum,StateNum,Route", "484,2,14", "484-2-14"),
        ("site", "NA", "NA"),
        ("site", "16.0", "16"),
        ("RTENO", '"49,001"', "49-1"),
        ("site", "49.001", "49.001"),
        ("site", "\uff11\uff16\u00a0a", "16 a"),
        ("site", "Ho\u0308he", "Höhe"),
    ],
)
def test_site_ids(header, cells, site, saved):
    assert surveys(saved(f"{header},year,count\n{cells},1990,1\n")) == [[site, 1990, 1]]


@pytest.mark.parametrize(
    ("rows", "mention"),
    [
        ("007,1990,1\n7,1990,1", "'007' / '7'"),
        ("1-Feb,1990,1", "looks like a date"),
        ("a,1990,1\nb,1990,NA", "left out: b"),
        ("a,1990,1\na,2109,1", "between 1990 and 2109"),
        ("a,84,1\na,85,1", "time points"),
    ],
)
def test_what_looks_like_a_slip_is_pointed_out(rows, mention, saved, said):
    read_counts(saved(f"site,year,count\n{rows}\n"))
    assert mention in " ".join(said)


@pytest.mark.parametrize(
    ("content", "mentions"),
    [
        ("site,year,count\n", ["no rows"]),
        ("site,year,count\na,1990,NA\n", ["no survey"]),
        ("site,year,count\na,1990,1\na,20019,1\n", ["row 3", "20019"]),
        ("site,year,count\na,1990,1\na,19,1\n", ["row 3", "'19'"]),
        ("site,year,count\na,1600,1\na,2000,1\n", ["1600", "limit"]),
        ("site,year,count\na,99,1\na,00,1\n", ["four digits"]),
        ("site,year,count\na,1990.5,1\n", ["1990.5"]),
        ("site,year,count\na,1990/92,1\n", ["1990/92"]),
        ("site,year,count\na,1990,-9999\n", ["-9999", "-1", "`missing`"]),
        ("site,year,count\na,1990,1e30\n", ["1e30", "limit"]),
        ("site,year,count\na,1990,-\n", ["'-'", "0 if no bird"]),
        ("site,year,count\na,1990,1\n,1991,2\n", ["row 3", "without a site"]),
        ("site,year,count\n#REF!,1990,1\n", ["row 2", "without a site"]),
        ("site,year,count\na,,2\n", ["row 2", "without a year"]),
        ("site,year,count\na,1990,1\nb,1990,1\n a,1990,2\n", ["site a, year 1990", "rows 2 and 4", "`visits`"]),
        ("site,year,month,count\na,1990,1,1\na,1990,2,1\n", ["`monthly`"]),
        ("site,1990,20019\na,1,2\n", ["20019"]),
        ("site,1990,1991,1990\na,1,2,3\n", ["two columns", "1990"]),
        ("site,1990,1991\na,1,many\n", ["row 2", "'1991'", "'many'"]),
        ("plot,jaar,aantal\na,1990,1991\nb,1990,3\n", ["`site_column`"]),
        ("site;year;count;weight\na;1990;1;1,500\n", ["'1,500'", "`decimal='comma'`"]),
    ],
)
def test_bad_counts_are_refused_with_the_place(content, mentions, saved, refusal):
    message = refusal(read_counts, saved(content))
    assert all(mention in message for mention in ["table.csv", *mentions]), message


def test_years_are_chosen_before_counts_are_judged(saved, refusal):
    path = saved(LONG + "b,1993,many\n")
    assert surveys(path, from_year=1991, to_year=1992) == SURVEYS[1:]
    assert "1990 to 1993" in refusal(read_counts, path, from_year=2000)
    assert "swap" in refusal(read_counts, path, from_year=1992, to_year=1990)


def test_a_series_needs_no_site_and_may_repeat_when_allowed(saved):
    counts = read_counts(saved("year,count\n0,5\n1,6\n1,7\n"), require_site=False, allow_repeats=True)
    assert counts.to_dict("list") == {"year": [0, 1, 1], "count": [5, 6, 7]}


def test_a_row_without_a_count_gives_way_to_one_with(saved):
    assert surveys(saved("site,year,count\na,1990,\na,1990,3\na,1990,NA\n"), keep_unsurveyed=True) == [["a", 1990, 3]]


@pytest.mark.parametrize("column", ["month\n1\n12", "month\nJan\nDezember", "date\n1990-01-05\n1990-12-05"])
def test_months_come_from_numbers_names_or_dates(column, saved):
    header, *cells = column.split()
    path = saved(f"site,year,count,{header}\n" + "".join(f"a,1990,1,{cell}\n" for cell in cells))
    assert read_counts(path, monthly=True)["month"].tolist() == [1, 12]


@pytest.mark.parametrize(
    "cell",
    [
        *("2019-06-23", "2019/6/23", "20190623", "2019-06-23T23:30:00-05:00", "2019年6月23日", "43639"),
        *("23/06/2019", "6/23/2019 5:10 AM", "23.06.2019", "23-6-19", "19/06/23"),
        *("23 Jun 2019", "June 23rd, 2019", "23-Jun-19", "Sunday 23 June 2019", "23. Juni 2019", "mar. 23 juin 2019"),
    ],
)
def test_spellings_of_a_date(cell, saved, said):
    assert read_counts(saved(dated(cell)))["date"].tolist() == [pd.Timestamp("2019-06-23")]
    assert not said


def test_an_ambiguous_date_is_refused_until_something_settles_it(saved, refusal):
    def first(*cells, order=None):
        return f"{read_counts(saved(dated(*cells)), table_format=TableFormat(date_order=order))['date'][0]:%d %b}"

    message = refusal(first, "03/06/2019")
    assert "'03/06/2019'" in message
    assert "`date_order='dmy'` or `date_order='mdy'`" in message
    assert [first("03/06/2019", order="dmy"), first("03/06/2019", order="mdy")] == ["03 Jun", "06 Mar"]
    assert first("03/06/2019", "13/06/2019", order="mdy") == "03 Jun"
    assert [first("03.06.2019"), first("06/06/2019")] == ["03 Jun", "06 Jun"]
    assert "different orders" in refusal(first, "13/06/2019", "06/13/2019")


def test_dates_that_are_none_or_astray_are_pointed_out(saved, said):
    days = read_counts(saved(dated("31/02/2019", "NA", "2009-06-01")))["date"]
    assert days.isna().tolist() == [True, True, False]
    assert "'31/02/2019'" in said[0]
    assert "row 4" in said[1]


def test_a_workbook_gives_its_dates_and_times(tmp_path):
    row = {"site": 7, "year": 2019, "count": 3, "date": datetime.date(2019, 6, 3), "time": datetime.time(5, 30)}
    pd.DataFrame([row | {"observer": 1140018}]).to_excel(tmp_path / "counts.xlsx", index=False)
    counts = read_counts(tmp_path / "counts.xlsx")
    assert counts.iloc[0].tolist() == ["7", 2019, 3, pd.Timestamp("2019-06-03"), 5.5, "1140018"]


@pytest.fixture(params=["frame", "csv", "parquet"])
def community(request, tmp_path):
    path = tmp_path / f"community.{request.param}"
    if request.param == "csv":
        COMMUNITY.to_csv(path, index=False)
    elif request.param == "parquet":
        COMMUNITY.to_parquet(path, row_group_size=2)
    return COMMUNITY if request.param == "frame" else path


@pytest.mark.parametrize("species", ["aberts  towhee", 5920, "05920", ["ABTO", "Abert\u2019s Towhee"]])
def test_a_species_is_chosen_by_name_or_code(species, community):
    counts = read_counts(community, species=species)
    assert counts[["count", "species", "aou"]].to_numpy().tolist() == [[n, "Abert's Towhee", 5920] for n in (2, 0)]


def test_several_species_need_a_choice(community, refusal):
    assert "`species`" in refusal(read_counts, community)
    assert "nearest are Wood Thrush" in refusal(read_counts, community, species="Wood Trush")
    assert read_all_counts(community)["count"].tolist() == COMMUNITY["count"].tolist()


def test_the_only_species_is_not_taken_for_another(refusal, said):
    assert "not 'Ovenbird'" in refusal(read_counts, COMMUNITY[:2], species="Ovenbird")
    assert len(read_counts(COMMUNITY[:2].drop(columns="AOU"), species=7550)) == 2
    assert "taken to be '7550'" in said[0]


def test_rows_that_are_left_out_do_not_colour_the_rest(saved):
    header = "species,site,year,count,area\n"
    counts = read_counts(saved(f"{header}Sora,a,1990,1,2.5\n{header}Sora,a,1991,NA,flooded\nSource: us,,,,\n"))
    assert counts.to_numpy().tolist() == [["a", 1990, 1, "Sora", 2.5]]


def test_a_count_without_its_species_is_refused(refusal):
    merged_cells = COMMUNITY.drop(columns="AOU").assign(Species=["Ovenbird", None, "Veery", None, "Sora", None])
    assert "row 2" in refusal(read_counts, merged_cells, species="Veery")


def test_a_list_of_sightings_is_pointed_out(said):
    read_counts(COMMUNITY[COMMUNITY["count"] > 0], species="Ovenbird")
    assert "no count of 0" in said[0]


def test_only_the_row_groups_of_the_species_are_read(tmp_path, monkeypatch, refusal):
    COMMUNITY.assign(count=[0, 1, 2, 3, 4, -5]).to_parquet(tmp_path / "counts.parquet", row_group_size=2)
    groups, read_group = [], parquet.ParquetFile.read_row_group
    monkeypatch.setattr(
        parquet.ParquetFile, "read_row_group", lambda *given: groups.append(given[1]) or read_group(*given)
    )
    assert "row 6" in refusal(read_counts, tmp_path / "counts.parquet", species="Ovenbird")
    assert groups == [2]


def test_real_counts_agree_with_pandas_and_read_back_unchanged(shared, said):
    path = shared / "data" / "bbs" / "wood_thrush.csv"
    counts = read_counts(path)
    expected = pd.read_csv(path, dtype={"site": str, "observer": str}, parse_dates=["date"])
    pd.testing.assert_frame_equal(counts, expected.astype(counts.dtypes))
    pd.testing.assert_frame_equal(read_counts(counts), counts)
    assert not said


def test_counts_are_read_without_the_spatial_libraries():
    heavy = {"geopandas", "shapely", "openpyxl"}
    code = f"import sys, birdpop_core.io.tables.count_reader; sys.exit(bool({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
