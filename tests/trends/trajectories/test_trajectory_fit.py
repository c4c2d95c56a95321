import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import birdpop_core as bp
from birdpop_core.notices import recorded


def whole(fit):
    return fit.trends().query("region == 'all'").iloc[0]


def warned(fit, words):
    return [sentence for sentence in fit.warnings if words in sentence]


def test_the_truth_is_recovered(fit, survey):
    table = fit.indices().table().merge(survey.truth, on=["region", "year"], suffixes=("", "_true"))
    assert len(table) == 9 * 16
    assert table["index"].between(table["lower"], table["upper"]).mean() > 0.85
    assert np.corrcoef(np.log(table["index"]), np.log(table["estimate"]))[0, 1] > 0.97
    for name, true in {"phi": 5, "site_sd": 0.9, "observer_sd": 0.3, "first_year_effect": -0.1}.items():
        assert fit.parameters[name].lower < true < fit.parameters[name].upper, name
    assert not fit.summary()["doubtful"]


@pytest.mark.parametrize(("model", "pooling"), [("first-difference", "spatial"), ("gamye", "exchangeable")])
def test_intervals_of_a_rare_species_cover(model, pooling, fit_of):
    held = []
    for seed in range(12):
        survey = bp.simulate_trajectories(strata_across=3, years=12, mean_count=0.3, phi=2, step_sd=0.04, seed=seed)
        fit = fit_of(survey.counts, survey.sites, survey.strata, model=model, pooling=pooling)
        truth = survey.truth.pivot(index="region", columns="year", values="smooth" if model == "gamye" else "index")
        trends = fit.trends([(2000, 2011)]).set_index("region").drop("all")
        true = 100 * (truth[2011] / truth[2000] - 1)[trends.index]
        held += list(true.between(trends["percent_change_lower"], trends["percent_change_upper"]))
    assert 0.88 < np.mean(held) < 1


def test_the_order_of_rows_does_not_matter_and_the_seed_does(fit_of, survey):
    first = fit_of().trends()
    shuffled = fit_of(survey.counts.sample(frac=1, random_state=0), survey.sites.sample(frac=1, random_state=0))
    pd.testing.assert_frame_equal(shuffled.trends(), first)
    assert not fit_of(seed=2).trends().equals(first)


def test_sites_that_never_had_the_species_lower_the_index_and_leave_the_trend(fit_of, survey):
    own = survey.sites[survey.sites["stratum"] == "stratum 1"]
    empty = own.assign(site="empty " + own["site"])
    zeros = pd.DataFrame({"site": empty["site"], "year": 2005, "count": 0, "observer": "1"})
    before, after = fit_of(), fit_of(pd.concat([survey.counts, zeros]), pd.concat([survey.sites, empty]))
    np.testing.assert_allclose(after.indices().estimate[0], before.indices().estimate[0] / 2, rtol=1e-5)
    np.testing.assert_allclose(after.trends()["estimate"][:18], before.trends()["estimate"][:18], atol=1e-4)


def test_effort_that_rises_is_not_taken_for_birds(fit_of):
    survey = bp.simulate_trajectories(strata_across=2, years=15, trend=0, trend_sd=0, year_sd=0, effort_power=0.7)
    parts = survey.counts.rename(columns={"hours": "Party Hours"}), survey.sites, survey.strata
    scaled, plain = fit_of(*parts, effort_column="party hours"), fit_of(*parts)
    assert scaled.parameters["effort_power"].lower < 0.7 < scaled.parameters["effort_power"].upper
    assert whole(scaled)["lower"] < 0 < whole(scaled)["upper"]
    assert whole(plain)["lower"] > 1
    assert scaled.summary()["usual_effort"] == survey.counts["hours"].median()


def test_surveys_without_effort_are_left_out_and_named(fit_of, survey):
    hours = np.random.default_rng(0).uniform(1, 2, len(survey.counts))
    hours[:2] = np.nan, 0
    fit = fit_of(survey.counts.assign(hours=hours), effort_column="hours")
    assert warned(fit, "Left out 2 surveys whose effort is empty or 0: site 1 in")
    assert fit.summary()["surveys_used"] == fit_of().summary()["surveys_used"] - 2
    assert warned(fit_of(survey.counts.assign(hours=3), effort_column="hours"), "same effort")
    with pytest.raises(bp.InputError, match="effort of -1"):
        fit_of(survey.counts.assign(hours=-1), effort_column="hours")


def test_birds_per_hour_are_pointed_to_the_effort_column(fit_of, survey):
    assert warned(fit_of(survey.counts.assign(count=survey.counts["count"] / 7)), "the hours as `effort_column`")


def test_observers_are_optional(fit_of, survey):
    fit = fit_of(survey.counts.drop(columns="observer"))
    assert fit.parameters.keys().isdisjoint({"observer_sd", "first_year_effect"})
    assert whole(fit)["upper"] < 0
    some = survey.counts.assign(observer=survey.counts["observer"].where(survey.counts["year"] != 2003))
    assert warned(fit_of(some), "The observer is missing")


def test_counts_and_coordinates_are_enough(fit_of, survey):
    places = pd.DataFrame(
        {"site": survey.sites["site"], "longitude": survey.sites.geometry.x, "latitude": survey.sites.geometry.y}
    )
    fit = fit_of(sites=places, strata=None)
    assert 3 <= len(fit.strata) <= 9
    assert whole(fit)["estimate"] == pytest.approx(whole(fit_of())["estimate"], abs=1.5)
    assert fit_of(strata=None, cell_km=200).strata["area_km2"].max() == pytest.approx(34_641, rel=1e-3)


def test_a_stratum_column_overrules_position(fit_of, survey):
    numbered = survey.strata.assign(code=[f"00{number}" for number in range(1, 10)])
    sites = survey.sites.assign(Zone=survey.sites["stratum"].str[-1].astype(float).replace({2: 1, 9: 77}))
    fit = fit_of(sites=sites, strata=numbered, strata_field="code", stratum_column="zone")
    assert list(fit.strata["stratum"]) == ["001", *(f"00{number}" for number in range(3, 9))]
    assert warned(fit, "whose stratum is not in `strata` (77)")


def test_islands_are_joined_and_neighbours_can_be_given(fit_of, survey):
    assert fit_of().neighbours["reason"].value_counts().to_dict() == {"border": 12}
    apart = fit_of(strata=survey.strata.iloc[[0, 1, 7]], snap_km=0)
    assert apart.neighbours.to_numpy().tolist() == [
        ["stratum 1", "stratum 2", "border"],
        ["stratum 2", "stratum 8", "nearest"],
    ]
    assert warned(apart, "outside every stratum")
    chain = pd.DataFrame(
        {"stratum": survey.strata["region"][1:8].to_numpy(), "neighbour": survey.strata["region"][:7].to_numpy()}
    )
    given = fit_of(neighbours=chain)
    assert given.neighbours["reason"].value_counts().to_dict() == {"given": 7, "nearest": 1}
    assert warned(given, "in 2 groups")
    with pytest.raises(bp.InputError, match="names 'stratun 1', which is not one of the strata"):
        fit_of(neighbours=chain.replace("stratum 1", "stratun 1"))


@pytest.mark.parametrize("pooling", ["spatial", "exchangeable"])
@pytest.mark.parametrize("model", ["first-difference", "gamye"])
class TestHardCases:
    def test_one_stratum(self, model, pooling, fit_of):
        one = gpd.GeoDataFrame({"region": ["all"]}, geometry=[shapely.box(-104, 36, -98, 42)], crs=4326)
        fit = fit_of(strata=one, model=model, pooling=pooling)
        assert fit.indices().regions == ("all (stratum)", "all")
        assert whole(fit)["upper"] < 0
        assert not fit.trends()["rests_on_neighbours"].any()

    def test_two_years(self, model, pooling, fit_of, survey):
        counts = survey.counts.query("year == 2010").drop(columns="observer")
        halved = counts.assign(year=2011, count=np.random.default_rng(0).binomial(counts["count"], 0.5))
        trend = whole(fit_of(pd.concat([counts, halved]), model=model, pooling=pooling))
        assert trend["lower"] < -40
        assert trend["probability_of_decline"] > 0.9

    def test_a_species_that_vanishes(self, model, pooling, fit_of, survey):
        counts = survey.counts.assign(count=survey.counts["count"].where(survey.counts["year"] < 2008, 0))
        fit = fit_of(counts, model=model, pooling=pooling)
        assert whole(fit)["percent_change_upper"] < -95
        assert np.isfinite(fit.trends()[["estimate", "lower", "upper"]]).all(axis=None)

    def test_one_bird_at_one_site(self, model, pooling, fit_of, survey):
        counts = survey.counts.query("site == 'site 1'")
        fit = fit_of(counts.assign(count=(np.arange(len(counts)) == 5) * 1), min_sites=1, model=model, pooling=pooling)
        assert whole(fit)["lower"] < 0 < whole(fit)["upper"]
        assert np.isfinite(fit.surface()).any()


def test_a_year_without_surveys_is_bridged_with_wider_limits(fit_of, survey):
    table = fit_of(survey.counts.query("year != 2008")).indices().table().query("region == 'all'").set_index("year")
    widths = np.log(table["upper"] / table["lower"])
    assert widths[2008] > max(widths[2007], widths[2009])


def test_counts_without_their_zeros_make_the_fit_doubtful(fit_of):
    survey = bp.simulate_trajectories(strata_across=3, years=16, mean_count=1)
    fit = fit_of(survey.counts.query("count > 0"), survey.sites, survey.strata)
    assert fit.summary()["doubtful"]
    assert warned(fit, "doubtful: 0% of the counts are zeros")


def test_false_zeros_make_the_fit_doubtful(fit_of):
    survey = bp.simulate_trajectories(strata_across=3, years=16, mean_count=20)
    lost = np.random.default_rng(0).random(len(survey.counts)) < 0.3
    fit = fit_of(survey.counts.assign(count=survey.counts["count"].mask(lost, 0)), survey.sites, survey.strata)
    assert warned(fit, "did not take place are empty")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda s: {"counts": s.counts.assign(count=0)}, "never counted"),
        (lambda s: {"counts": s.counts.query("year == 2010")}, "in 2010 alone"),
        (lambda s: {"strata": s.strata.set_geometry(s.strata.translate(40))}, "No site with the species lies in a"),
        (lambda s: {"strata": s.strata.set_crs(None, allow_override=True)}, "strata have no CRS"),
        (lambda s: {"strata": s.strata.replace("stratum 1", "all")}, "named 'all'"),
        (lambda s: {"sites": s.sites.assign(stratum="x"), "stratum_column": "stratum"}, "holds x, but the strata"),
        (lambda s: {"stratum_column": "zone"}, "no column 'zone'"),
        (lambda s: {"strata": None, "stratum_column": "stratum"}, "give `strata` too"),
        (lambda s: {"cell_km": 100}, "not both"),
        (lambda s: {"min_sites": 99}, "No stratum has 99 sites"),
        (lambda s: {"model": "gam"}, "first-difference or gamye"),
        (lambda s: {"effort_column": "hours"}, "no column 'hours'"),
        (lambda s: {"draws": 10**8}, "at most"),
    ],
)
def test_refusals(change, words, fit_of, survey):
    with pytest.raises(bp.BirdpopError, match=words):
        fit_of(**change(survey))


def test_too_many_strata_are_refused_before_any_fitting(fit_of):
    survey, messages = bp.simulate_trajectories(strata_across=15, years=4), []
    with pytest.raises(bp.InputError, match="limit is 1,500 strata"):
        fit_of(
            survey.counts,
            survey.sites,
            None,
            cell_km=5,
            min_sites=1,
            water="keep",
            progress=lambda _, text: messages.append(text),
        )
    assert messages == ["Laying out the strata"]


def test_progress_rises_and_can_cancel(fit_of):
    fractions = []
    fit_of(progress=lambda fraction, _: fractions.append(fraction))
    assert len(fractions) > 30
    assert fractions == sorted(fractions)

    def cancel(fraction, _):
        if fraction > 0.6:
            raise bp.Cancelled

    with pytest.raises(bp.Cancelled):
        fit_of(progress=cancel)


def test_states_agree_with_the_usgs(shared):
    data = shared / "data"
    published = pd.read_csv(data / "bbs/usgs_trends.csv").query("species == 7680 and routes >= 14 and region != 'all'")
    strata, states = (
        bp.read_regions(data / f"regions/{name}_strata.gpkg", region_field="strata_name")
        for name in ("bbs_usgs", "prov_state")
    )
    with recorded(quiet=True):
        counts = bp.read_counts(data / "bbs/mountain_bluebird.csv", to_year=2019)
        fit = bp.fit_trajectories(
            counts, bp.read_sites(data / "bbs/route_strata.csv"), strata, stratum_column="stratum"
        )
        ours = fit.indices(regions=states).trends().set_index("region")["estimate"]
    assert published["region"].map(ours).between(published["lower"], published["upper"]).mean() >= 0.8
