import numpy as np
import pandas as pd
import pytest

from birdpop_core import limits
from birdpop_core.errors import BirdpopError, InputError
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.io.trim.read import read_trim_files
from birdpop_core.trends.trim.fit import fit_trim

COMMANDS = "FILE C:\\Birds\\Lark.DAT\nNTIMES 3\nNCOVARS 1\nLABELS\nSoil type\nEND\nMISSING 999\nWEIGHT present\n"
DATA = "1 1990 4 1.5 1\n1 1991 999 1.5 1\n1 1992 0 1.5 1\n2 1990 7 2 2\n2 1991 9 2 2\n2 1992 -1 2 2\n"


@pytest.fixture
def read(tmp_path):
    def write_and_read(commands=COMMANDS, data=DATA, **options):
        for name, content in (("lark.tcf", commands), ("lark.dat", data)):
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_trim_files(tmp_path / "lark.tcf", **options)

    return write_and_read


def test_positions_become_years_and_names_and_runs_inherit(read):
    first = "model 2\nchangepoints 1 2\ncovariates 1\nweighting on\nbasetime 3\noverallchangepoints 2\nrun\n"
    files = read(COMMANDS + first + "Model 3\nOverDisp ON\noutputfiles F S\nrun\ncomment done\n")
    one, two = files.runs
    assert (one.options["changepoints"], one.base, one.slope_periods) == ((1990, 1991), (1992,), (1991,))
    assert two.options == one.options | {"model": 3, "changepoints": (), "overdispersion": True}
    assert (one.options["covariates"], one.options["weights"]) == (("soil_type",), "weight")
    np.testing.assert_array_equal(files.counts["count"], [4, np.nan, 0, 7, 9, np.nan])


@pytest.mark.parametrize("seed", range(25))
def test_any_way_of_saving_gives_the_same_counts(read, seed):
    random = np.random.default_rng(seed)
    sites, years = random.integers(1, 5), 3
    counts = pd.DataFrame(
        {
            "site": np.repeat(np.arange(sites) + 1, years).astype(str),
            "year": np.tile(np.arange(years), sites) + random.choice([1, 1990]),
            "count": random.choice([0, 3, 41, 1200, np.nan], sites * years),
            "weight": random.choice([1, 0.25, 12.5], sites * years),
            "soil_type": random.choice(["1", "2"], sites * years),
        }
    ).sample(frac=1, random_state=seed, ignore_index=True)
    gap, end = random.choice([" ", "   ", "\t", ";", ",", ", "]), random.choice(["\n", "\r\n", "\r", " \n\n"])
    mark = "." if "," in gap else random.choice([".", ","])
    rows = [
        [site.zfill(random.integers(4)), str(year), f"{count:g}", f"{weight:g}".replace(".", mark), soil]
        for site, year, count, weight, soil in counts.fillna(999).itertuples(index=False)
    ]
    encoding, tail = random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]), random.choice(["", end, "\x1a"])
    commands = random.choice([str.upper, str.lower])(COMMANDS + "TITLE Alouette lulú\n").replace("\n", end)
    files = read(commands.encode(encoding), (end.join(map(gap.join, rows)) + tail).encode(encoding))
    pd.testing.assert_frame_equal(files.counts, counts, check_dtype=False)


def test_a_data_file_that_a_spreadsheet_saved(read):
    rows = [";".join(f'"{cell}"' for cell in line.split()) + ";" for line in DATA.splitlines()]
    pd.testing.assert_frame_equal(read(data="\n".join(["sep=;", *rows, ";;;;;"])).counts, read().counts)


def test_damaged_files_give_a_refusal_or_a_result(read):
    random, refused = np.random.default_rng(0), 0
    pieces = [
        b"",
        b"\0",
        b"\xff\xfe",
        b"\n",
        b" ",
        b"-",
        b"9" * 30,
        b"1e999",
        b"nan",
        b",",
        b"\nRUN\n",
        b"\nEND\n",
        b"/",
    ]
    for _ in range(150):
        files = [bytearray((COMMANDS + "MODEL 2\nCHANGEPOINTS 1\nCOVARIATES 1\n").encode()), bytearray(DATA.encode())]
        damaged = files[random.integers(2)]
        start = random.integers(len(damaged))
        damaged[start : start + random.integers(3)] = pieces[random.integers(len(pieces))]
        try:
            counts = read(*map(bytes, files)).counts
        except BirdpopError:
            refused += 1
        else:
            assert counts["count"].dropna().between(0, 1e12).all()
    assert 30 < refused < 140


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        ("overdsp on", "line 9: 'overdsp' is not a TRIM command"),
        ("overdisp maybe", "on or off, not 'maybe'"),
        ("model 4", "MODEL other than"),
        ("changepoints 3", "positions from 1 to 2"),
        ("basetime 1990", "positions from 1 to 3"),
        ("covariates 2", "COVARIATES outside"),
        ("weight absent\nweighting on", "without WEIGHT present"),
        ("ntimes 8", "NTIMES 8, but its data have 3"),
        ("ncovars 2", "line 1, has 5 values where the command file implies 6"),
        ("ncovars 999999", "limit of 100 covariates"),
        ("labels\nsoil", "no END"),
        ("file other.dat", "other.dat"),
        ("run\nmissing 0", "after a RUN"),
        ("run\n" * 101, "limit of 100 runs"),
        ("covin on", "lark.icv"),
    ],
)
def test_faulty_commands_are_named(read, extra, words):
    with pytest.raises(InputError, match=words):
        read(COMMANDS + extra)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("3 1990 many 1 1", "line 7: the count 'many'"),
        ("3 1990 -5 1 1", "neither a count nor the MISSING code"),
        ("3 20019 5 1 1", "'20019' is not a year"),
        ("3 19 5 1 1", "limit of 300 years"),
        ("02 1991 5 1 1", "site 2 has a second row for 1991"),
        ("2.0 1991 5 1 1", "site 2 has a second row for 1991"),
        ("#REF! 1991 5 1 1", "line 7: the site '#REF!' is a missing value"),
        ("3 1991 5 1 NA", "line 7: the soil_type 'NA' is a missing value"),
        ("3 1990 1,234 1 1", "`decimal`"),
    ],
)
def test_faulty_rows_are_named(read, row, words):
    with pytest.raises(InputError, match=words):
        read(data=DATA + row)


@pytest.mark.parametrize(("decimal", "count"), [("comma", 1.234), ("point", 1234)])
def test_the_decimal_option_settles_a_comma(read, decimal, count):
    files = read(data=DATA + "3 1990 1,234 1 1", table_format=TableFormat(decimal=decimal))
    assert files.counts["count"].iloc[-1] == count


@pytest.mark.parametrize("limit", ["MAX_TRIM_COMMAND_BYTES", "MAX_TRIM_DATA_BYTES"])
def test_files_over_the_limit_are_refused(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 50)
    with pytest.raises(InputError, match="over the limit"):
        read()


def test_covin_reads_a_matrix_for_each_site(read, tmp_path):
    (tmp_path / "lark.icv").write_text("4 1 0\n1 4 1\n0 1 4\n5 0 0\n0 5 0\n0 0 5\n")
    files = read(COMMANDS + "model 3\ncovin on", DATA.replace("999", "6").replace("-1", "8"))
    totals = fit_trim(files.counts, **files.runs[0].options).totals()
    assert totals["se_imputed"].tolist() == pytest.approx([3, 3, 3])


def test_every_real_command_file_runs(shared):
    paths = sorted((shared / "data/trim/trim361").glob("*.tcf"))
    assert len(paths) >= 18
    for files in map(read_trim_files, paths):
        (run,) = files.runs
        assert fit_trim(files.counts, **run.options).summary()["sites_used"] == 55
