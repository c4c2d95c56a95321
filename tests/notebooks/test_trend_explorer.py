import numpy as np
import pytest

import birdpop_core as bp
from birdpop_widgets import TrendExplorer


@pytest.fixture(scope="module")
def fits(samples, hostile):
    counts = bp.read_counts(samples / "counts.csv").replace({"R007": hostile})
    sites = bp.read_sites(samples / "sites.gpkg").replace({"R007": hostile})
    # A route without a place has a trend but no dot, so dots and rows of the table are numbered differently.
    trends = bp.fit_route_trends(counts, sites[sites["site"] != "R002"], level=0.9)
    return trends, bp.fit_trend_surface(trends, resolution_km=10)


def test_a_click_shows_the_route_under_it(fits, hostile, page_of, shell):
    trends, surface = shell.user_ns["fit"], _ = fits
    explorer, route = TrendExplorer(trends, surface), trends.table.set_index("site").loc[hostile]
    dots = explorer.map.layers[1]
    place = pytest.approx((route["longitude"], route["latitude"]), abs=1e-4)
    (dot,) = (feature for feature in dots.data["features"] if feature["geometry"]["coordinates"] == place)
    dots._handle_mouse_events(None, {"event": "click", "id": dot["id"]}, [])

    page, smoothed = page_of(explorer), surface.fitted.set_index("site").loc[hostile]
    assert explorer.site == hostile and "<img" not in page.html
    own = f"{route['percent_per_year']:+.1f}% a year 90% interval: {route['lower']:+.1f}% to {route['upper']:+.1f}%"
    assert f"Route {hostile} {own}" in page.text
    mean, lower, upper = 100 * np.expm1(smoothed["mean"] + np.array([0, -1.6449, 1.6449]) * smoothed["sd"])
    assert f"The surface here {mean:+.1f}% a year 90% interval: {lower:+.1f}% to {upper:+.1f}%" in page.text
    for survey in trends.lines[trends.lines["site"] == hostile].to_dict("records"):
        assert f"{survey['year']} {survey['count']:.0f} {survey['fitted']:.4g}" in page.text
    assert bytes(page.control("plot").value).startswith(b"\x89PNG")
    assert hostile in eval(explorer.code, dict(shell.user_ns)).axes[0].get_title("left")


def test_each_view_has_its_own_picture_and_legend(fits, page_of):
    explorer, pictures = TrendExplorer(*fits), set()
    buttons = next(widget for widget in page_of(explorer).all if type(widget).__name__ == "ToggleButtons")
    for view, title in zip(buttons.options, ("Change a year", "Sd of the trend", "Chance that"), strict=True):
        buttons.value = view
        explorer._raster.wait()
        pictures.add(explorer.map.layers[0].url)
        assert title in page_of(explorer).text
    assert len(pictures) == 3


def test_mismatched_results_are_refused(fits, samples):
    trends, surface = fits
    later = bp.fit_route_trends(bp.read_counts(samples / "counts.csv", from_year=2010), trends.points)
    with pytest.raises(bp.InputError, match="not smoothed from these trends"):
        TrendExplorer(later, surface)
    with pytest.raises(bp.InputError, match="takes the result of fit_route_trends"):
        TrendExplorer(surface, trends)
    with pytest.raises(bp.InputError, match="no route 'R026'"):
        TrendExplorer(trends, surface).select("R026")
