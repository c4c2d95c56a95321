"""The counts, sites and factor tables in every form that people save them. Each must give the clean file's values."""

import csv
import dataclasses
import datetime
import gzip
import io
import zipfile

import pandas as pd
import pytest

from birdpop_core.io.tables.count_reader import read_counts
from birdpop_core.io.tables.factor_reader import read_factors
from birdpop_core.io.vector.read import read_sites

COUNTS = [
    ["site", "year", "count", "date", "weight"],
    ["007", 2018, 1250, datetime.date(2018, 6, 3), 1.125],
    ["007", 2019, 0, datetime.date(2019, 6, 21), 1.125],
    ["Forêt d'Été", 2018, 12, datetime.date(2018, 5, 9), 0.5],
    ["Forêt d'Été", 2019, 7, datetime.date(2019, 5, 30), 0.5],
]
SITES = [["site", "longitude", "latitude"], ["007", -89.125, 46.875], ["Forêt d'Été", -71.5, 45.25]]
FACTORS = [
    ["species", "aou", "distance_m", "pair_factor", "time_factor", "time_sdlog"],
    ["Grive à dos olive", 7580, 200, 1.75, 1.125, 0.03],
    ["Grand Héron", 1940, 400, 1.25, 1.5, 0.02],
]
TABLES = {
    "counts": (COUNTS, lambda path: read_counts(path).assign(date=lambda table: table["date"].dt.date)),
    "sites": (SITES, read_sites),
    "factors": (
        FACTORS,
        lambda path: pd.DataFrame(dataclasses.asdict(read_factors(path, row[0])) for row in FACTORS[1:]),
    ),
}


def text(encoding="utf-8", *, cell=str, header=str, above=(), between=(), below=(), step=1, **dialect):
    def save(rows):
        body = [[cell(value) for value in row[::step]] for row in rows[1:]]
        out = io.StringIO()
        csv.writer(out, **dialect).writerows(
            [*above, map(header, rows[0][::step]), body[0], *between, *body[1:], *below]
        )
        return "table.csv", out.getvalue().encode(encoding)

    return save


def numbers(style, marks=None):
    return lambda cell: cell if isinstance(cell, str | datetime.date) else style(cell).translate(marks or {})


def grouped(number):
    return str(number) if 1900 < number < 2100 else f"{number:,}"


def dates(style):
    return lambda cell: cell.strftime(style) if isinstance(cell, datetime.date) else cell


def workbook(*, cell=lambda cell: cell, above=(), indent=0, notes=False):
    def save(rows):
        import openpyxl

        book, out = openpyxl.Workbook(), io.BytesIO()
        sheet = book.create_sheet("Data") if notes else book.active
        if notes:
            book["Sheet"].append(["Read me", "Kept by the club"])
        for row in [*above, *rows]:
            sheet.append([None] * indent + [cell(value) for value in row])
        book.save(out)
        return "table.xlsx", out.getvalue()

    return save


def parquet(index=False):
    def save(rows):
        table = pd.DataFrame(rows[1:], columns=rows[0])
        return "table.parquet", (table.set_index(rows[0][0]) if index else table).to_parquet()

    return save


def in_zip(rows):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        archive.writestr("export/table.csv", text()(rows)[1])
    return "table.zip", out.getvalue()


COMMA = str.maketrans(".,", ",.")
FORMS = {
    "UTF-8": text(),
    "UTF-8 with a mark": text("utf-8-sig"),
    "UTF-16": text("utf-16"),
    "UTF-16 without a mark": text("utf-16-be"),
    "Excel's Unicode text": text("utf-16", delimiter="\t"),
    "cp1252": text("cp1252"),
    "Mac Roman": text("mac_roman", lineterminator="\r"),
    "semicolons": text(delimiter=";"),
    "tabs": text(delimiter="\t"),
    "all in quotes": text(quoting=csv.QUOTE_ALL),
    "sep= line": text(delimiter=";", above=[["sep=", ""]]),
    "decimal commas": text("cp1252", delimiter=";", cell=numbers(str, COMMA)),
    "decimal commas in quotes": text(cell=numbers(str, COMMA)),
    "thousands with commas": text(cell=numbers(grouped)),
    "thousands with points": text(delimiter=";", cell=numbers(grouped, COMMA)),
    "thousands with spaces": text(delimiter=";", cell=numbers(grouped, str.maketrans(".,", ",\u00a0"))),
    "whole numbers with a point": text(cell=numbers(lambda number: str(float(number)))),
    "padded cells": text(cell=lambda cell: f"  {cell} "),
    "headers in capitals": text(header=str.upper),
    "headers with spaces": text(header=lambda name: f" {name.replace('_', ' ').title()} "),
    "route for site": text(header=lambda name: name.replace("site", "Route")),
    "columns reversed": text(step=-1),
    "title rows": text(above=[["Our survey, 2019"], [], ["Exported:", "today"]]),
    "empty rows": text(above=[[]], between=[[], ["", "", ""]], below=[[], [" "]]),
    "a note below": text(below=[[], ["Counted by the bird club"]]),
    "gzip": lambda rows: ("table.csv.gz", gzip.compress(text()(rows)[1])),
    "zip": in_zip,
    "xlsx": workbook(),
    "xlsx of text cells": workbook(cell=str),
    "xlsx with a title and a margin": workbook(above=[["Our survey"], []], indent=2),
    "xlsx with a sheet of notes": workbook(notes=True),
    "Parquet": parquet(),
    "Parquet with an index": parquet(index=True),
}
DATES = [
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d-%m-%y",
    "%Y/%m/%d",
    "%Y%m%d",
    "%d %b %Y",
    "%B %d, %Y",
    "%Y-%m-%dT05:30",
]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("table", TABLES)
def test_every_form_gives_the_clean_values(table, form, saved):
    rows, read = TABLES[table]
    name, content = FORMS[form](rows)
    assert read(saved(content, name))[rows[0]].to_numpy().tolist() == rows[1:]


@pytest.mark.parametrize("style", DATES)
def test_every_form_of_date_gives_the_clean_counts(style, saved):
    found = TABLES["counts"][1](saved(text(cell=dates(style))(COUNTS)[1]))
    assert found.to_numpy().tolist() == COUNTS[1:]


@pytest.mark.parametrize("form", ["UTF-8", "decimal commas", "title rows", "xlsx", "Parquet"])
def test_one_column_a_year_in_any_form(form, saved):
    name, content = FORMS[form]([["site", "2018", "2019"], ["007", 1250, 0], ["Forêt d'Été", 12, 7]])
    assert read_counts(saved(content, name)).to_numpy().tolist() == [row[:3] for row in COUNTS[1:]]


@pytest.mark.parametrize("table", TABLES)
def test_a_row_of_units_is_left_out_aloud(table, saved, said):
    rows, read = TABLES[table]
    units = ["", "[degrees]", "m", *"---"][: len(rows[0])]
    assert read(saved(text()([rows[0], units, *rows[1:]])[1]))[rows[0]].to_numpy().tolist() == rows[1:]
    assert "row 2 was left out (units" in said[0]
