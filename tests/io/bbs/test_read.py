import numpy as np
import pandas as pd
import pytest

from birdpop_core import bbs_survey as survey_module
from birdpop_core import limits
from birdpop_core.errors import DataError, InputError
from birdpop_core.io.bbs.read import read_bbs
from birdpop_core.io.bbs.species_list import read_species_list

VERMONT = "States/Part840x87.csv"
# The extract is from an earlier release. It has 4 birds on 59-13 in 2011, where the state file has 3.
REVISED = {"count": 1, "wind": 0, "sky": 0, "temperature": 0, "time": 0}
THRUSHES = {("87-1", 2018): 12, ("87-1", 2019): 0, ("65-14", 2019): 0}


def counts_of(survey):
    return survey.counts.set_index(["site", "year"])["count"].to_dict()


def said(survey, *words):
    return any(all(word in sentence for word in words) for sentence in survey.warnings)


@pytest.fixture
def read(save, release):
    def run(files=None, species="Wood Thrush", **options):
        return read_bbs(save(files or release.files()), species=species, **options)

    return run


def test_a_clean_release_gives_counts_details_and_sites_without_a_warning(read):
    survey = read()
    assert counts_of(survey) == THRUSHES
    assert survey.counts.iloc[1].tolist() == [
        *("87-1", 2018, 12, "Wood Thrush", 7550, "1020005"),
        *(pd.Timestamp("2018-06-15"), 1, 2, 15, 4.75),
    ]
    site = survey.sites.set_index("site").loc["65-14"]
    assert (site["name"], site["state"], site["country"], site["bcr"]) == ("RIVIÈRE", "Nova Scotia", "Canada", 14)
    assert (site.geometry.x, site.geometry.y, survey.sites.crs.to_epsg()) == (-72.25, 44.5, 4326)
    assert survey.warnings == ()


@pytest.mark.parametrize("stops", [10, 50])
@pytest.mark.parametrize("layout", ["2025", "2024", "2023", "2020"])
def test_every_layout_reads_alike_even_inside_one_more_zip(release, save, zip_of, layout, stops):
    release.padded = layout < "2024"
    whole = zip_of({f"release/{name}": data for name, data in release.files(layout, stops).items()})
    survey = read_bbs(save({"all.zip": whole}) / "all.zip", species="Wood Thrush")
    assert (counts_of(survey), survey.warnings) == (THRUSHES, ())


@pytest.mark.parametrize("layout", ["2025", "2024", "2020"])
def test_the_species_list_is_read_alone_or_from_its_release(release, save, layout):
    folder = save(release.files(layout))
    listed = read_species_list(folder)
    pd.testing.assert_frame_equal(listed, read_species_list(next(folder.glob("SpeciesList.*"))))
    crow = listed.set_index("aou").loc[4880]
    assert list(crow[["french_name", "scientific_name"]]) == ["Corneille d'Amérique", "Corvus brachyrhynchos"]
    assert (len(listed), crow["family"]) == (11, "Corvidae")


@pytest.mark.parametrize(
    ("run", "words"),
    [
        ({"RunType": 0}, "RunType"),
        ({"RunType": None}, "RunType"),
        ({"rpid": 102}, "RPID"),
        ({"route_type": (2, 1)}, "water"),
        ({"route_type": (1, 2)}, "random"),
        ({"in_weather": False}, "not in the weather file"),
        ({"birds": {}}, "no records"),
    ],
)
def test_a_run_that_is_not_accepted_gets_no_row_and_is_listed(release, read, run, words):
    release.add((840, 87, 9), 2019, **{"birds": {7550: 5}} | run)
    survey = read()
    assert counts_of(survey) == THRUSHES
    assert said(survey, words, "87-9 (2019)")
    assert "87-9" not in set(survey.sites["site"])


def test_a_replicate_does_not_add_to_the_standard_run(release, read):
    release.add((840, 87, 1), 2019, {7550: 5}, rpid=102)
    assert counts_of(read()) == THRUSHES


def test_migrants_and_copies_of_the_counts_are_not_added(release, new_release, read, zip_of):
    migrants = new_release().add((840, 87, 1), 2019, {7550: 99}).count_files()["Part840x87"]
    files = release.files("2025") | release.files("2025", stops=50) | {VERMONT: release.files()[VERMONT]}
    survey = read(files | {"MigrantNonBreeder.zip": zip_of({"Summary.csv": migrants}), "Migrants.csv": migrants})
    assert (counts_of(survey), survey.warnings) == (THRUSHES, ())


def test_counts_that_disagree_are_refused_unless_ten_stops_can_outrank_fifty(release, new_release, read):
    other = new_release().add((840, 87, 1), 2018, {7550: 13})
    with pytest.raises(InputError, match="two different counts of AOU 7550 on 87-1 in 2018"):
        read(release.files() | {"Older.csv": other.count_files()["Part840x87"]})
    survey = read(release.files() | {"Fifty.csv": other.count_files(50)["Part840x87"]})
    assert counts_of(survey) == THRUSHES and said(survey, "10-stop count was used")


@pytest.mark.parametrize(
    "name", ["wood thrush", "Grive des Bois", "Hylocichla mustelina", 7550, "07550", [7550, "7550"]]
)
def test_a_species_has_many_names(read, name):
    assert counts_of(read(species=name)) == THRUSHES


def test_a_misspelt_species_is_offered_the_nearest(read):
    with pytest.raises(InputError, match="Did you mean 'Wood Thrush'"):
        read(species="Wood Trush")


def test_all_leaves_out_species_never_seen_in_the_area_but_a_named_one_gets_zeros(read):
    assert set(read(species="all", states="VT").counts["species"]) == {"Wood Thrush", "American Crow"}
    assert len(read(species="all").counts) == 9
    loon = read(species="Common Loon", states="VT")
    assert loon.counts["count"].tolist() == [0, 0] and said(loon, "not seen")


@pytest.mark.parametrize(
    ("name", "birds", "words"),
    [
        ("Dark-eyed Junco", 7, "sum of its recorded forms"),
        ("Junco hyemalis", 7, "sum of its recorded forms"),
        ("junco ardoise", 7, "sum of its recorded forms"),
        ("Oregon Junco", 2, "does not include"),
        (5677, 4, "does not include"),
        ("Great Blue Heron", 8, "does not include the birds of (Great White Heron)"),
    ],
)
def test_forms_are_summed_only_for_a_species_without_a_code_of_its_own(release, read, name, birds, words):
    release.add((840, 87, 2), 2019, {5670: 1, 5671: 2, 5677: 4, 1940: 8, 1920: 16})
    survey = read(species=name)
    assert counts_of(survey)["87-2", 2019] == birds and said(survey, words)


def test_codes_that_the_list_lacks_are_reported_and_the_dropped_crows_merged(release, read):
    release.add((840, 89, 1), 2019, {4880: 1, 4882: 2, 4890: 4, 9999: 8})
    survey = read(species="all", states="WA")
    assert survey.counts.set_index("species")["count"].to_dict() == {"American Crow": 7, "AOU 9999": 8}
    assert said(survey, "4882") and said(survey, "4890") and said(survey, "9999")


@pytest.mark.parametrize(
    ("states", "sites"),
    [
        (None, {"2-1": 1, "484-2-1": 2, "4-1": 4, "484-4-1": 8}),
        (2, {"2-1": 1}),
        ("02, ab", {"2-1": 1, "4-1": 4}),
        (["Baja California", "484-4"], {"484-2-1": 2, "484-4-1": 8}),
        ("México", {"484-2-1": 2, "484-4-1": 8}),
        ("canada", {"4-1": 4}),
    ],
)
def test_state_numbers_that_repeat_between_countries_stay_apart(new_release, read, states, sites):
    release = new_release()
    for power, state in enumerate([(840, 2), (484, 2), (124, 4), (484, 4)]):
        release.add((*state, 1), 2019, {7550: 2**power})
    assert read(release.files(), states=states).counts.set_index("site")["count"].to_dict() == sites


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"states": "Vermnot"}, InputError, "Did you mean 'Vermont'"),
        ({"states": "VT,Maine"}, InputError, r"no records for the state 'Maine'.*Vermont \(87\)"),
        ({"from_year": 2020}, DataError, "cover 2018 to 2019"),
        ({"from_year": 2019, "to_year": 2018}, InputError, "after the last"),
        ({"species": []}, InputError, "No species"),
    ],
)
def test_a_choice_that_gives_nothing_is_refused(read, options, error, words):
    with pytest.raises(error, match=words):
        read(**options)


@pytest.mark.parametrize(
    ("weather", "column", "expected"),
    [
        ({"StartTemp": 10, "EndTemp": 21, "TempScale": "c"}, "temperature", 15.5),
        ({"StartTemp": 562}, "temperature", None),
        ({"StartTemp": 0, "EndTemp": 0}, "temperature", None),
        ({"EndTemp": None}, "temperature", None),
        ({"TempScale": None}, "temperature", None),
        ({"StartWind": 9}, "wind", None),
        ({"StartSky": 9}, "sky", None),
        ({"StartSky": 0}, "sky", 0),
        ({"StartTime": "0530"}, "time", 5.5),
        ({"StartTime": 575}, "time", None),
        ({"Day": 31}, "date", None),
        ({"ObsN": None}, "observer", None),
    ],
)
def test_weather_follows_its_rules_and_never_costs_the_count(release, read, weather, column, expected):
    release.add((840, 87, 9), 2019, {7550: 5}, **weather)
    row = read().counts.iloc[-1]
    assert row["count"] == 5
    assert pd.isna(row[column]) if expected is None else row[column] == expected


def test_stops_without_a_number_are_reported_and_never_become_a_zero(release, read):
    header = ",".join(["CountryNum,StateNum,Route,RPID,Year,AOU", *(f"Stop{n}" for n in range(1, 51))])
    rows = ["840,87,1,101,2018,7550,NA" + ",1" * 49, "840,87,1,101,2019,7550" + ",NULL" * 50]
    survey = read(release.files() | {VERMONT: "\n".join([header, *rows]).encode()}, states=87)
    assert counts_of(survey) == {("87-1", 2018): 49}
    assert said(survey, "some stops", "(2018)") and said(survey, "all stops", "(2019)")


def test_count_files_with_fewer_species_than_were_seen_draw_a_warning(release, read):
    release.add((840, 87, 9), 2019, {4880: 1}, TotalSpp=60)
    assert said(read(), "zeros on those runs may be false", "87-9 (2019)")


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("Routes.csv", None, "no Routes.csv"),
        ("Weather.csv", None, "no Weather.csv"),
        ("SpeciesList.csv", None, "no SpeciesList"),
        ("SpeciesList.csv", lambda data: b"<html><body>Moved</body></html>", "SpeciesList.csv"),
        (VERMONT, lambda data: data[:-22], "Part840x87.csv"),
        (VERMONT, lambda data: data[:-9], "cut short"),
        (VERMONT, lambda data: data.replace(b",12\r", b",many\r"), "many"),
        (VERMONT, lambda data: data.replace(b",12\r", b",-12\r"), "-12 for speciestotal"),
        (VERMONT, lambda data: data.replace(b"2019", b"20019"), "20019 for year"),
        ("Weather.csv", lambda data: data + data.splitlines()[1].replace(b",445", b",500"), "two different rows"),
        ("Routes.csv", lambda data: data + data.splitlines()[1].replace(b"44.5", b"45"), "two different rows"),
    ],
)
def test_a_missing_or_damaged_file_is_named(release, read, name, change, words):
    files = release.files()
    data = files.pop(name)
    with pytest.raises(InputError, match=words):
        read(files | ({name: change(data)} if change else {}))


def test_two_releases_in_one_folder_are_refused(release, read):
    files = release.files()
    with pytest.raises(InputError, match="one release"):
        read(files | {"older/routes.csv": files["Routes.csv"].replace(b"44.5", b"45")})


def test_zips_past_the_limits_or_cut_short_are_refused(release, read, zip_of, monkeypatch):
    files = nested = release.files("2025")
    for _ in range(limits.MAX_ZIP_DEPTH):
        nested = {"inner.zip": zip_of(nested)}
    with pytest.raises(InputError, match="levels deep"):
        read(nested)
    with pytest.raises(InputError, match=r"States\.zip cannot be unpacked"):
        read(files | {"States.zip": files["States.zip"][:-30]})
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 10_000)
    with pytest.raises(InputError, match="unpacks to more"):
        read(files | {"Large.zip": zip_of({"zeros.csv": bytes(10_001)})})


def test_a_zip_member_that_points_outside_is_read_and_written_nowhere(release, save, zip_of):
    folder = save({"a/b/all.zip": zip_of({f"../{name}": data for name, data in release.files().items()})})
    assert counts_of(read_bbs(folder / "a/b/all.zip", species=7550)) == THRUSHES
    assert [path.name for path in folder.rglob("*") if path.is_file()] == ["all.zip"]


def test_counts_too_large_for_memory_are_still_given_by_species(read, monkeypatch):
    monkeypatch.setattr(survey_module, "MAX_ROWS_IN_MEMORY", 8)
    survey = read(species="all")
    with pytest.raises(DataError, match="counts_by_species"):
        len(survey.counts)
    assert [table["count"].sum() for table in survey.counts_by_species()] == [12, 40, 1]


def test_the_real_files_agree_with_an_independent_extract(shared):
    survey = read_bbs(shared / "data/bbs/usgs", species="Wood Thrush", states="CT,DE,MA,NJ,RI,VT", to_year=2017)
    other = pd.read_csv(shared / "data/bbs/wood_thrush.csv").merge(survey.counts, on=["site", "year"])
    assert len(other) > 0.95 * len(survey.counts) > 3000
    for column in ("count", "wind", "sky", "temperature", "time"):
        same = np.isclose(other[f"{column}_x"], other[f"{column}_y"], atol=0.006, equal_nan=True)
        assert (~same).sum() <= REVISED[column]
    assert len(read_species_list(shared / "data/bbs/usgs-newer")) > 700


def test_the_figure_shows_the_routes_run_each_year(read):
    survey = read()
    assert sorted(bar.get_height() for bar in survey.plot().axes[1].patches) == [1, 2]
    assert "Wood Thrush" in survey._repr_html_()
