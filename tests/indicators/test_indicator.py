import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import birdpop_core as bp
from birdpop_core.data.annual_index import slope_weights
from birdpop_core.indicators.indicator.loess import loess_matrix

YEARS = np.arange(2000, 2012)


def table_of(se=0.0, **series):
    """Each series starts in 2000; None is a year without an index."""
    rows = [(name, 2000 + at, value) for name, own in series.items() for at, value in enumerate(own)]
    return pd.DataFrame(rows, columns=["species", "year", "index"]).assign(se=lambda rows: se * rows["index"])


def random_table(seed, species=7):
    """Species that start and end at random."""
    random = np.random.default_rng(seed)
    values = 100 * np.exp(random.normal(0, 0.15, (species, len(YEARS))).cumsum(axis=1))
    for own in values[2:]:
        own[: random.integers(4)] = own[len(YEARS) - random.integers(4) :] = np.nan
    return table_of(0.1, **{f"species {number}": own for number, own in enumerate(values)})


def estimates(table, **options):
    return bp.fit_indicator(table, **options).indicator["estimate"].tolist()


def said(fit, words):
    return any(words in sentence for sentence in fit.warnings)


def test_it_is_the_geometric_mean_whatever_the_species_units():
    assert estimates(table_of(a=[2, 4, 8], b=[700, 1400, 350])) == pytest.approx([100, 200, 100 * 2**0.5], rel=1e-5)


def test_a_species_that_joins_or_leaves_moves_it_only_by_its_changes():
    table = table_of(a=[100, 100, 100, 100], late=[None, None, 5000, 20000], early=[100, 25])
    assert estimates(table) == pytest.approx([100, 50, 50, 100], rel=1e-5)


def test_any_base_year_is_100_without_error():
    rows = bp.fit_indicator(random_table(0), base=2005).indicator.set_index("year")
    assert rows.loc[2005, ["estimate", "se"]].tolist() == [100, 0] and (rows["se"].drop(2005) > 1).all()


@pytest.mark.parametrize(
    ("own", "expected"),
    [([100, 10, 2, 0.5, 0], [100, 10, 2, 1, 1]), ([100, 5000, 5000], [100, 1000, 1000]), ([0, 0, 5], [100, 100, 1000])],
)
def test_indices_are_floored_and_changes_bounded(own, expected):
    fit = bp.fit_indicator(table_of(a=own))
    assert fit.indicator["estimate"].tolist() == pytest.approx(expected, rel=1e-5) and said(fit, "tenfold")


def test_a_species_with_huge_errors_is_left_out_and_named():
    fit = bp.fit_indicator(pd.concat([table_of(good=[100, 50]), table_of(3.5, vague=[100, 900])]))
    assert fit.indicator["estimate"].iloc[-1] == pytest.approx(50) and said(fit, "vague")
    assert fit.species.set_index("species")["used"].to_dict() == {"good": True, "vague": False}


def test_errors_are_those_of_a_mean_of_independent_species():
    table = table_of(0.2, **{name: [100] * 12 for name in "abcd"})
    table.loc[table["year"] == 2000, "se"] = 0
    fit = bp.fit_indicator(table, draws=10_000)
    assert fit.indicator["se"][1:].tolist() == pytest.approx([10] * 11, rel=0.03)
    assert fit.trends["se"][0] == pytest.approx(0.1 * np.linalg.norm(slope_weights(YEARS)[1:]), rel=0.02)


def test_limits_give_the_same_as_the_errors_that_they_come_from():
    table = random_table(1)
    limits = table.assign(lower=table["index"] / np.exp(0.195996), upper=table["index"] * np.exp(0.195996))
    found, expected = (bp.fit_indicator(one).indicator["se"] for one in (limits.drop(columns="se"), table))
    assert found.tolist() == pytest.approx(expected.tolist(), rel=1e-4)


def test_a_covariance_or_draws_give_the_trend_its_joint_error():
    """Errors that persist make a slope far less sure than independent ones of the same size."""
    logs = 0.01 * np.minimum.outer(YEARS - 1999, YEARS - 1999)
    drawn = 50 * np.exp(np.random.default_rng(0).multivariate_normal(np.zeros(12), logs, 8000).T)
    from_draws, level = bp.AnnualIndex.from_draws(drawn[None], years=YEARS), np.full((1, 12), 50.0)
    from_covariance = replace(from_draws, estimate=level, draws=None, covariance=2500 * logs[None])
    expected = np.sqrt(slope_weights(YEARS) @ logs @ slope_weights(YEARS))
    for index in (from_draws, from_covariance):
        assert bp.fit_indicator({"a": index}, draws=8000).trends["se"][0] == pytest.approx(expected, rel=0.04)
    assert bp.fit_indicator(from_draws.table().assign(species="a")).trends["se"][0] < 0.8 * expected


def test_fits_that_share_their_random_numbers_count_as_independent():
    index = bp.AnnualIndex.from_draws(np.random.default_rng(0).lognormal(3, 0.2, (1, 12, 1000)), years=YEARS)
    one, nine = (bp.fit_indicator(dict.fromkeys(names, index)).trends["se"][0] for names in ("a", "abcdefghi"))
    assert nine == pytest.approx(one / 3, rel=0.1)


def test_an_uncertain_level_is_no_uncertain_trend():
    levels = np.random.default_rng(0).lognormal(0, 4, 1000)
    index = bp.AnnualIndex.from_draws(np.outer(0.9 ** np.arange(12), levels)[None], years=YEARS)
    assert bp.fit_indicator({"a": index}).trends.loc[0, ["multiplicative", "se"]].tolist() == pytest.approx(
        [0.9, 0], abs=1e-5
    )


@pytest.mark.parametrize("seed", range(4))
def test_contributions_add_up_and_leaving_out_is_a_refit(seed):
    table, periods = random_table(seed), [(2000, 2011), (2004, 2009)]
    fit = bp.fit_indicator(table, periods=periods)
    sums = fit.contributions.groupby(["from", "to"])["contribution"].sum()
    assert sums.tolist() == pytest.approx(fit.trends["percent_per_year"].tolist(), abs=1e-4)
    without = bp.fit_indicator(table[table["species"] != "species 3"], periods=periods).trends["percent_per_year"]
    own = fit.contributions[fit.contributions["species"] == "species 3"]
    assert own["trend_without"].tolist() == pytest.approx(without.tolist(), abs=1e-4)
    assert estimates(table.sample(frac=1, random_state=seed)) == pytest.approx(
        fit.indicator["estimate"].tolist(), rel=1e-5
    )


@pytest.mark.parametrize(
    ("factor", "se", "name"),
    [(0.9, 0.05, "strong decrease"), (1.02, 0.02, "moderate increase"), (1, 0.05, "stable"), (1, 0.8, "uncertain")],
)
def test_trends_have_trims_classes(factor, se, name):
    trend = bp.fit_indicator(table_of(se, a=100 * factor ** np.arange(12))).trends.iloc[0]
    assert trend["class"] == name and trend["multiplicative"] == pytest.approx(factor, abs=0.005)


@pytest.mark.parametrize("years", [np.arange(1970, 2018), np.r_[2000:2020, 2021], np.arange(8)])
def test_the_smooth_is_rs_loess(years, require):
    require(shutil.which("Rscript"), "needs R")
    values = np.random.default_rng(0).normal(size=len(years)).round(4)
    x, y = (f"c({','.join(map(str, one))})" for one in (years, values))
    script = f"x <- {x}; y <- {y}; cat(fitted(loess(y ~ x, surface = 'direct')))"
    printed = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=True).stdout
    assert loess_matrix(years) @ values == pytest.approx(np.array(printed.split(), float), abs=1e-5)


def test_a_year_that_most_species_skip_does_not_leave_the_chain_to_one():
    fit = bp.fit_indicator(table_of(a=[100, None, 50], b=[100, None, 50], odd=[100, 900, 400]))
    assert fit.indicator["year"].tolist() == [2000, 2002] and said(fit, "2001 for all")
    assert fit.indicator["estimate"].iloc[-1] == pytest.approx(100, rel=1e-5)


def test_groups_are_indicators_of_their_own_species():
    table = random_table(2)
    traits = pd.DataFrame({"Species": ["SPECIES 0", "species 1", "species 2"], "Habitat": ["wood", "wood", "farm"]})
    fit = bp.fit_indicator(table, traits=traits)
    woods = fit.indicator.loc[fit.indicator["group"] == "wood", "estimate"].tolist()
    assert woods == pytest.approx(estimates(table[table["species"] <= "species 1"]))
    assert fit.indicator["group"].unique().tolist() == ["all", "farm", "wood"] and said(fit, "species 6")
    assert fit.trends["species"][0] == 7


def test_a_group_that_starts_late_says_so_and_has_no_trend_of_the_whole_span():
    table = table_of(a=[100] * 6, late=[None, None, 10, 20, 40, 80]).assign(kind=lambda rows: rows["species"])
    fit = bp.fit_indicator(table, group_column="kind", periods=[(2000, 2005), (2002, 2005)])
    assert fit.trends.query("group == 'late'")["multiplicative"].tolist() == pytest.approx([np.nan, 2], nan_ok=True)
    assert said(fit, "late (2002)") and said(fit, "A trend is empty")


def test_a_table_may_have_regions():
    regions = {"all": [100, 80], "north": [100, 50], "south": [100, 110]}
    fit = bp.fit_indicator(pd.concat(table_of(a=own).assign(region=name) for name, own in regions.items()))
    assert fit.trends_by_region.set_index("region")["multiplicative"].to_dict() == pytest.approx(
        {"north": 0.5, "south": 1.1}
    )


def test_a_region_that_only_describes_each_species_can_group_them():
    fit = bp.fit_indicator(table_of(a=[100, 50], b=[100, 200]).assign(region=list("xxyy")), group_column="region")
    assert fit.trends["multiplicative"].tolist() == pytest.approx([1, 0.5, 2]) and fit.trends_by_region.empty


def test_missing_errors_are_filled_and_said():
    table = table_of(0.1, a=[90, 80, 70, 60]).assign(se=[9, np.nan, 7, 6])
    fit = bp.fit_indicator(table, draws=5000)
    assert said(fit, "Missing errors") and fit.indicator["se"][1] == pytest.approx(100 * 8 / 9 * 0.02**0.5, rel=0.05)


GOOD = table_of(0.1, a=[100, 90, 80], b=[100, 110, 120])


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (GOOD.drop(columns="se"), {}, "no column se"),
        (pd.concat([GOOD, GOOD[1:2].assign(species="A ")]), {}, "a in 2001 has more than one index"),
        (GOOD.replace(90, -1), {}, "a in 2001 has a negative"),
        (GOOD.replace(2001, 2001.5), {}, "whole year"),
        (GOOD.replace(2001, 20011), {}, "20011"),
        (GOOD.replace("a", None), {}, "3 rows with no species"),
        (GOOD.assign(lower=95, upper=200), {}, "outside its own limits"),
        (pd.concat([GOOD.assign(region="x"), GOOD.assign(region="y")]), {}, "none is named 'all'"),
        (GOOD[GOOD["year"] == 2000], {}, "No species can be used"),
        (GOOD, {"base": 1990}, "`base` is 1990"),
        (GOOD, {"periods": [(1990, 2002)]}, "1990-2002"),
        (GOOD, {"from_year": 2002, "to_year": 2001}, "must come before"),
        (GOOD, {"group_column": "habitat"}, "No table has the column 'habitat'"),
        (GOOD, {"traits": pd.DataFrame({"species": ["z"], "habitat": "wood"})}, "spell the species alike"),
        (GOOD, {"traits": pd.DataFrame({"species": ["a"], "habitat": "all"})}, "A group is named 'all'"),
        (GOOD, {"traits": pd.DataFrame({"species": ["a"], "x": 1, "y": 2})}, "`group_column`"),
        ([GOOD], {}, "give fits by species' name"),
        ({"a": GOOD}, {}, "has no annual index"),
    ],
)
def test_bad_input_is_refused_by_its_cause(table, options, words):
    with pytest.raises(bp.BirdpopError) as refusal:
        bp.fit_indicator(table, **options)
    assert words in str(refusal.value)
