"""Tables as monitoring schemes keep them, each with the counts that it must give."""

import numpy as np
import pandas as pd
import pytest

from birdpop_core import read_all_counts, read_counts, read_series, read_sites, read_table
from birdpop_core.io.tables.site_ids import match_sites

TWO = pd.DataFrame({"site": ["a", "b", "c", "d"], "year": 2000, "count": [0, 2, 30, 40]})
LATIN = ["Avis_prima", "Avis_prima", "Avis_altera", "Avis_altera"]
FLICKERS = [f"({form} Flicker) Northern Flicker" for form in ("Yellow-shafted", "Red-shafted")]


def rows(counts):
    return counts[["site", "year", "count"]].to_numpy().tolist()


@pytest.fixture(params=["csv", "parquet", "frame"])
def stored(request, tmp_path):
    def store(frame):
        path = tmp_path / f"table.{request.param}"
        if request.param == "frame":
            return frame
        (frame.to_csv if request.param == "csv" else frame.to_parquet)(path, index=False)
        return path

    return store


@pytest.mark.parametrize("header", ["Binomial", "Scientific name", "Art"])
def test_a_species_is_found_under_any_header(header, stored, refusal):
    table = stored(TWO.assign(**{header: LATIN}))
    assert read_counts(table, species="avis prima")["count"].tolist() == [0, 2]
    assert "Avis_prima" in refusal(read_counts, table, species="Avis primo")


@pytest.mark.parametrize("name", ["Avis prima", "First Blue", 7])
def test_any_name_or_code_finds_the_species(name, stored):
    columns = {"SPECIES": LATIN, "COMMON NAME": ["First Blue"] * 2 + ["Other"] * 2, "SPECIES CODE": [7, 7, 2, 2]}
    assert read_counts(stored(TWO.assign(**columns)), species=name)["count"].tolist() == [0, 2]


def test_a_number_is_sought_only_where_the_user_says(stored, refusal):
    table = stored(TWO.assign(wind=[2, 3, 2, 3], nr=[3, 3, 2, 2]))
    assert "`species_column`" in refusal(read_counts, table, species=2)
    assert read_counts(table, species=2, species_column="NR")["count"].tolist() == [30, 40]
    assert "correct `species_column`" in refusal(read_counts, table, species=2, species_column="number")
    assert "several species" in refusal(read_counts, table, species_column="nr")


def test_a_species_that_selects_nothing_is_refused_unless_it_has_another_use(said, refusal):
    assert "No column" in refusal(read_counts, TWO, species="Ovenbird")
    assert "No column" in refusal(read_series, pd.DataFrame({"Time.t": [1], "Observed.t": [5]}), species="Ovenbird")
    assert len(read_counts(TWO, species="Ovenbird", require_species=False)) == 4 and not said
    read_counts(TWO.assign(Art=LATIN), species="Ovenbird", require_species=False)
    assert "If 'Art' names species" in said[0]
    assert "Avis_prima" in refusal(read_counts, TWO.assign(Art=LATIN), species="Avis_primo", require_species=False)


def test_a_name_for_several_species_is_refused_and_a_constant_column_hides_none(refusal):
    assert "several species" in refusal(read_counts, TWO.assign(species=LATIN, family="Avidae"), species="Avidae")
    assert len(read_counts(TWO.assign(taxon="Aves", Art=LATIN), species="Avis prima")) == 2


def test_several_species_under_a_likely_header_are_pointed_out(said):
    assert len(read_series(TWO.assign(Binomial=LATIN))) == 4
    assert "names several species" in said[0]


@pytest.mark.parametrize("binomial", [True, False])
@pytest.mark.parametrize("length", [3, 4])
def test_a_genus_tells_apart_species_of_one_epithet(binomial, length, stored, said, refusal):
    table = TWO.assign(Genus=["Parus", "Parus", "Picus", "Turdus"], Species=["major", "Major.", "major", "merula"])
    table = table.assign(Binomial=["Parus_major"] * 2 + ["Picus_major", "Turdus_merula"]) if binomial else table
    table = stored(table[:length])
    assert read_counts(table, species="Parus major")["count"].tolist() == [0, 2] and not said
    assert "Parus major" in refusal(read_counts, table, species="major")
    assert "several species" in refusal(read_counts, table)
    assert read_all_counts(table)["species"].tolist()[:3:2] == ["Parus major", "Picus major"]
    for name in ("merula", "Turdus merula") if length == 4 else ():
        assert read_counts(table, species=name)["count"].tolist() == [40]


def test_a_table_of_kin_alone_still_gives_only_the_species(stored, said):
    assert read_counts(stored(TWO.assign(species=FLICKERS * 2)), species=FLICKERS[0])["count"].tolist() == [0, 30]
    grebes = ["Western Grebe"] * 2 + ["unid. Western Grebe / Clark's Grebe"] * 2
    assert read_counts(stored(TWO.assign(species=grebes)), species="Western Grebe")["count"].tolist() == [0, 2]
    assert "does not include" in said[0] and "`lump`" in said[1]


def test_repeats_that_may_be_species_or_winters_are_refused_with_that_remedy(refusal):
    assert "if 'Art' names species" in refusal(read_counts, TWO.assign(site="a", Art=LATIN))
    visits = TWO[:2].drop(columns="year").assign(site="a")
    assert "`season_start`" in refusal(read_counts, visits.assign(date=["2000-01-15", "2000-12-15"]))
    assert "(if" not in refusal(read_counts, visits.assign(date=["2000-05-15", "2000-06-15"], visit=["1", "2"]))


def test_a_row_without_a_species_does_not_block_the_others(stored, said):
    assert len(read_counts(stored(TWO.assign(species=[*LATIN[:3], None])), species="Avis prima")) == 2
    assert "left out (no species is named)" in said[0]


def test_forms_are_summed_survey_by_survey(stored):
    names, counts = [*FLICKERS * 2, "Gilded Flicker"], [1, 9, 0, 0, 5]
    table = stored(pd.DataFrame({"site": list("aabba"), "year": 2000, "count": counts, "species": names}))
    whole = read_counts(table, species="Northern Flicker")
    assert rows(whole) == [["a", 2000, 10], ["b", 2000, 0]] and set(whole["species"]) == {"Northern Flicker"}
    assert read_counts(table, species="Red-shafted Flicker")["count"].tolist() == [9, 0]


def test_forms_are_summed_within_a_visit_before_visits_are_combined():
    table = pd.DataFrame({"site": "a", "year": 2000, "count": [1, 9, 5, 2], "species": FLICKERS * 2})
    assert rows(read_counts(table, species="Northern Flicker", visits="max")) == [["a", 2000, 10]]


@pytest.mark.parametrize(("how", "count", "day"), [("max", 8, 25), ("sum", 11, 20), ("mean", 5.5, 20)])
def test_visits_are_combined(how, count, day, saved, said):
    table = saved("site,date,count\na,2000-05-25,8\na,2000-05-20,3\na,2000-05-29,\nb,2000-05-20,0\n")
    counts = read_counts(table, visits=how)
    assert rows(counts) == [["a", 2000, count], ["b", 2000, 0]] and counts["date"][0].day == day
    assert ("more visits give a higher" in said[0]) == (how != "mean")
    assert read_all_counts(table, visits=how)["count"][0] == read_series(table, visits=how)["count"][0] == count


def test_a_row_written_twice_is_dropped_unless_it_is_a_visit(saved, said, refusal):
    table = saved("site,year,count\na,2000,3\nb,2000,0\na,2000,3\n")
    assert read_counts(table)["count"].tolist() == [3, 0] and "row 4 was left out" in said[0]
    assert read_counts(table, visits="sum")["count"].tolist() == [6, 0]
    assert "`visits`" in refusal(read_counts, saved("site,year,count,observer\na,2000,3,x\na,2000,3,y\n"))


@pytest.mark.parametrize(
    "content",
    [
        "site,year,count\na,1999/2000,0\na,2000/2001,5\n",
        "site,year,count\na,1999-00,0\na,Winter 2000/01,5\n",
        "site,1999/00,2000/01\na,0,5\n",
        "site,X1999.2000,X2000.2001\na,0,5\n",
    ],
)
def test_a_season_is_named_after_its_first_year(content, saved):
    assert rows(read_counts(saved(content))) == [["a", 1999, 0], ["a", 2000, 5]]


@pytest.mark.parametrize(
    "content",
    [
        "site,date,count\na,2010-12-15,1\na,2011-01-15,2\na,2011-11-15,0\n",
        "site,year,date,count\na,2010,2010-12-15,1\na,2011,2011-01-15,2\na,2011,2011-11-15,0\n",
        "site,year,month,count\na,2010,Dec,1\na,2011,Jan,2\na,2011,Nov,0\n",
    ],
)
def test_a_winter_stays_whole(content, saved, said):
    counts = read_counts(saved(content), season_start=7, monthly=True)
    assert (counts["year"].tolist(), counts["month"].tolist(), said) == ([2010, 2010, 2011], [12, 1, 11], [])
    assert rows(read_counts(saved(content), season_start=7, visits="sum", to_year=2010)) == [["a", 2010, 3]]


def test_a_winter_cut_at_new_year_is_pointed_out(saved, said, refusal):
    read_counts(saved("site,date,count\na,2010-05-15,1\na,2011-06-15,0\n"))
    read_counts(winter := saved("site,date,count\na,2010-12-15,1\na,2011-01-15,0\n"), season_start=1)
    assert not said
    read_counts(winter)
    assert "`season_start=7`" in said[0]
    assert "needs dates or months" in refusal(read_counts, TWO, season_start=7)
    assert "seasons already" in refusal(read_counts, TWO.assign(year="2000/01", month=1), season_start=7)


@pytest.mark.parametrize(
    "content", ["site,year,count\na,2000,-2.0\na,2001,ND\na,2002,0\n", "site,2000,2001,2002\na,-2,nd,0\n"]
)
def test_other_codes_for_no_survey(content, saved, said):
    assert rows(read_counts(saved(content), missing=[-2, "nd"])) == [["a", 2002, 0]] and not said
    read_counts(saved(content), missing=[-2, "nd", 999])
    assert "is '999'" in said[0]


def test_tables_of_sightings_are_pointed_out_and_the_skylark_is_not(shared, said):
    read_counts(shared / "data/trim/skylark.csv")
    assert not said
    read_counts(shared / "data/bbs/pacific_wren.csv")
    read_counts(pd.DataFrame({"StateNum": 7, "Route": 1, "Year": [2000, 2001], "SpeciesTotal": 9}))
    assert ["import-bbs" in sentence for sentence in said] == [True, True]


def test_ids_match_across_separators_and_padding_but_never_merge():
    layer = pd.DataFrame({"site": ["02_001", "21 1", "Plot 07", "03.004", "5_1", "5/1"]})
    counts = pd.DataFrame({"site": ["2-1", "2-11", "plot7", "3-4", "5-1"]})
    assert match_sites(layer, counts)["site"].tolist() == ["2-1", "21 1", "plot7", "3-4", "5_1", "5/1"]


def test_a_point_matches_another_separator_but_not_another_decimal():
    layer, counts = pd.DataFrame({"site": ["2.001", "7.01"]}), pd.DataFrame({"site": ["2-1", "7.1"]})
    assert match_sites(layer, counts)["site"].tolist() == ["2-1", "7.01"]


def test_no_guess_of_an_encoding_gives_private_use_characters(saved):
    for byte in range(0x80, 0x100):
        for tail in (b"\x81", b"\x8f\xf0", b"a"):
            name = read_table(saved(b"site,n\nM" + bytes([byte]) + tail + b"x,1\n"), text=["site"])["site"][0]
            assert not any("\ue000" <= letter <= "\uf8ff" for letter in name)


def test_a_site_that_lost_its_minus_sign_is_named(said):
    longitude, latitude = np.random.default_rng(0).uniform((-120, 30), (-70, 50), (40, 2)).T
    sites = pd.DataFrame({"site": [f"r{n}" for n in range(40)], "longitude": longitude, "latitude": latitude})
    read_sites(sites)
    assert not said
    read_sites(sites.assign(longitude=sites["longitude"].mask(sites.index == 7, 100)))
    assert "r7 (longitude 100," in said[0]


def test_no_real_route_is_taken_for_a_stray(shared, said):
    for name in ("route_strata.csv", "wood_thrush_sites.csv"):
        read_sites(shared / "data/bbs" / name)
    assert not [sentence for sentence in said if "far from all" in sentence]
