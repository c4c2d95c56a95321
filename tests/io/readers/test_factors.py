import math

import pytest

from birdpop_core.io.tables.factor_reader import read_factors
from birdpop_core.io.tables.parsing.table_format import TableFormat

PUBLISHED = (
    "cn,TimeAdj.meanlog,TimeAdj.sdlog,Dist2,Pair2,Aou,Dist.Lower,Dist.Upper,Species,edr\n"
    "Simulated's Towhee,0.5,0.03,125,2,5920,105,138,NA,NA\n"
    "Simulated Lark,0.25,0.01,200,1.75,4650,140,220,SILA,42.5\n"
)


@pytest.mark.parametrize("species", ["simulated lark", "SILA", 4650, "04650"])
def test_the_published_headers_and_any_name_of_a_species(species, saved):
    factors = read_factors(saved(PUBLISHED), species)
    assert (factors.species, factors.aou, factors.distance_bounds_m) == ("Simulated Lark", 4650, (140, 220))
    assert (factors.pair_factor, factors.time_factor, factors.edr_m) == (1.75, math.exp(0.25), 42.5)


def test_na_is_neither_a_factor_nor_a_name(saved, refusal):
    assert read_factors(saved(PUBLISHED), "Simulated\u2019s Towhee").edr_m is None
    assert read_factors(saved(PUBLISHED.replace("Simulated's Towhee", "")), 5920).species is None
    assert "no species 'NA'" in refusal(read_factors, saved(PUBLISHED), "NA")


@pytest.mark.parametrize(
    ("content", "species", "mention"),
    [
        (PUBLISHED, None, "`species`"),
        (PUBLISHED, "Simulated Lrak", "did you mean 'Simulated Lark'"),
        (PUBLISHED + "Simulated Lark,1,1,1,1,1,1,1,NA,NA\n", "Simulated Lark", "2 different rows"),
        (PUBLISHED.replace(",200,", ",200 m,"), "SILA", "row 3, column 'Dist2'"),
        (PUBLISHED.replace("1.75", "17.5"), "SILA", "between 1 and 2"),
        (PUBLISHED.splitlines()[0], "SILA", "no rows"),
        ("species,mass\nLark,30\n", "Lark", "no detection factors"),
    ],
)
def test_a_faulty_table_is_refused_with_the_cause(content, species, mention, saved, refusal):
    assert mention in refusal(read_factors, saved(content), species)


def test_an_ambiguous_factor_is_settled_by_the_option(saved, refusal):
    path = saved("distance_m;time_factor\n200;1,250\n")
    assert "`decimal='comma'`" in refusal(read_factors, path)
    assert read_factors(path, table_format=TableFormat(decimal="comma")).time_factor == 1.25
