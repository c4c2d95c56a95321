"""A species is the same birds, with the same warnings, whether it is imported by name or taken from all."""

import pandas as pd
import pytest

import birdpop_core as bp
from birdpop_core.notices import recorded


@pytest.fixture
def source(new_release, save):
    release = new_release()
    for year in range(1983, 1989):
        grebes = {12: 10} if year < 1986 else {10: 7, 11: 2, 12: 1}
        release.add((840, 87, 1), year, {5670: 1, 5671: 4, 5677: 2, 1940: 3, 1920: 1} | grebes)
        release.add((840, 87, 2), year, {4880: 1})
    return save(release.files())


@pytest.mark.parametrize(
    ("species", "birds", "words"),
    [
        ("Dark-eyed Junco", 42, "sum of its recorded forms"),
        ("Oregon Junco", 24, "does not include"),
        ("Great Blue Heron", 18, "does not include"),
        ("Western Grebe", 21, "In 1983 to 1985, many birds that may be Western Grebe were recorded as 'unid."),
    ],
)
def test_every_path_gives_the_same_counts(source, species, birds, words):
    by_name = bp.read_bbs(source, species=species)
    with recorded(quiet=True) as said:
        from_all = bp.read_counts(bp.read_bbs(source, species="all").counts, species=species)
    columns = ["site", "year", "count", "species"]
    pd.testing.assert_frame_equal(from_all[columns], by_name.counts[columns], check_dtype=False)
    assert from_all["count"].sum() == birds
    assert all(any(words in sentence for sentence in warnings) for warnings in (by_name.warnings, said))


@pytest.mark.parametrize("species", ["Western Grebe", "Western Grebe,Clark's Grebe", "all"])
def test_a_lump_has_the_birds_from_before_and_after_the_split(source, species):
    survey = bp.read_bbs(source, species=species, lump=True)
    grebes = survey.counts[survey.counts["species"].str.contains("Grebe")]
    assert set(grebes["species"]) == {"Western Grebe / Clark's Grebe"}
    assert grebes.groupby("year")["count"].sum().tolist() == [10] * 6
    assert not any("may be false" in sentence for sentence in survey.warnings)


def test_a_lump_of_nothing_is_remarked_on(source):
    assert "`lump` changed nothing" in bp.read_bbs(source, species="American Crow", lump=True).warnings[0]
