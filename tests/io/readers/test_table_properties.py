"""Seeded property tests: any way of saving a table gives its numbers, and any bytes give a result or a refusal."""

import csv
import datetime
import io
import tempfile
from contextlib import suppress
from pathlib import Path

import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from birdpop_core.errors import BirdpopError, InputError
from birdpop_core.io.files.formulas import protect, protect_text, restore_text
from birdpop_core.io.tables.count_reader import read_counts
from birdpop_core.io.tables.parsing.number_cells import parse_number
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.io.tables.site_ids import match_sites

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=80)
SITES = st.text("019abAB-_=+@',;\"öé ", min_size=1, max_size=6).filter(lambda site: site == site.strip())
SURVEYS = st.dictionaries(
    st.tuples(SITES, st.integers(1990, 1999)),
    st.tuples(st.integers(0, 10**7) | st.integers(0, 10**6).map(lambda n: n / 1000), st.integers(0, 364)),
    min_size=1,
    max_size=8,
)
DIALECTS = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "delimiter": st.sampled_from(",;\t"),
        "lineterminator": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "decimal": st.sampled_from(["point", "comma"]),
        "grouping": st.sampled_from(["", ","]),
        "dates": st.sampled_from([("%Y-%m-%d", "ymd"), ("%d/%m/%Y", "dmy"), ("%m/%d/%y", "mdy"), ("%d %b %Y", "dmy")]),
        "above": st.sampled_from([[], [[]], [["Counts by site"], [""] * 4]]),
        "header": st.sampled_from([["site", "year", "count", "date"], ["Route", " YEAR", "Count ", "Date"]]),
    }
)


def read(data, **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "counts.csv"
        path.write_bytes(data)
        return read_counts(path, **options)


def rows_of(surveys):
    return [
        [site, year, count, datetime.datetime(year, 1, 1) + datetime.timedelta(day)]
        for (site, year), (count, day) in surveys.items()
    ]


def written(rows, dialect):
    marks = str.maketrans(".,", ",.") if dialect["decimal"] == "comma" else {}
    text = io.StringIO()
    writer = csv.writer(text, **{key: dialect[key] for key in ("delimiter", "lineterminator", "quoting")})
    writer.writerows([*dialect["above"], dialect["header"]])
    for site, year, count, day in rows:
        number = format(count, dialect["grouping"]).translate(marks)
        writer.writerow([protect_text(site), year, number, day.strftime(dialect["dates"][0])])
    return text.getvalue().encode(dialect["encoding"])


@SEEDED
@given(SURVEYS, DIALECTS)
def test_any_dialect_is_read_exactly_or_refused_with_the_option_that_settles_it(surveys, dialect):
    rows = rows_of(surveys)
    data = written(rows, dialect)
    settled = TableFormat(dialect["encoding"], None, dialect["decimal"], dialect["dates"][1])
    assert read(data, table_format=settled).to_numpy().tolist() == rows
    has_point_thousands = (dialect["delimiter"], dialect["decimal"], dialect["grouping"]) == (",", "comma", ",")
    if has_point_thousands and all(isinstance(row[2], int) and row[2] < 10**6 for row in rows):
        # No cell shows the decimal mark, and between commas 1.234 is then a decimal.
        rows = [[site, year, count / 1000 if count >= 1000 else count, day] for site, year, count, day in rows]
    try:
        assert read(data).to_numpy().tolist() == rows
    except InputError as error:
        assert "`decimal='comma'`" in str(error) or "`date_order=" in str(error)


@SEEDED
@given(SURVEYS)
def test_one_column_a_year_gives_the_same_surveys(surveys):
    long = pd.DataFrame([row[:3] for row in rows_of(surveys)], columns=["site", "year", "count"])
    wide = long.pivot(index="site", columns="year", values="count").reset_index()
    found = read(protect(wide).to_csv(index=False).encode(), table_format=TableFormat(decimal="point"))
    assert sorted(found.to_numpy().tolist()) == sorted(long.to_numpy().tolist())


@SEEDED
@given(
    SURVEYS, DIALECTS, st.lists(st.tuples(st.integers(0, 400), st.integers(0, 9), st.binary(max_size=4)), max_size=4)
)
def test_a_damaged_file_gives_sound_counts_or_a_refusal(surveys, dialect, edits):
    data = bytearray(written(rows_of(surveys), dialect))
    for start, length, insert in edits:
        data[start : start + length] = insert
    with suppress(BirdpopError):
        counts = read(bytes(data))
        assert (counts["count"] >= 0).all()
        assert not counts.duplicated(["site", "year"]).any()


@SEEDED
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_every_float_is_read_back_to_the_bit(value):
    assert parse_number(repr(value)).value == parse_number(repr(value).replace(".", ",")).value == value


@SEEDED
@given(st.text("'=+-@ \t\r1a"))
def test_protection_is_undone_exactly(text):
    assert restore_text(protect_text(text)) == text


@SEEDED
@given(*[st.lists(st.from_regex(r"0?[12]-?0{0,2}[12]", fullmatch=True), unique=True)] * 2)
def test_matching_never_merges_sites_nor_renames_one_that_matched(in_layer, in_counts):
    matched = match_sites(pd.DataFrame({"site": in_layer}), pd.DataFrame({"site": in_counts}))["site"]
    assert matched.is_unique
    assert all(
        old == new or (new in in_counts and old not in in_counts) for old, new in zip(in_layer, matched, strict=True)
    )
