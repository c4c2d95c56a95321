"""The population explorer on a fit of every year."""

import base64
import io
import re
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.image import imread

import birdpop_core as bp
from birdpop_core.figures.style import colour_map
from birdpop_core.palette import SEQUENTIAL
from birdpop_core.wording import readable
from birdpop_widgets import PopulationExplorer
from birdpop_widgets.maps import overviews
from birdpop_widgets.maps.sampling import sampled

ENDS = ["estimate", "lower", "upper"]
#: Part of it lies west of the raster.
KITE = shapely.Polygon([(-93.5, 42.5), (-89, 43.2), (-88, 42), (-90, 41.2)])


@pytest.fixture(scope="module")
def fit(population_folder):
    return bp.read_population(population_folder)


@pytest.fixture(scope="module")
def totals(population_folder, tmp_path_factory):
    """A run of population-totals for the polygon as it would be drawn."""
    kite = gpd.GeoDataFrame({"region": ["kite"]}, geometry=[KITE], crs=4326).to_crs(3857)
    options = {"fit": population_folder, "regions": kite, "year": 2021, "periods": "2020-2023"}
    return bp.run_tool("population-totals", **options, out=tmp_path_factory.mktemp("totals"))


@pytest.fixture(scope="module")
def opened(population_folder, inputs):
    return PopulationExplorer(population_folder, regions=inputs["regions"])


@pytest.fixture
def explorer(opened):
    opened.select(None)
    opened.update(year=None, period=None)
    return opened


def ends_of(birds):
    return [birds.estimate, birds.lower, birds.upper]


def picture_of(explorer):
    return imread(io.BytesIO(base64.b64decode(explorer.map.layers[0].url.partition(",")[2])))


def top_of(page):
    return float(re.search(r"([\d.]+)\+ ", page.text)[1])


def test_a_drawn_polygon_has_the_numbers_of_the_tool(explorer, totals, draw, page_of):
    explorer.update(year=2021, period=(2020, 2023))
    draw(explorer, KITE)
    region, years, changes = (
        pd.read_csv(totals.files[f"{name}.csv"]).query("region == 'kite'").drop(columns="region")
        for name in ("regions", "regions_by_year", "changes")
    )
    assert ends_of(explorer.area_population) == pytest.approx(region[ENDS].iloc[0].tolist())
    assert explorer.population == totals.result.total(2021)
    assert explorer.trajectory.drop(columns="region").to_numpy() == pytest.approx(years.to_numpy())
    assert explorer.change.drop("region").to_dict() == pytest.approx(changes.iloc[0].to_dict())

    text, region, change = page_of(explorer).text, region.iloc[0], changes.iloc[0]
    assert "Drawn area, 2021 {} birds 95% interval: {} to {}".format(*map(readable, region[ENDS])) in text
    assert f"Partly outside the map: {1 - region['covered_share']:.0%} has no data" in text
    assert f"{region['density']:.3g} birds per km²" in text
    assert f"Each year: {change['percent_per_year']:+.1f}% ({change['percent_per_year_lower']:+.1f}% to" in text
    assert all(" ".join(map(readable, row)) in text for row in years.itertuples(index=False))


def test_the_map_is_each_years_density_on_one_scale(explorer, fit, page_of):
    top, view = top_of(page_of(explorer)), explorer._panel.map.raster._view
    for year in (2019, 2022):
        page_of(explorer).control("year").value = year
        assert explorer.population == fit.total(year) and top_of(page_of(explorer)) == top
        density, picture = sampled([fit.density(year).sel(band="estimate")], view), picture_of(explorer)
        expected = colour_map(SEQUENTIAL)(np.sqrt(density[density > 0] / top))
        # Rounding may put a pixel in the next of the ramp's 256 colours.
        assert np.abs(picture[density > 0] - expected).max() < 4 / 255
        assert (picture[density == 0] == 1).all() and (picture[np.isnan(density), 3] == 0).all()
    highest = max(float(fit.density(year)[0].where(lambda cells: cells > 0).quantile(0.99)) for year in fit.years)
    assert highest <= top < 1.5 * highest


def test_a_map_from_overviews_looks_the_same(fit, monkeypatch):
    def from_afar():
        explorer = PopulationExplorer(fit)
        raster = explorer._panel.map.raster
        raster._view = replace(raster._view, width=40, height=30)
        explorer.update(year=2020)
        return picture_of(explorer)

    fine = from_afar()
    monkeypatch.setattr(overviews, "SMALL_SIDE", 64)
    coarse = from_afar()
    both = (fine[..., 3] == 1) & (coarse[..., 3] == 1)
    assert both.mean() > 0.4 and 0 < np.abs(fine - coarse)[both].mean() < 0.05


def test_the_chart_draws_the_trajectory_and_marks_the_year(explorer, page_of):
    explorer.select("South")
    explorer.update(year=2020, period=(2021, 2023))
    table, page = explorer.trajectory, page_of(explorer).html
    line, band = (
        np.array(re.search(rf'birdpop-{name}" points="(.*?)"', page)[1].replace(",", " ").split(), float).reshape(-1, 2)
        for name in ("line", "interval")
    )
    zero, *_, highest = re.findall(r'y2="([\d.]+)"/>\s*<text[^>]*"end">([\d,]+)<', page)
    birds = float(highest[1].replace(",", ""))
    scale = (float(zero[0]) - float(highest[0])) / birds
    drawn = float(zero[0]) - np.r_[line[:, 1], band[:, 1]]
    assert drawn == pytest.approx(scale * np.r_[table["estimate"], table["upper"], table["lower"][::-1]], abs=0.1)
    assert f'birdpop-mark" cx="{line[1, 0]}" cy="{line[1, 1]}"' in page and f'birdpop-span" x="{line[2, 0]}"' in page


@pytest.mark.parametrize(
    ("polygon", "words"),
    [
        (shapely.box(10, 50, 11, 51), "No estimate: this area is outside the map"),
        (shapely.box(-92, 39, -90.1, 40.3), "is outside the map or has no data, and the map has no birds in the rest"),
    ],
)
def test_ground_off_the_map_is_never_zero_birds(explorer, draw, page_of, polygon, words):
    draw(explorer, polygon)
    assert [explorer.area_population, explorer.trajectory, explorer.change] == [None] * 3
    text = page_of(explorer).text
    assert words in text and " 0 birds 95%" not in text and "in each year" not in text and "Change from" not in text


def test_ground_on_the_map_without_birds_is_zero(explorer, draw, page_of):
    draw(explorer, shapely.box(-90.4, 40.1, -90.2, 40.3))
    assert explorer.area_population == bp.Estimate(0, 0, 0)
    assert "abundance is 0 in all of it" in page_of(explorer).text and "nan" not in page_of(explorer).text


def test_it_opens_on_an_object_a_run_or_a_folder_and_its_code_repeats_it(explorer, fit, totals, draw, shell):
    shell.user_ns.update(thrush=fit, done=totals)
    drawn, of_run = PopulationExplorer(fit, year=2020, period=(2019, 2022)), PopulationExplorer(totals)
    draw(drawn, KITE)
    of_run.select("kite")  # A run brings its regions.
    explorer.select("North")
    for one in (drawn, of_run, explorer):
        exec(one.code, scope := dict(shell.user_ns))
        assert scope["population"] == one.population
        assert bp.Estimate(*scope["birds"].iloc[0][ENDS]) == one.area_population
        assert scope["trajectory"][ENDS][: len(fit.years)].to_numpy() == pytest.approx(one.trajectory[ENDS].to_numpy())
        assert scope["change"].iloc[0].drop("region").to_dict() == pytest.approx(one.change.drop("region").to_dict())
    assert (drawn.year, drawn.period, drawn.fit, drawn.calibration) == (2020, (2019, 2022), fit, None)


def test_it_fits_inputs_as_the_library_does(inputs, few_counts, fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    explorer = PopulationExplorer(
        **inputs | {"counts": few_counts}, by_year=True, draws=200, year=2022, periods="2020-2021"
    )
    assert ends_of(explorer.population) == pytest.approx(ends_of(fit.total(2022))) and explorer.period == (2020, 2021)
    assert explorer.select("North") is not None and not list(tmp_path.iterdir())
    assert re.search(r'run_tool\(\s+"population",.*draws=200,.*fit = run.result', explorer.code, re.DOTALL)


def test_one_year_without_factors_is_an_index_with_no_sliders(inputs, few_counts, page_of):
    options = inputs | {"counts": few_counts}
    explorer = PopulationExplorer(**options, by_year=True, from_year=2024, detection="none", draws=200)
    assert explorer.select("North").estimate > 0 and explorer.period is None and explorer.change is None
    explorer.update(year=2024)
    page = page_of(explorer)
    assert page.control("year") is None and page.control("period") is None
    assert "index units 95%" in page.text and "Birds counted on a route in 2024" in page.text
    assert "`factors` had no effect" in page.text


def test_what_cannot_be_done_is_refused(explorer, fit, trajectories_folder):
    for attempt, words in [
        (lambda: explorer.update(year=2000, period=(2020, 2021)), "counts are of 2019 to 2024"),
        (lambda: explorer.update(year=2020, period=(2022, 2022)), "a first and a later last year"),
        (lambda: explorer.update(period="2020-2022"), r"such as \(2019, 2024\)"),
        (lambda: explorer.update(buffer_m=400), "make a new one"),
        (lambda: PopulationExplorer(fit, buffer_m=400), "not buffer_m"),
        (lambda: PopulationExplorer(trajectories_folder), "a folder that population wrote"),
        (lambda: PopulationExplorer(bp.read_trajectories(trajectories_folder)), "not a TrajectoriesFit"),
    ]:
        with pytest.raises(bp.InputError, match=words):
            attempt()
    assert (explorer.year, explorer.period) == (2024, (2019, 2024))


def test_names_stay_text_and_a_region_may_be_named_all(fit, inputs, hostile, page_of):
    regions = gpd.read_file(inputs["regions"]).replace({"North": hostile, "South": "all"})
    explorer = PopulationExplorer(replace(fit, factors=replace(fit.factors, species=hostile)), regions=regions)
    assert explorer.select("all").estimate < explorer.population.estimate / 2
    explorer.select(hostile)
    page = page_of(explorer)
    assert page.text.count(hostile) == 4  # the title, the card, the chart and the code
    assert "<img" not in page.html + str([layer.get_state() for layer in explorer.map.layers])
