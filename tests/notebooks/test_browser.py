"""The widgets in JupyterLab, in headless Chromium, with a real mouse and keyboard and no network."""

import re
from dataclasses import replace

import geopandas as gpd
import pytest
import shapely
from playwright.sync_api import expect

import birdpop_core as bp
from birdpop_core.wording import readable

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


@pytest.fixture(scope="module")
def session(open_notebook, hostile):
    return open_notebook("test.ipynb", [SETUP.format(hostile=hostile), *CELLS, ENDLESS])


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


def test_drawing_a_polygon_gives_the_librarys_total(page, library):
    calibration, abundance = library
    explorer = shown(page, ".birdpop-population")
    expect(explorer.locator(".birdpop-total")).to_contain_text(words_for(calibration.total(abundance)))
    explorer.locator(".leaflet-draw-draw-polygon").click()
    canvas, markers = explorer.locator(".leaflet-container"), explorer.locator(".leaflet-editing-icon")
    for done, (x, y) in enumerate([(200, 150), (420, 180), (350, 360)], start=1):
        canvas.hover(position={"x": x, "y": y})
        page.evaluate("new Promise(done => setTimeout(done, 60))")  # The pen's own timer mutes it for 50 ms a corner.
        canvas.click(position={"x": x, "y": y})
        expect(markers).to_have_count(done)
    explorer.get_by_role("link", name="Finish").click()
    birds = calibration.totals(abundance, drawn_polygon(explorer, 3)).iloc[0]
    assert birds["estimate"] > 10_000
    expect(explorer.locator(".birdpop-area")).to_contain_text(f"Drawn area {words_for(birds)}")

    explorer.locator(".leaflet-draw-draw-rectangle").click()
    canvas.drag_to(canvas, source_position={"x": 160, "y": 280}, target_position={"x": 260, "y": 380}, steps=4)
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
