"""The widgets in JupyterLab, in headless Chromium, with a real mouse and keyboard and no network."""

import re
from dataclasses import replace

import geopandas as gpd
import pytest
import shapely
from playwright.sync_api import expect

import birdpop_core as bp
from birdpop_core.wording import readable
from birdpop_widgets.explorers.trend_regions_map import trend_colour

pytestmark = pytest.mark.xdist_group("browser")

SETUP = """
import birdpop_core as bp
import birdpop_widgets as bw

name = {hostile!r}
counts = bp.read_counts("sample_layers/counts.csv").replace({{"R150": name, "R026": name + " too"}})
counts[name] = 1
routes = bp.read_routes("sample_layers/routes.gpkg").replace({{"R150": name, "R026": name + " too"}})
regions = bp.read_regions("sample_layers/regions.gpkg").replace({{"North": name}})
files = dict(abundance="sample_layers/abundance.tif", factors="sample_layers/factors.csv")
trends = bp.fit_route_trends(counts, bp.read_sites(routes))
"""
ENDLESS = """
import dataclasses, time

def count_for_ever(job):
    while True:
        job.progress(0.3, "Counting for ever")
        time.sleep(0.05)

endless = bw.ToolForm("demo").remove_class("birdpop-form").add_class("endless")
endless._tool = dataclasses.replace(endless._tool, run=count_for_ever)
endless
"""
CELLS = [
    "bw.PopulationExplorer(counts=counts, routes=routes, regions=regions, **files)",
    "bw.TrendExplorer(trends, bp.fit_trend_surface(trends, resolution_km=10))",
    'bw.ToolForm("calibrate", routes=routes, **files)',
    "bp.fit_ml_index(counts, bp.read_sites(routes))",
]
FITS = [
    'bw.PopulationExplorer({population!r}, regions=regions).remove_class("birdpop-population").add_class("by-year")',
    "bw.TrajectoryExplorer({trajectories!r}, regions=regions)",
]


@pytest.fixture(scope="module")
def session(open_notebook, hostile, population_folder, trajectories_folder):
    fits = [cell.format(population=str(population_folder), trajectories=str(trajectories_folder)) for cell in FITS]
    return open_notebook("test.ipynb", [SETUP.format(hostile=hostile), *CELLS, ENDLESS, *fits])


@pytest.fixture
def page(session):
    """After every test, no name has become an element, and nothing was asked of another server."""
    yield session.page
    assert session.page.evaluate("window.hacked") is None
    assert session.page.locator("img[src='x']").count() == 0
    assert session.outside == []


@pytest.fixture(scope="module")
def library(inputs):
    abundance = bp.read_abundance(inputs["abundance"])
    near = bp.extract_abundance(bp.buffer_routes(bp.read_routes(inputs["routes"])), abundance)
    return bp.calibrate(bp.read_counts(inputs["counts"]), near, bp.read_factors(inputs["factors"])), abundance


def words_for(birds):
    estimate, lower, upper = (readable(float(getattr(birds, end))) for end in ("estimate", "lower", "upper"))
    return f"{estimate} birds 95% interval: {lower} to {upper}"


def shown(page, selector):
    widget = page.locator(selector)
    widget.locator(".leaflet-container").scroll_into_view_if_needed()
    expect(widget.locator(".leaflet-image-layer")).to_have_js_property("complete", True)
    return widget


def drawn_polygon(explorer, corners):
    """The polygon of so many corners in the code that the explorer shows, once it is there."""
    code = explorer.locator(".birdpop-code pre")
    pattern = re.compile(rf"POLYGON \(\(([^,)]+,){{{corners}}}[^,)]+\)\)")
    expect(code).to_contain_text(pattern)
    return gpd.GeoSeries([shapely.from_wkt(pattern.search(code.text_content())[0])], crs=4326).to_crs(3857)


def draw_triangle(page, explorer):
    explorer.locator(".leaflet-draw-draw-polygon").click()
    canvas, markers = explorer.locator(".leaflet-container"), explorer.locator(".leaflet-editing-icon")
    for done, (x, y) in enumerate([(200, 150), (420, 180), (350, 360)], start=1):
        canvas.hover(position={"x": x, "y": y})
        page.evaluate("new Promise(done => setTimeout(done, 60))")  # The pen's own timer mutes it for 50 ms a corner.
        canvas.click(position={"x": x, "y": y})
        expect(markers).to_have_count(done)
    explorer.get_by_role("link", name="Finish").click()


def draw_rectangle(explorer, corner, opposite):
    explorer.locator(".leaflet-draw-draw-rectangle").click()
    canvas = explorer.locator(".leaflet-container")
    start, end = ({"x": x, "y": y} for x, y in (corner, opposite))
    canvas.drag_to(canvas, source_position=start, target_position=end, steps=4)


def drag(page, slider, handle, year, years):
    """Drag one of a slider's handles to a year."""
    slider.locator(".noUi-handle").nth(handle).hover()
    track = slider.locator(".noUi-base").bounding_box()
    page.mouse.down()
    page.mouse.move(track["x"] + track["width"] * years.index(year) / (len(years) - 1), track["y"], steps=5)
    page.mouse.up()
    expect(slider.locator(".widget-readout")).to_contain_text(str(year))


def test_drawing_a_polygon_gives_the_librarys_total(page, library):
    calibration, abundance = library
    explorer = shown(page, ".birdpop-population")
    expect(explorer.locator(".birdpop-total")).to_contain_text(words_for(calibration.total(abundance)))
    draw_triangle(page, explorer)
    birds = calibration.totals(abundance, drawn_polygon(explorer, 3)).iloc[0]
    assert birds["estimate"] > 10_000
    expect(explorer.locator(".birdpop-area")).to_contain_text(f"Drawn area {words_for(birds)}")

    draw_rectangle(explorer, (160, 280), (260, 380))
    birds = calibration.totals(abundance, drawn_polygon(explorer, 4)).iloc[0]
    expect(explorer.locator(".birdpop-area")).to_contain_text(f"Drawn area {words_for(birds)}")


def test_clicking_a_region_and_changing_a_factor(page, library, inputs, hostile):
    calibration, abundance = library
    north = bp.read_regions(inputs["regions"]).query("region == 'North'")
    explorer = shown(page, ".birdpop-population")
    explorer.locator(".birdpop-region").nth(1).click()
    card, box = explorer.locator(".birdpop-area"), explorer.get_by_label("Pair factor")
    expect(card).to_contain_text(f"{hostile} {words_for(calibration.totals(abundance, north).iloc[0])}")
    expect(explorer.locator(".birdpop-warnings")).to_contain_text(f"{hostile} too")

    routes = explorer.locator("path[stroke='#b2182b']")
    for wanted, count in ((False, 0), (True, len(calibration.routes))):
        explorer.get_by_label("Show the routes").set_checked(wanted)
        expect(routes).to_have_count(count)

    picture = explorer.locator(".leaflet-image-layer")
    before = picture.get_attribute("src")
    box.fill("1.2")
    box.press("Enter")
    changed = calibration.with_factors(replace(calibration.factors, pair_factor=1.2))
    expect(card).to_contain_text(words_for(changed.totals(abundance, north).iloc[0]))
    expect(picture).not_to_have_attribute("src", before)

    box.fill("1.75")
    box.press("Enter")
    expect(explorer.locator(".birdpop-total")).to_contain_text(words_for(calibration.total(abundance)))


def test_the_year_slider_and_a_drawn_polygons_trajectory(page, population_folder):
    fit, explorer = bp.read_population(population_folder), shown(page, ".by-year")
    total, area, change = (explorer.locator(f".birdpop-{name}") for name in ("total", "area", "change"))
    picture, ticks = explorer.locator(".leaflet-image-layer"), explorer.locator(".birdpop-ticks")
    expect(total).to_contain_text(f"Whole map, 2024 {words_for(fit.total())}")
    before, scale = picture.get_attribute("src"), ticks.text_content()
    drag(page, explorer.locator(".birdpop-year"), 0, 2020, fit.years)
    expect(total).to_contain_text(f"Whole map, 2020 {words_for(fit.total(2020))}")
    expect(picture).not_to_have_attribute("src", before)
    expect(explorer.locator(".birdpop-legend")).to_contain_text("Birds per km² in 2020")
    expect(ticks).to_have_text(scale)

    draw_triangle(page, explorer)
    triangle = drawn_polygon(explorer, 3)
    expect(area).to_contain_text(f"Drawn area, 2020 {words_for(fit.totals(triangle, 2020).iloc[0])}")
    expect(explorer.get_by_role("img", name="Drawn area: birds in each year")).to_be_visible()
    expect(explorer.locator(".birdpop-interval")).to_be_visible()
    drag(page, explorer.locator(".birdpop-period"), 0, 2021, fit.years)
    lost = fit.changes([(2021, 2024)], triangle).iloc[0]
    expect(change).to_contain_text("Change from 2021 to 2024")
    expect(change).to_contain_text(f"{readable(float(lost['estimate']))} birds")
    expect(change).to_contain_text(f"Over the period: {lost['percent_change']:+.1f}%")

    draw_rectangle(explorer, (60, 5), (100, 20))  # North of the raster.
    expect(area).to_contain_text("No estimate: this area is outside the map")
    expect(explorer.locator(".birdpop-chart, .birdpop-change")).to_have_count(0)
    explorer.get_by_label("Region").select_option("(whole map)")
    expect(explorer.get_by_role("img", name="Whole map: birds in each year")).to_be_visible()


def click_within(shape):
    """The middle of a shape's box may lie in a lake."""
    shape.scroll_into_view_if_needed()
    position = shape.evaluate(
        """path => {
            const box = path.getBoundingClientRect(), steps = [0.5, 0.35, 0.65, 0.2, 0.8];
            const tries = steps.flatMap(across => steps.map(down => ({x: across * box.width, y: down * box.height})));
            return tries.find(({x, y}) => document.elementFromPoint(box.x + x, box.y + y) === path);
        }"""
    )
    shape.click(position=position, timeout=20_000)


def test_clicking_a_region_and_choosing_the_period(page, trajectories_folder, inputs, hostile):
    fit, regions = bp.read_trajectories(trajectories_folder), bp.read_regions(inputs["regions"])
    explorer = page.locator(".birdpop-trajectories")
    card, shapes = explorer.locator(".birdpop-trend"), explorer.locator(".birdpop-region")

    def words(region, period, layer):
        row = fit.trends([period], layer).set_index("region").loc[region]
        return (
            f"{period[0]} to {period[1]} {row['estimate']:+.1f}% a year 95% interval: {row['lower']:+.1f}% to "
            f"{row['upper']:+.1f}% Over the period: {row['percent_change']:+.1f}%"
        )

    expect(card).to_contain_text(f"All strata, {words('all', (2008, 2024), None)}")
    north = shapes.nth(list(regions["region"]).index("North"))
    click_within(north)
    expect(card).to_contain_text(f"{hostile}, {words('North', (2008, 2024), regions)}")
    expect(explorer.locator(".leaflet-top.leaflet-right")).to_contain_text(hostile)
    expect(explorer.locator(".birdpop-count")).to_have_count(len(fit.years) - 1)

    for handle, year in enumerate((2014, 2020)):
        drag(page, explorer.locator(".birdpop-period"), handle, year, fit.years)
    expect(card).to_contain_text(f"{hostile}, {words('North', (2014, 2020), regions)}")
    for number, percent in enumerate(fit.trends([(2014, 2020)], regions)["estimate"][:-1]):
        expect(shapes.nth(number)).to_have_attribute("fill", trend_colour(percent))

    explorer.get_by_role("button", name="Strata").click()
    expect(shapes).to_have_count(len(fit.strata))
    stratum = fit.strata["stratum"].iloc[3]
    click_within(shapes.nth(3))
    expect(card).to_contain_text(f"{stratum}, {words(stratum, (2014, 2020), None)}")
    explorer.get_by_label("Region").select_option("All strata")
    expect(card).to_contain_text(f"All strata, {words('all', (2014, 2020), None)}")


def test_clicking_a_route_shows_its_counts_and_trend(page, inputs, hostile):
    trend = bp.fit_route_trends(bp.read_counts(inputs["counts"])).table.set_index("site").loc["R150"]
    explorer = shown(page, ".birdpop-trends")
    # With the map partly below the window, a page that scrolled on the press would lose the click.
    explorer.locator(".leaflet-container").evaluate(
        "map => { map.style.scrollMarginBottom = '-100px'; map.scrollIntoView({block: 'end'}) }"
    )
    explorer.locator(".birdpop-route").first.click()  # The routes are in the order of their names.
    expect(explorer.locator(".birdpop-own")).to_contain_text(
        f"Route {hostile} {trend['percent_per_year']:+.1f}% a year"
    )
    expect(explorer.locator("img.birdpop-plot")).to_be_visible()
    expect(explorer.locator("img.birdpop-plot")).not_to_have_js_property("naturalWidth", 0)
    explorer.get_by_text("The counts as a table").click()
    expect(explorer.get_by_role("row")).to_have_count(1 + trend["surveys"])


def test_a_form_refuses_in_words_and_then_runs(page, library, lab, hostile):
    form = page.locator(".birdpop-form")
    run, refusal = form.get_by_role("button", name="Run"), form.get_by_role("alert")
    run.click()
    expect(refusal).to_contain_text("“Counts” is required.")

    form.locator(".birdpop-option-counts input").fill(hostile)
    run.click()
    expect(refusal).to_have_text(f"{hostile} does not exist; check the path.")

    form.get_by_label("Counts *").select_option("Variable: counts")
    expect(form.locator(".birdpop-code")).to_contain_text("counts=counts,")
    expect(form.locator(".birdpop-option-site_column option").last).to_have_attribute("value", hostile)
    run.click()
    expect(form.locator(".birdpop-message")).to_contain_text("Finished.")
    calibration, abundance = library
    expect(form.locator(".birdpop-headline")).to_contain_text(readable(vars(calibration.total(abundance))))
    expect(form.locator(".birdpop-warnings")).to_contain_text(f"{hostile} too")
    expect(refusal).to_have_count(0)
    assert (lab.folder / "results" / "calibrate" / "density.tif").exists()


def test_the_kernel_answers_during_a_run_until_it_is_cancelled(page):
    form = page.locator(".endless")
    form.get_by_role("button", name="Run").click()
    expect(form.locator(".birdpop-message")).to_have_text("Counting for ever…")
    expect(form.locator(".progress-bar")).to_have_attribute("style", re.compile("width: 30%"))
    kernel = "jupyterapp.shell.currentWidget.sessionContext.session.kernel"
    page.wait_for_function(f"{kernel}.requestExecute({{code: '1 + 1'}}).done.then(reply => reply.content.status)")
    form.get_by_role("button", name="Cancel").click()
    expect(form.locator(".birdpop-message")).to_have_text("Stopped; earlier results are untouched.")
    expect(form.get_by_role("button", name="Run")).to_be_enabled()


def test_a_result_shows_itself_as_a_table(page, hostile):
    result = page.locator(".jp-RenderedHTML .birdpop-result")
    expect(result).to_contain_text("percent per year")
    expect(result).to_contain_text(f"{hostile} too")
