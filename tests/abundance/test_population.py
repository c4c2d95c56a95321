from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import birdpop_core as bp
from birdpop_core.abundance.population.blended_strata import BlendedStrata
from birdpop_core.abundance.population.calibration_field import field_layers, size_and_range
from birdpop_core.inference import nested_laplace
from birdpop_core.notices import recorded
from birdpop_core.simulate.survey import FACTORS

pytestmark = pytest.mark.xdist_group("population")
#: Birds counted on a simulated route for each bird on a km2.
COUNTED = 50 * np.pi * 0.18**2 / (FACTORS.pair_factor * FACTORS.time_factor)


@pytest.fixture(scope="module")
def survey():
    return bp.simulate_survey(routes=120, calibration_sd=0.5, calibration_km=400, observer_sd=0.2, seed=4)


@pytest.fixture(scope="module")
def fit(survey):
    with recorded(quiet=True):
        return bp.fit_population(survey.counts, survey.routes, survey.abundance, survey.factors)


@pytest.fixture
def quick(survey, monkeypatch):
    """Fits without factors, at the few values of the scales that a large survey gets."""
    monkeypatch.setattr(nested_laplace, "SMALL_EFFORT", 0)

    def fitted(counts=survey.counts, routes=survey.routes, abundance=survey.abundance, **options):
        with recorded(quiet=True):
            return bp.fit_population(counts, routes, abundance, **{"detection": "none", "draws": 400} | options)

    return fitted


def ends(found):
    return [found.estimate, found.lower, found.upper]


def width(bands):
    return bands[2] / bands[1]


def test_it_follows_a_calibration_that_varies_and_a_regional_decline(fit, survey):
    truth = survey.true_birds.pivot(index="region", columns="year", values="truth")
    totals = fit.totals(survey.regions).set_index("region")
    near = bp.extract_abundance(bp.buffer_routes(survey.routes), survey.abundance)
    with recorded(quiet=True):
        single = bp.calibrate(survey.counts, near, survey.factors, checks=False).totals(
            survey.abundance, survey.regions
        )
    ours = np.log(totals["estimate"] / truth[2024][totals.index])
    theirs = np.log(single.set_index("region")["estimate"] / truth.loc[totals.index, 2015:].mean(axis=1))
    assert ours.std() < 0.6 * theirs.std()
    changes = fit.changes([(2000, 2024)], survey.regions).set_index("region")
    true_change = np.log(truth[2024] / truth[2000])
    assert (np.log1p(changes["percent_change"] / 100) - true_change).std() < 0.25 * true_change.std()
    assert changes.loc["Southwest", "upper"] < 0 < changes.loc["Northeast", "lower"]
    assert fit.parameters["field_sd"].lower < 0.5 < fit.parameters["field_sd"].upper
    assert 400 / 2 < fit.summary()["field_range_km"] < 400 * 2


def test_intervals_hold_over_simulated_surveys(quick):
    held = []
    for seed in range(6):
        one = bp.simulate_survey(routes=60, calibration_sd=0.4, year_sd=0.1, observer_sd=0.2, seed=seed)
        birds = quick(one.counts, one.routes, one.abundance).annual_index(one.regions).table().merge(one.true_birds)
        held.append((COUNTED * birds["truth"]).between(birds["lower"], birds["upper"]).mean())
        assert (birds["upper"] / birds["lower"]).median() < 2.3
    assert np.mean(held) > 0.87


@pytest.mark.parametrize("year", [2000, 2024])
def test_cells_and_regions_add_up_to_the_whole(fit, survey, year):
    total = fit.total(year).estimate
    assert float(fit.population(year)[0].sum()) == pytest.approx(total, rel=1e-5)
    assert 9 * float(fit.density(year)[0].sum()) == pytest.approx(total, rel=1e-4)
    assert fit.totals(survey.regions, year)["estimate"].sum() == pytest.approx(total, rel=1e-5)
    index = fit.annual_index(survey.regions)
    np.testing.assert_allclose(index.draws[:-1].sum(axis=0), index.draws[-1], rtol=1e-4)
    assert np.median(index.draws[-1, year - 2000]) == pytest.approx(total, rel=0.02)


def test_the_map_of_change_is_the_difference_of_two_years(fit, survey):
    change = fit.change_map([(2000, 2024)])
    before, after = (fit.density(year)[0].to_numpy() for year in (2000, 2024))
    np.testing.assert_allclose(change.sel(band="density_change_2000_2024"), after - before, atol=1e-4)
    percent = change.sel(band="estimate_2000_2024").to_numpy()
    assert np.array_equal(np.isfinite(percent), after > 0)
    np.testing.assert_allclose(1 + percent[after > 0] / 100, after[after > 0] / before[after > 0], rtol=0.04)
    assert 9 * np.nansum(after - before) == pytest.approx(fit.changes([(2000, 2024)])["estimate"].item(), rel=1e-3)


def test_a_cell_has_the_limits_of_a_region_that_is_just_that_cell(fit, survey):
    cell = fit.population().isel(x=100, y=70)
    square = gpd.GeoSeries([shapely.Point(cell.x, cell.y)], crs=survey.regions.crs).buffer(1500, cap_style="square")
    assert fit.totals(square)[["estimate", "lower", "upper"]].iloc[0].tolist() == pytest.approx(cell.values, rel=0.01)


def test_the_factors_widen_totals_and_leave_percent_changes_alone(quick, survey):
    plain, corrected = quick(), quick(factors=survey.factors, detection="pif")
    percents = ["percent_change", "percent_change_lower", "percent_change_upper"]
    np.testing.assert_allclose(plain.changes()[percents], corrected.changes()[percents], atol=0.01)
    assert corrected.total().upper / corrected.total().lower > 1.5 * plain.total().upper / plain.total().lower
    assert corrected.total().estimate / plain.total().estimate == pytest.approx(1 / COUNTED, rel=0.03)
    shares = corrected.uncertainty(survey.regions)
    assert shares.groupby("region")["share"].sum().tolist() == pytest.approx([1] * 7)
    assert shares.query("region == 'all'").nlargest(1, "share")["source"].item() == "detection distance"
    assert len(plain.uncertainty()) == 3


def test_without_factors_the_density_along_the_routes_is_the_birds_counted(quick, survey):
    counts, buffers = survey.counts.query("year >= 2022"), bp.buffer_routes(survey.routes)
    fit = quick(counts)
    mapped = {year: bp.extract_abundance(buffers, fit.density(year)[0]).set_index("site") for year in fit.years}
    predicted = [mapped[year]["relative_abundance"][site] for site, year in counts[["site", "year"]].to_numpy()]
    means = counts.assign(predicted=predicted).groupby("site")[["count", "predicted"]].mean().sum()
    assert means["predicted"] == pytest.approx(means["count"], rel=0.02)
    assert fit.routes["recent_predicted"].sum() == pytest.approx(fit.routes["recent_count"].sum(), rel=1e-3)


def test_far_from_routes_the_calibration_returns_to_its_mean_with_wider_limits(quick, survey):
    west = survey.sites["site"][survey.sites.to_crs(survey.regions.crs).geometry.x < 250_000]
    fit = quick(survey.counts[survey.counts["site"].isin(west)])
    bands = fit.calibration_map()
    near, far = (bands.sel(x=slice(*ends)) for ends in ((50_000, 200_000), (550_000, 660_000)))
    assert float(width(far).median()) > 1.5 * float(width(near).median())
    assert float(np.log(far[0]).std()) < 0.5 * float(np.log(near[0]).std())
    assert any("from any recently surveyed route" in sentence for sentence in fit.warnings)


def test_a_few_birds_where_the_raster_has_almost_none_do_not_move_the_total(quick, survey):
    abundance = survey.abundance.where(survey.abundance != 0, 1e-7)
    plain = quick(abundance=abundance)
    empty = plain.routes.loc[plain.routes["relative_abundance"] < 1e-6, "site"]
    stray = survey.counts["site"].isin(empty[:2]) & (survey.counts["year"] > 2020)
    assert stray.sum() >= 3
    moved = quick(survey.counts.assign(count=survey.counts["count"].mask(stray, 3)), abundance=abundance)
    assert ends(moved.total()) == pytest.approx(ends(plain.total()), rel=0.03)


def test_old_counts_do_not_bend_todays_map(quick, survey):
    north = survey.counts["site"].isin(survey.sites.query("region == 'North'")["site"][::2])
    once_rich = survey.counts.assign(
        count=survey.counts["count"] * np.where(north & (survey.counts["year"] < 2010), 4, 1)
    )
    whole, recent = (quick(once_rich, from_year=year).totals(survey.regions, 2020)["estimate"] for year in (None, 2015))
    assert whole.tolist() == pytest.approx(recent.tolist(), rel=0.07)


def test_a_drift_in_the_dates_of_surveys_is_not_taken_for_a_trend(quick, survey):
    counts, random = survey.counts, np.random.default_rng(0)
    days = np.round(counts["year"] - 2012 + random.normal(0, 6, len(counts)))
    # The season spans New Year, and fewer birds are found as it goes on.
    dates = pd.to_datetime(counts["year"].astype(str) + "-12-31") + pd.to_timedelta(days, unit="D")
    drifting = counts.assign(date=dates, count=random.binomial(counts["count"], 0.45 * np.exp(-0.02 * days.clip(-35))))
    true, dated, undated = (
        quick(one).changes()["percent_change"][0] for one in (counts, drifting, drifting.drop(columns="date"))
    )
    assert dated == pytest.approx(true, abs=10)
    assert undated < true - 20


def test_terms_without_their_columns_drop_out(quick, survey):
    fit = quick(survey.counts.query("year == 2024")[["site", "year", "count"]])
    assert set(fit.parameters) == {"phi", "route_sd", "field_sd"}
    assert "change" not in fit.summary()
    with pytest.raises(bp.InputError, match="2024 alone"):
        fit.changes()


def test_the_units_of_the_raster_and_the_order_of_the_rows_do_not_matter(quick, survey):
    counts = survey.counts.query("year >= 2020")
    other = quick(counts.sample(frac=1, random_state=0), survey.routes[::-1], survey.abundance * 1000)
    assert ends(other.total()) == pytest.approx(ends(quick(counts).total()), rel=1e-3)


def test_a_range_across_the_antimeridian_has_the_same_birds(quick, survey):
    far = "+proj=laea +lon_0=177 +lat_0=40 +datum=WGS84"
    routes = survey.routes.to_crs(survey.regions.crs).set_crs(far, allow_override=True).to_crs(4326)
    assert routes.total_bounds[0] < 0 < routes.total_bounds[2]
    moved = quick(routes=routes, abundance=survey.abundance.rio.write_crs(far), from_year=2020)
    assert moved.total().estimate == pytest.approx(quick(from_year=2020).total().estimate, rel=0.02)


def test_it_names_a_flock_and_ground_that_the_species_has_left(quick, survey):
    counts = survey.counts.copy()
    empty = quick(from_year=2024).left_out["site"]
    counts.loc[counts["site"].isin(empty) & (counts["year"] < 2010), "count"] = 100
    counts.loc[counts.query("site == 'R007' and year > 2020").index[0], "count"] = 5000
    said = " ".join(quick(counts).warnings)
    assert "mistyped counts, first on R007" in said
    assert "so the loss is understated" in said


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda one: {"abundance": one.abundance.copy(data=one.abundance[::-1, ::-1] ** 12)}, "raster disagree"),
        (lambda one: {"counts": one.counts.assign(count=one.counts["count"] * (one.counts["year"] < 2015))}, "In 2015"),
        (lambda one: {"routes": one.routes[:3]}, "Too few routes"),
        (lambda one: {"detection": "pif"}, "factors are incomplete"),
        (lambda one: {"detection": "edr", "factors": replace(one.factors, pair_factor=None)}, "`pair_factor`"),
        (lambda one: {"cell_km": 0}, "`cell_km`"),
        (lambda one: {"draws": 10}, "at least 200"),
        (lambda one: {"draws": 20_000}, "at most"),
        (lambda one: {"level": 95}, "between 0 and 1"),
        (lambda one: {"from_year": 2030}, "no survey"),
    ],
)
def test_bad_input_is_refused_with_its_cause(quick, survey, change, words):
    with pytest.raises(bp.BirdpopError, match=words):
        quick(**change(survey))


def test_unknown_years_and_regions_are_refused(fit, survey):
    with pytest.raises(bp.InputError, match="1999, but the counts are of 2000 to 2024"):
        fit.density(1999)
    with pytest.raises(bp.InputError, match="Did you mean 'North'"):
        fit.plot_years("Nort", survey.regions)
    assert "North" in fit.plot_years("North", survey.regions).get_suptitle()


def test_a_region_without_birds_has_none_and_no_percent_change(fit, survey):
    corner = gpd.GeoDataFrame({"region": ["all"]}, geometry=[shapely.box(0, 0, 9000, 9000)], crs=survey.regions.crs)
    row = fit.changes(regions=corner).iloc[0]
    assert (row["region"], row["estimate"], row["upper"]) == ("all (region)", 0, 0)
    assert np.isnan(row["percent_change"])


@pytest.mark.parametrize("seed", range(3))
def test_each_layer_of_the_field_has_one_variance_everywhere_and_the_stated_range(seed):
    random = np.random.default_rng(seed)
    routes, places = random.uniform(0, 500, (80, 2)), random.uniform(-500, 1500, (400, 2))
    for layer in field_layers(routes, places, 1, 2000):
        distance = size_and_range(np.array([layer.spacing_km]), np.ones(1))[1]
        angles = random.uniform(0, 2 * np.pi, len(places))
        pairs = np.vstack([places, places + distance * np.column_stack([np.cos(angles), np.sin(angles)])])
        (same,) = (one for one in field_layers(routes, pairs, 1, 2000) if one.spacing_km == layer.spacing_km)
        covariance = (same.at_places @ same.at_places.T + same.beyond @ same.beyond.T).toarray()
        assert covariance.diagonal() == pytest.approx(1)
        assert covariance.diagonal(len(places)).mean() == pytest.approx(0.1, abs=0.02)


@pytest.mark.parametrize("count", [1, 2, 4, 30])
def test_strata_blend_without_a_step(count):
    strata = BlendedStrata(np.random.default_rng(count).uniform(0, 500, (count, 2)), 100, 100)
    line = np.linspace([-200, -100], [700, 600], 5000)
    weights = strata.map_weights(line).toarray()
    assert weights.sum(axis=1) == pytest.approx(1)
    assert np.abs(np.diff(weights, axis=0)).max() < 0.02
    assert strata.weights(strata.centres).toarray().argmax(axis=1).tolist() == list(range(count))
