import numpy as np
import pandas as pd
import pytest

import birdpop_core as bp

YEARS = np.arange(2000, 2021)
TIME = YEARS - 2020


def indices_of(sd=0.01, first=2000, **slopes):
    tables = [
        pd.DataFrame({"species": name, "year": YEARS, "index": 3 * np.exp(slope * TIME)})
        for name, slope in slopes.items()
    ]
    table = pd.concat(tables, ignore_index=True)
    return table.assign(se=sd * table["index"])[table["year"] >= first]


def sizes_of(indices, birds=1000, reach=1.0):
    sizes = pd.DataFrame({"species": indices["species"].unique(), "population": birds})
    return sizes.assign(lower=birds / reach, upper=birds * reach, from_year=2020, to_year=2020)


def fitted(indices, **options):
    return bp.fit_community(indices, sizes_of(indices), **options)


def slopes(fit):
    return -np.log(fit.species.set_index("species")["birds_from"] / 1000) / 20


def said(fit, words):
    return any(words in sentence for sentence in fit.warnings)


FALLING = {f"falling {number}": -0.04 + 0.001 * number for number in range(12)}
RISING = {f"rising {number}": 0.04 - 0.001 * number for number in range(12)}


def test_precise_indices_give_the_plain_sum():
    fit = fitted(indices_of(a=-0.05, b=0.02, c=0))
    expected = 1000 * (np.exp(-0.05 * TIME) + np.exp(0.02 * TIME) + 1)
    assert fit.totals["estimate"].tolist() == pytest.approx(expected, rel=0.01)
    assert fit.totals["change"].tolist() == pytest.approx(expected - expected[0], abs=25)
    assert fit.species["species"].tolist() == ["a", "c", "b"] and fit.summary()["probability_of_decline"] == 1


def test_the_mean_over_its_years_is_the_population_with_its_own_limits():
    indices = indices_of(a=-0.05)
    sizes = sizes_of(indices).assign(lower=800, upper=2000, from_year=2005, to_year=2015)
    means = bp.fit_community(indices, sizes, draws=10_000).totals.set_index("year").loc[2005:2015]
    assert means[["estimate", "lower", "upper"]].mean().tolist() == pytest.approx([1000, 800, 2000], rel=0.03)


def test_a_poorly_known_species_moves_toward_its_own_group_and_a_well_known_one_does_not():
    indices = pd.concat([indices_of(**FALLING, **RISING, sure=0.03), indices_of(2, vague=0, other=0)])
    indices["habitat"] = np.where(indices["species"].isin([*RISING, "other"]), "wood", "farm")
    found = slopes(fitted(indices, group_column="habitat"))
    assert found["sure"] == pytest.approx(0.03, abs=0.002) and found["vague"] < -0.02 and found["other"] > 0.02


def test_the_group_fills_the_years_before_a_series_and_that_is_said():
    fit = fitted(pd.concat([indices_of(**FALLING), indices_of(first=2010, late=0)]))
    late = fit.species_by_year.query("species == 'late'").set_index("year")
    assert np.log(late["estimate"][2010] / late["estimate"][2000]) / 10 == pytest.approx(-0.032, abs=0.005)
    assert late["estimate"][2010] == pytest.approx(1000, rel=0.03)
    assert late["upper"][2000] / late["lower"][2000] > 1.15 and said(fit, "late")
    assert fit.totals["filled_share"].iloc[0] > 0.04 and fit.totals["filled_share"].iloc[10] == 0


def test_one_bad_year_with_a_wide_error_is_smoothed_away():
    indices = indices_of(0.05, a=0)
    indices.loc[0, ["index", "se"]] = 30, 60
    assert abs(fitted(indices).summary()["percent_change"].estimate) < 10


def test_intervals_hold_the_true_change_of_simulated_communities():
    held = []
    for seed in range(20):
        random = np.random.default_rng(seed)
        true = {f"species {number}": slope for number, slope in enumerate(random.normal(-0.01, 0.02, 6))}
        indices = indices_of(0.2, **true)
        indices[["index", "se"]] *= random.lognormal(0, 0.2, (len(indices), 1))
        change = fitted(indices, draws=200, seed=seed).summary()["change"]
        held.append(change.lower < sum(1000 - 1000 * np.exp(-20 * slope) for slope in true.values()) < change.upper)
    assert sum(held) >= 17


def test_groups_add_up_and_the_first_year_can_be_chosen():
    indices = indices_of(a=-0.05, b=0.02, c=0)
    fit = bp.fit_community(
        indices, sizes_of(indices).assign(kind=list("xxy")), group_column="kind", from_year=2010, to_year=2015
    )
    last = fit.totals.query("year == 2015").set_index("group")
    assert last["change"]["all"] == pytest.approx(last["change"][["x", "y"]].sum(), rel=0.01)
    assert last["change"]["x"] == pytest.approx(1000 * (np.exp([0.25, -0.1]) - np.exp([0.5, -0.2])).sum(), rel=0.05)
    assert last["species"].to_dict() == {"all": 3, "x": 2, "y": 1} and fit.summary()["period"] == "2010 to 2015"


def test_fits_are_scaled_as_they_are_over_the_years_that_they_share():
    def index(values, first):
        return bp.AnnualIndex.from_draws(np.tile(np.array(values, float)[None, :, None], 200), years=range(first, 2021))

    fits = {"a": index([9, 4, 1, 2], 2017), "b": index([5, 5, 5], 2018)}
    fit = bp.fit_community(fits, sizes_of(pd.DataFrame({"species": list(fits)})))
    assert fit.totals["estimate"].tolist() == pytest.approx([3000, 1500, 2000]) and said(fit, "leaves out 2017")


def test_whatever_is_dropped_or_assumed_is_said():
    indices = indices_of(a=0, b=0, unsized=0)
    indices.loc[3, "index"] = 0
    sizes = sizes_of(indices_of(a=0, b=0, unseen=0)).assign(upper=[np.nan, 1000, 1000], to_year=2022)
    fit = bp.fit_community(indices, sizes)
    assert all(said(fit, words) for words in ("unsized", "unseen", "An index of 0", "taken as exact", "reach beyond"))
    assert fit.summary()["population"].estimate == pytest.approx(2000, rel=1e-4)


def test_two_years_are_enough():
    assert fitted(indices_of(first=2019, a=-0.02)).summary()["change"].estimate == pytest.approx(-20, abs=8)


INDICES = indices_of(a=0, b=0)
SIZES = sizes_of(INDICES)


@pytest.mark.parametrize(
    ("sizes", "words"),
    [
        (None, "give `populations`"),
        (SIZES.drop(columns="to_year"), "no column to_year"),
        (SIZES.assign(species="a"), "more than one population"),
        (SIZES.assign(species=["x", "y"]), "spell them alike"),
        (SIZES.assign(population=[1000, 0], lower=0), "b has a population that is not above 0"),
        (SIZES.assign(lower=2000), "outside its own limits"),
        (SIZES.assign(from_year=np.nan), "from_year and to_year"),
        (SIZES.assign(from_year=1980, to_year=1990), "a is of 1980 to 1990"),
    ],
)
def test_bad_sizes_are_refused_by_their_cause(sizes, words):
    with pytest.raises(bp.BirdpopError) as refusal:
        bp.fit_community(INDICES, sizes)
    assert words in str(refusal.value)
