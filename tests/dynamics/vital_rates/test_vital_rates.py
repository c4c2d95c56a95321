import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

from birdpop_core.data.change_classes import CLASSES
from birdpop_core.dynamics.dail_madsen.fit import fit_dail_madsen
from birdpop_core.dynamics.vital_rates.change_surfaces import fit_change_surfaces
from birdpop_core.dynamics.vital_rates.fit import fit_vital_rates
from birdpop_core.errors import DataError, InputError
from birdpop_core.simulate.dynamics import simulate_dynamics

TRAITS = pd.DataFrame({"species": ["JAY", "Crow", "Lark", "Owl"], "habitat": ["wood", "wood", "field", None]})


@pytest.fixture
def fits(make_draws):
    return [make_draws(name, seed=seed) for seed, name in enumerate(["Jay", "Crow", "Lark"])]


def said(fit):
    return " ".join(fit.warnings)


def fit_community(sites, survival):
    """Long-lived birds. With many recruits, R / N would truly rise about as fast as the loss rate while N falls."""
    counts = (
        simulate_dynamics(
            list(sites["site"]),
            range(2000, 2025),
            initial=20,
            recruitment=0.6,
            survival=survival,
            detection=0.7,
            seed=seed,
        ).counts
        for seed in range(4)
    )
    rates = fit_vital_rates((fit_dail_madsen(each, draws=60) for each in counts), sites=sites, include_doubtful=True)
    return rates, fit_change_surfaces(rates, resolution_km=50)


def test_a_planted_regional_rise_in_loss_is_found_and_classed_rightly(sites):
    west, east = (sites["longitude"] < -89).to_numpy(), (sites["longitude"] > -86).to_numpy()
    rates, maps = fit_community(sites, 0.97 - 0.09 * west[:, None] * np.linspace(0, 1, 24))
    planted = "declining, loss-rising"
    assert (rates.changes["class"][west] == planted).mean() > 0.9
    assert not rates.changes["credible"][~west].any()
    assert (maps.fitted["class"][west] == planted).all() and maps.surfaces["delta_l"].validation.pattern
    assert maps.fitted["driver_credible"][west].mean() > 0.7 and not maps.fitted["driver_credible"][east].any()
    credibly_planted = (maps.classes.sel(band="class") == 4) & (maps.classes.sel(band="driver_credible") == 1)
    assert credibly_planted.any() and not credibly_planted.where(maps.classes["x"] > 0, False).any()
    for table in (rates.changes, maps.fitted):
        assert table["supported"][west].mean() > 0.7 and table["supported"][east].mean() <= 0.1
    codes, _, _, supported, faded = maps.classes.to_numpy()
    assert set(faded[supported == 1]) == {4} and (faded == codes + 10)[supported == 0].all()
    assert maps.summary()["supported_share"] == pytest.approx((supported == 1).sum() / (codes != 255).sum())
    drawn = maps.plot().axes[0].images[0].get_array()
    assert {to_hex(cell) for cell in drawn[supported == 1]} == {CLASSES[3].colour}
    assert {to_hex(cell) for cell in drawn[supported == 0]} <= {each.faded for each in CLASSES}


def test_constant_rates_give_no_credible_class(sites):
    rates, maps = fit_community(sites, 0.97)
    assert not rates.changes["credible"].any()
    for each in (maps, fit_change_surfaces(rates, method="gam", basis=20, resolution_km=50)):
        assert not (each.classes.sel(band="driver_credible") == 1).any()
        assert each.fitted["delta_l_steady"].notna().all() and each.fitted["supported"].mean() <= 0.1


def test_steady_growth_gets_the_class_that_the_model_builds_in_and_a_warning():
    growing = simulate_dynamics(100, initial=20, recruitment=2.6 * 1.03 ** np.arange(19), survival=0.9, detection=0.7)
    fit = fit_vital_rates(fit_dail_madsen(growing.counts, draws=50), by="species")
    assert fit.changes["class"].tolist() == ["increasing, recruitment-falling"]
    assert "for 1 of 1 groups. The model gives these classes to any steady growth" in said(fit)


def test_the_maps_stop_where_the_birds_do(make_draws, sites):
    west = (sites["longitude"] < -88).to_numpy()
    birds = np.tile(np.where(west, 10, 1), 40)
    draws = make_draws("Jay", sites["site"], draws=40, initial=birds, recruitment=0.15 * birds[:, None])
    rates = fit_vital_rates(draws, sites=sites)
    maps = fit_change_surfaces(rates, resolution_km=50)
    assert rates.changes["class"].notna().all()
    assert "49-2" in maps._repr_html_() and "49-2" in rates._repr_html_()
    assert maps.fitted["site"].tolist() == sites["site"][west].tolist()
    assert f"left out of the surfaces ({(~west).sum()})" in maps.warnings[0]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"survival": np.linspace(0.8, 0.6, 9), "recruitment": np.linspace(400, 200, 9)}, "declining, loss-rising"),
        ({"survival": 0.8, "recruitment": np.linspace(400, 50, 9)}, "declining, recruitment-falling"),
        ({"survival": 0.8, "recruitment": np.geomspace(400, 1500, 9)}, "increasing, recruitment-rising"),
        ({"survival": np.linspace(0.8, 1, 9), "recruitment": np.linspace(400, 700, 9)}, "increasing, loss-falling"),
    ],
)
def test_draws_that_know_the_truth_are_classed_by_it(make_draws, change, expected):
    changes = fit_vital_rates(make_draws("Jay", initial=2000, **change), by="species").changes
    assert changes[["group", "class", "credible"]].to_numpy().tolist() == [["Jay", expected, True]]


@pytest.mark.parametrize(
    ("by", "groups"), [("site", ["a", "b", "c"]), ("species", ["Jay", "Crow", "Lark"]), ("habitat", ["wood", "field"])]
)
def test_every_grouping_keeps_all_the_birds(fits, by, groups):
    fit = fit_vital_rates(fits, by=by, traits=TRAITS)
    assert fit.changes["group"].tolist() == groups
    expected = sum(each.abundance().sum(axis=1).mean(axis=0) for each in fits)
    assert fit.rates.groupby("year")["abundance_mean"].sum().to_numpy() == pytest.approx(expected)
    later = fit.rates.dropna()
    assert np.allclose(later["g_mean"], later["r_mean"] - later["l_mean"])


def test_a_rate_is_that_of_the_sum_not_the_mean_of_the_species_rates(make_draws):
    fits = [make_draws("Jay", initial=990, survival=1.0), make_draws("Crow", initial=10, survival=0.0)]
    assert fit_vital_rates(fits).rates["l"][1] == pytest.approx(0.01, abs=0.003)


def test_species_that_share_random_numbers_are_summed_as_independent(make_draws):
    one = make_draws("Jay", draws=400)
    together = fit_vital_rates([replace(one, species=name) for name in "abcd"]).rates["abundance_sd"]
    assert (together / fit_vital_rates(one).rates["abundance_sd"]).mean() == pytest.approx(2, abs=0.15)


def test_the_order_of_the_fits_does_not_matter(fits):
    pd.testing.assert_frame_equal(fit_vital_rates(fits).changes, fit_vital_rates(fits[::-1]).changes)


@pytest.mark.parametrize("by", ["site", "species"])
def test_memory_does_not_grow_with_the_number_of_species(make_draws, by):
    one = make_draws("", [str(site) for site in range(40)], draws=500)

    def peak_while_summing(species):
        peak = []

        def fits():
            yield from (replace(one, species=str(number), recruits=one.recruits.copy()) for number in range(species))
            peak.append(tracemalloc.get_traced_memory()[1])

        tracemalloc.start()
        try:
            fit_vital_rates(fits(), by=by)
        finally:
            tracemalloc.stop()
        return peak[0]

    assert peak_while_summing(40) < 1.2 * peak_while_summing(4)


def test_doubtful_fits_are_left_out_and_listed_unless_asked_for(fits, make_draws):
    doubtful = make_draws("Owl", doubts=("Detection is not identified.",))
    fit = fit_vital_rates([*fits, doubtful])
    pd.testing.assert_frame_equal(fit.rates, fit_vital_rates(fits).rates)
    assert "doubtful fit were left out (1): Owl" in said(fit)
    assert fit.species.iloc[-1].tolist() == ["Owl", "", False, True, "Detection is not identified."]
    assert "doubtful too (1): Owl" in said(fit_vital_rates([*fits, doubtful], include_doubtful=True))
    with pytest.raises(DataError, match="`include_doubtful`"):
        fit_vital_rates(doubtful)


def test_misfits_can_be_included_without_the_other_doubtful_fits(fits, make_draws):
    starling = replace(make_draws("Starling", doubts=("The model fits badly.",)), only_misfit=True)
    fits = [*fits, starling, make_draws("Owl", doubts=("Detection is not identified.",))]
    assert "`include_misfits` adds them (1): Starling." in said(fit_vital_rates(fits))
    fit = fit_vital_rates(fits, include_misfits=True)
    assert fit.species["used"].tolist() == [True, True, True, True, False]
    assert "doubtful too (1): Starling" in said(fit) and "swamp" not in said(fit)
    assert "swamp" in said(fit_vital_rates(fits, include_doubtful=True))


def test_fits_that_differ_from_the_others_are_named(fits, make_draws):
    fit = fit_vital_rates([*fits, make_draws("Owl", ("c", "d"), range(2004, 2015), draws=15)])
    assert all(f"The {what} of Owl differ" in said(fit) for what in ("years", "draws", "sites"))
    assert fit.rates.groupby("group")["year"].agg(["min", "max"]).loc["c"].tolist() == [2004, 2010]


def test_species_without_the_trait_are_listed(fits, make_draws):
    fit = fit_vital_rates([*fits, make_draws("Owl"), make_draws("Tit")], by="habitat", traits=TRAITS)
    assert "no habitat in the traits were left out (2): Owl and Tit" in said(fit)


def test_a_site_without_birds_has_no_class_and_is_listed(make_draws):
    here = np.tile([1, 1, 1, 0], 20)
    fit = fit_vital_rates(make_draws("Jay", "abcd", initial=10 * here, recruitment=2 * here[:, None]))
    assert fit.changes["class"].isna().tolist() == [False, False, False, True]
    assert "no class (1): d." in said(fit) and not fit.changes["credible"][3]


def test_refusals(fits, make_draws):
    with pytest.raises(InputError, match="two fits of Jay"):
        fit_vital_rates([*fits, fits[0]])
    with pytest.raises(InputError, match="needs `traits`"):
        fit_vital_rates(fits, by="family")
    with pytest.raises(InputError, match="no column family"):
        fit_vital_rates(fits, by="family", traits=TRAITS)
    with pytest.raises(InputError, match="both 'wood' and 'field'"):
        fit_vital_rates(fits, by="habitat", traits=TRAITS.assign(species="Jay"))
    with pytest.raises(DataError, match="share fewer than 3 years"):
        fit_vital_rates([*fits, make_draws("Owl", years=range(1980, 1990))])
    with pytest.raises(DataError, match="fewer than 10 draws"):
        fit_vital_rates(make_draws("Owl", draws=1))
    with pytest.raises(DataError, match="No group has birds"):
        fit_vital_rates(make_draws("Owl", initial=0, recruitment=0))
    with pytest.raises(DataError, match="none was given"):
        fit_vital_rates([])
    with pytest.raises(InputError, match="read_fits"):
        fit_vital_rates("a folder")


def test_figures_keep_names_as_text(make_draws):
    fit = fit_vital_rates([make_draws(r"$\bad$"), make_draws("_hidden", seed=1)], by="species")
    fit.plot().draw_without_rendering()
    figure = fit.plot_rates()
    figure.draw_without_rendering()
    assert len(figure.legends[0].get_texts()) == 2
