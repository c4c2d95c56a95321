import datetime
import gzip
import math

import openpyxl
import pandas as pd
import pyogrio
import pytest

from birdpop_core import limits
from birdpop_core.io.files.archives import open_archive
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.io.tables.read import read_headers, read_table

CLEAN = "site,area,note\n007,1.5,wet\n8,20,dry\n"
ROWS = [["007", 1.5, "wet"], ["8", 20.0, "dry"]]


def read(source, **table_format):
    return read_table(
        source, required=["site", "area"], numbers=["area"], text=["site"], table_format=TableFormat(**table_format)
    )


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title == "hidden" else "visible"
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", ", ", " ", "   ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", ",\n", "\n  \n", "\n,,\n")),
        CLEAN.rstrip(),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        '"site", "area", "note"\n"007", "1,5", "wet"\n"8", "20", "dry"\n',
        '" Site ","AREA\n(ha)",Note\n 007 ,1.5e0,wet \n8,+20,dry\u00a0\n',
        ",site,area,note\n,007,1.5,wet\n,8,20,dry\n",
        gzip.compress(CLEAN.encode(), mtime=0),
    ],
)
def test_every_dialect_gives_the_same_table_without_a_word(content, saved, said):
    assert read(saved(content)).to_dict("split", index=False) == {"columns": ["site", "area", "note"], "data": ROWS}
    assert not said


@pytest.mark.parametrize(
    ("content", "mention"),
    [
        ("Areas, by site\n\n" + CLEAN, "'Areas'"),
        ("Site:,Marsh,Area:,large\n" + CLEAN, "row 2"),
        ('"Two lines\nof title",,\n' + CLEAN, "Two lines of title"),
        (CLEAN + "Total,21.5,\n", "row 4"),
        (CLEAN + "\nSource: our survey\n", "row 5"),
        ("site,area,note\n007,1.5,wet\nsite,area,note\n8,20,dry\n", "row 3"),
        ("```csv\n" + CLEAN + "```\n", "row 5"),
    ],
)
def test_what_surrounds_the_table_is_left_out_and_listed(content, mention, saved, said):
    assert read(saved(content)).to_numpy().tolist() == ROWS
    assert mention in " ".join(said)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Höhe", "Forêt d\u2019Été"]),
        ("cp1250", ["Białowieża", "Łąka"]),
        ("cp1251", ["Берёзовая роща", "Большое озеро"]),
        ("cp1251", ["Луг", "Бор"]),
        ("cp1252", ["Doñana", "Ærø"]),
        ("cp1252", ["Mare à Jean", "Lac 2"]),
        ("cp1253", ["Πρέσπα", "Κερκίνη"]),
        ("gbk", ["北京", "东滩"]),
        ("cp950", ["關渡", "高美"]),
        ("cp932", ["琵琶湖の北", "ひがしの森"]),
        ("gbk", ["青海湖鸟岛", "鄱阳湖"]),
        ("cp949", ["순천만", "한강 하구"]),
        ("mac_roman", ["Forêt", "Prés salés"]),
    ],
)
def test_a_code_page_is_guessed_aloud_and_can_be_named(encoding, names, saved, said):
    path = saved(f"site,area\n{names[0]},1\n{names[1]},2\n", encoding=encoding)
    assert read(path, encoding=encoding)["site"].tolist() == names
    assert not said
    assert read(path).to_numpy().tolist() == [[names[0], 1], [names[1], 2]]
    assert "`encoding`" in said[0]


def test_a_western_page_that_was_assumed_is_doubted_for_other_scripts(saved, said):
    name = "Большое озеро"
    read(saved(f"site,area\n{name},1\n", encoding="cp1251"), encoding="cp1252")
    assert f"cp1251 gives '{name}'" in said[0]


def test_classes_that_look_alike_are_pointed_out_in_a_column_of_text(saved, said):
    read_table(saved("species,habitat\na,wood\nb,WOOD\n```\n"), text=["habitat"])
    assert "row 4 was left out" in said[0]
    assert "'wood' / 'WOOD'" in said[1]


def test_a_file_pasted_together_from_two_encodings_has_one_spelling(saved):
    path = saved("site,area\nHöhe,1\n".encode() + "Höhe,2\nHöhe,3\n".encode("cp1252"))
    assert set(read(path)["site"]) == {"Höhe"}


def test_options_give_way_to_what_a_file_shows(saved):
    table = read(saved("site,area\nHöhe,1.125\nb,2.5\n"), encoding="cp1251", delimiter=";", decimal="comma")
    assert table.to_numpy().tolist() == [["Höhe", 1.125], ["b", 2.5]]


def test_an_unusual_separator_can_be_named(saved):
    assert read(saved(CLEAN.replace(",", "~")), delimiter="~").to_numpy().tolist() == ROWS


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["1.234", "1.234.567"], [1234, 1234567]),
        (["1.234,5", "1\u00a0234,5", "1'234"], [1234.5, 1234.5, 1234]),
        (["12,5", "12.5"], [12.5, 12.5]),
        (["\u22123", "\uff11\uff12", "1E-3", ",5"], [-3, 12, 0.001, 0.5]),
        (["0,123", "1234,567"], [0.123, 1234.567]),
        (["NA", "n/a", "", "#N/A"], [math.nan] * 4),
    ],
)
def test_numbers_are_read_by_what_their_column_shows(cells, values, saved):
    path = saved("site;area\n" + "".join(f"a;{cell}\n" for cell in cells))
    assert read(path)["area"].tolist() == pytest.approx(values, rel=0, abs=0, nan_ok=True)


@pytest.mark.parametrize(
    ("content", "as_point", "as_comma"),
    [
        ('site,area\n1.10,"1,234"\n', 1234, 1.234),
        ("site;area\na;1,234\n", 1234, 1.234),
        ("site\tarea\tdate\na\t1.234\t3.06\n", 1.234, 1234),
    ],
)
def test_an_ambiguous_number_is_refused_until_the_option_settles_it(content, as_point, as_comma, saved, refusal):
    message = refusal(read, saved(content))
    assert all(word in message for word in ("row 2", "234", "`decimal='comma'`"))
    assert read(saved(content), decimal="point")["area"][0] == as_point
    assert read(saved(content), decimal="comma")["area"][0] == as_comma


def test_another_column_settles_a_number_aloud(saved, said):
    assert read(saved("site;area;depth\na;1.234;0,5\n"))["area"][0] == 1234
    assert "thousands" in said[0]


@pytest.mark.parametrize("cell", ["12a", "inf", "1e999", "10²", "1_000", "1,23,4", "5%", "-", "#DIV/0!", "0x10", "1 2"])
def test_what_is_not_a_number_is_quoted_with_its_row(cell, saved, refusal):
    message = refusal(read, saved(f"Title\n\nsite;area\na;1\n\nb;{cell}\n"))
    assert f"table.csv, row 6, column 'area': '{cell}'" in message


def test_other_columns_are_numbers_only_if_every_cell_is(saved, said):
    rows = "".join(f"{row},0.5,007,-,{'dry' if row == 3 else row}\n" for row in range(9))
    table = read_table(saved("whole,real,code,none,spoilt\n" + rows))
    assert table.iloc[0, [0, 1, 2, 4]].tolist() == [0, 0.5, "007", "0"]
    assert table["whole"].dtype == "int64"
    assert table["none"].isna().all()
    assert "'dry' is not a number" in said[0]


def test_categories_that_look_alike_are_pointed_out(saved, said):
    read_table(saved("id,habitat\n1,heath\n2,Heath\n3,dunes\n"))
    assert "'heath' / 'Heath'" in said[0]


@pytest.mark.parametrize(
    ("content", "mention"),
    [
        ("", "empty"),
        (" \n,,\n", "empty"),
        ("site,size\na,1\n", "no column 'area'; its columns are 'site' and 'size'"),
        ("site,area,Area\na,1,2\n", "several columns"),
        ("site,area\na,1\nb,1,5\n", "row 3"),
        ('site,area,note\na,1,"5 cm\nb,2,\nc,3,\n', "quotation mark"),
        ('site,area,note\n"a,1,\nb,2,\n', "quotation mark"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not a table"),
        (b"PK\x03\x04 cut short", "cannot be unpacked"),
        (b"PAR1 cut short", "Parquet"),
        (b"\xd0\xcf\x11\xe0 cut short", "workbook"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cannot be unpacked"),
        (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    ],
)
def test_a_broken_file_is_refused_with_the_cause(content, mention, saved, refusal):
    assert mention in refusal(read, saved(content))


def test_a_path_that_is_no_file_is_refused(tmp_path, refusal):
    assert "does not exist" in refusal(read, tmp_path / "none.csv")
    assert "folder" in refusal(read, tmp_path)


@pytest.mark.parametrize(
    "option", [{"encoding": "klingon"}, {"encoding": "hex"}, {"delimiter": ";;"}, {"decimal": "x"}, {"date_order": "y"}]
)
def test_a_wrong_option_is_named(option, refusal):
    assert f"`{next(iter(option))}`" in refusal(TableFormat, **option)


def test_short_rows_are_listed(saved, said):
    assert read(saved("site,area,note\na,1\nb,2,wet\n"))["area"].tolist() == [1, 2]
    assert "row 2" in said[0]


def test_a_note_of_several_lines_is_one_cell(saved):
    assert read(saved('site,area,note\na,1,"wet,\nthen dry"\n'))["note"].tolist() == ["wet,\nthen dry"]


def test_a_stray_cell_far_from_a_sheets_table_adds_one_column(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["site", "area"])
    book.active.append(["a", 1])
    book.active["XFD2"] = "stray"
    book.save(tmp_path / "far.xlsx")
    assert read(tmp_path / "far.xlsx").to_dict("records") == [{"site": "a", "area": 1, "column_3": "stray"}]


def test_the_sheet_with_the_columns_is_found(workbook, said):
    path = workbook(
        Notes=[["Read me"]], Areas=[[], [None, "Site", "Area", "Note"], *([None, *row] for row in ROWS)], Blank=[]
    )
    assert read(path).to_numpy().tolist() == ROWS
    assert not said


def test_of_two_such_sheets_one_must_be_named(workbook, refusal):
    sheets = {title: [["site", "area"], ["a", area]] for area, title in enumerate(["North", "South", "hidden"])}
    path = workbook(**sheets)
    assert "('North' and 'South')" in refusal(read, path)
    assert read(f"{path}|layername=south")["area"].tolist() == [1]
    assert read(f"{path}|layername=hidden")["area"].tolist() == [2]
    assert "'North'" in refusal(read, f"{path}|layername=West")


def test_the_numbers_of_a_workbook_are_never_ambiguous(workbook):
    table = read(workbook(Areas=[["site", "area"], [7, 1.234], [8.0, "2,5"]]), decimal="comma")
    assert table.to_numpy().tolist() == [["7", 1.234], ["8", 2.5]]


@pytest.mark.parametrize(
    ("cell", "shown"), [("#DIV/0!", "#DIV/0!"), (True, "TRUE"), (datetime.date(2019, 1, 5), "2019")]
)
def test_a_workbook_cell_that_is_no_number_is_refused(cell, shown, workbook, refusal):
    assert f"row 3, column 'area': '{shown}" in refusal(read, workbook(A=[["site", "area"], ["a", 1], ["b", cell]]))


def test_a_formula_without_a_value_is_pointed_out(workbook, said):
    read(workbook(Areas=[["site", "area"], ["a", "=1+1"]]))
    assert "B2" in said[0]


@pytest.mark.parametrize("name", ["areas.parquet", "areas.ods", "areas.gpkg", "areas.dbf", "areas.geojson"])
def test_typed_files_give_the_same_table(name, tmp_path):
    frame = pd.DataFrame(ROWS, columns=["Site", "Area", "Note"])
    if name.endswith("parquet"):
        frame.set_index("Site").to_parquet(tmp_path / name)
    else:
        pyogrio.write_dataframe(frame, tmp_path / name, driver="ESRI Shapefile" if name.endswith("dbf") else None)
    assert read(tmp_path / name)[["site", "area", "note"]].to_numpy().tolist() == ROWS


def test_a_table_is_read_from_a_zip(zipped, refusal):
    path = zipped({"data/areas.csv": CLEAN, "README.txt": "Areas", "__MACOSX/data/._areas.csv": "x"})
    assert read(path).to_numpy().tolist() == ROWS
    with open_archive(path) as members:
        assert read(members[0]).to_numpy().tolist() == ROWS
    assert "|layername=" in refusal(read, zipped({"a.csv": CLEAN, "b.csv": CLEAN}))


def test_a_data_frame_is_read_and_left_as_it_was():
    frame = pd.DataFrame({"Site": [7, 8], "Area": ["1.5", None], "List": [[1], [2]]}, index=[5, 5])
    before = frame.copy()
    assert read(frame)["site"].tolist() == ["7", "8"]
    pd.testing.assert_frame_equal(frame, before)


def test_headers_alone(saved):
    assert read_headers(saved("Title\nTime.t,Observed.t\n1,x\n")) == ["time_t", "observed_t"]


@pytest.mark.parametrize("content", [CLEAN, CLEAN + "short\n"])
@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_COLUMNS"])
def test_a_table_past_a_limit_is_refused(limit, content, saved, refusal, monkeypatch):
    monkeypatch.setattr(limits, limit, 1)
    assert "limit" in refusal(read, saved(content))


def test_a_gzip_file_past_the_limit_is_refused(saved, refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10)
    assert "limit" in refusal(read, saved(gzip.compress(CLEAN.encode())))
