"""Every result shows itself in a notebook."""

import importlib
import pkgutil
import subprocess
import sys
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import birdpop_core as bp
from birdpop_core.results import Result

PUBLIC = [name for name in bp.__all__ if isinstance(kind := getattr(bp, name), type) and issubclass(kind, Result)]
TAGS = {"div", "p", "strong", "small", "table", "thead", "tbody", "tr", "th", "td", "ul", "li", "details", "summary"}
# Besides HTML, text that matplotlib would fail to typeset.
MATHS = r" $\frac$"


def release_in(folder, name):
    """The least that passes for a Breeding Bird Survey release."""
    run = "840,49,1,101,2019"
    files = {
        "Routes.csv": "CountryNum,StateNum,Route,RouteName,Latitude,Longitude,Stratum,BCR,RouteTypeID,RouteTypeDetailID"
        f"\n840,49,1,{name},44.5,-85.2,20,12,1,1",
        "Weather.csv": "CountryNum,StateNum,Route,RPID,Year,Month,Day,ObsN,StartTemp,EndTemp,TempScale,StartWind,"
        f"StartSky,StartTime,RunType\n{run},6,15,1,50,68,F,1,2,445,1",
        "SpeciesList.csv": f"AOU,English_Common_Name,French_Common_Name,Family,Genus,Species\n7550,{name},a,b,c,d",
        "States/Michigan.csv": f"CountryNum,StateNum,Route,RPID,Year,AOU,Count10,SpeciesTotal\n{run},7550,3,3",
    }
    (folder / "States").mkdir()
    for file, text in files.items():
        (folder / file).write_text(text + "\n")
    return folder


@pytest.fixture(scope="module")
def results(samples, hostile, tmp_path_factory):
    """One result of each class, from inputs in which every site, region and species has a hostile name."""

    def renamed(table, *columns):
        return table.assign(**{column: hostile + MATHS + table[column] for column in columns})

    counts = renamed(bp.read_counts(samples / "counts.csv", from_year=2013), "site", "species")
    routes = renamed(bp.read_routes(samples / "routes.gpkg"), "site")
    sites, regions = bp.read_sites(routes), renamed(bp.read_regions(samples / "regions.gpkg"), "region")
    factors = bp.read_factors(renamed(pd.read_csv(samples / "factors.csv"), "species"))
    abundance = bp.read_abundance(samples / "abundance.tif")
    calibration = bp.calibrate(counts, bp.extract_abundance(bp.buffer_routes(routes), abundance), factors, checks=False)
    trends = bp.fit_route_trends(counts, sites, min_surveys=8)
    larks = bp.read_counts(samples / "community.csv", species="Simulated Lark")
    dynamics = bp.fit_dail_madsen(renamed(larks[larks["site"] < "R040"], "site", "species"), draws=100)
    rates = bp.fit_vital_rates(dynamics, sites=sites, include_doubtful=True)
    values = counts.head(60).rename(columns={"site": "group", "count": "value"}).assign(sd=2.0)
    found = SimpleNamespace(
        calibration=calibration,
        population=bp.map_population(calibration, abundance, regions),
        by_year=bp.fit_population(counts, routes, abundance, factors, from_year=2022, draws=200),
        pif=bp.estimate_pif(counts, sites, regions, factors),
        trim=bp.fit_trim(counts, model=3),
        growth=bp.fit_growth(counts.head(40)),
        index=bp.fit_ml_index(counts, sites),
        regional=bp.fit_ml_index_by_region(counts, sites, regions.head(2)),
        trajectories=bp.fit_trajectories(counts, sites, regions, draws=200),
        blocks=bp.degree_blocks(sites),
        trends=trends,
        surface=bp.fit_trend_surface(trends, resolution_km=20),
        dynamics=dynamics,
        rates=rates,
        changes=bp.fit_change_surfaces(rates, resolution_km=20),
        slopes=bp.fit_random_slopes(values),
        survey=bp.read_bbs(release_in(tmp_path_factory.mktemp("bbs"), hostile + MATHS), species="7550"),
        run=bp.run_tool("buffer-routes", routes=routes.head(3), out=tmp_path_factory.mktemp("run")),
    )
    name, size = (
        counts["species"].iloc[0],
        {"population": 9, "lower": 8, "upper": 10, "from_year": 2020, "to_year": 2021},
    )
    grouped = {"traits": pd.DataFrame({"species": [name], "habitat": name})}
    found.indicator = bp.fit_indicator({name: found.trajectories}, **grouped, draws=200)
    found.community = bp.fit_community({name: found.trim}, pd.DataFrame([{"species": name, **size}]), **grouped)
    found.acceleration = bp.fit_acceleration(found.trajectories, **grouped, draws=200)
    return {type(result).__name__: result for result in vars(found).values()}


def test_every_result_class_is_public_and_so_tested_here():
    for module in pkgutil.walk_packages(bp.__path__, "birdpop_core."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)
    own = {kind.__name__ for kind in Result.__subclasses__() if kind.__module__.startswith("birdpop_core.")}
    assert own == set(PUBLIC)


@pytest.mark.xdist_group("result-displays")
@pytest.mark.parametrize("name", PUBLIC)
def test_its_html_is_tidy_and_escaped(results, name):
    opened, texts, parser = [], [], HTMLParser()

    def start(tag, attributes):
        assert tag in TAGS and {key for key, _ in attributes} <= {"class", "style", "open"}
        opened.append(tag)

    def end(tag):
        assert opened.pop() == tag

    parser.handle_starttag, parser.handle_endtag, parser.handle_data = start, end, texts.append
    html = results[name]._repr_html_()
    parser.feed(html)
    assert not opened and len(html) < 30_000
    assert {key.replace("_", " ") for key in results[name].summary()} <= set(texts)
    raw = ("np.float", "np.int", "array(", "Estimate(", " object at ", "POLYGON", "{'")
    assert [text for text in texts if text in ("nan", "None", "<NA>") or any(mark in text for mark in raw)] == []


@pytest.mark.xdist_group("result-displays")
def test_the_hostile_names_do_reach_the_html(results):
    shown = {name for name, result in results.items() if "&lt;img src=x" in result._repr_html_()}
    assert shown >= {"BbsSurvey", "Calibration", "DailMadsenFit", "PifEstimate", "PopulationMap", "ToolRun", "TrimFit"}


@pytest.mark.xdist_group("result-displays")
@pytest.mark.parametrize("name", PUBLIC)
def test_it_plots(results, name):
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    figure = results[name].plot()
    figure.set_dpi(40)
    (canvas := FigureCanvasAgg(figure)).draw()
    assert any(axes.has_data() for axes in figure.axes) and hasattr(figure, "_repr_png_")
    assert len(np.unique(np.asarray(canvas.buffer_rgba()))) > 10


def test_the_library_imports_no_widget_library():
    script = (
        "import sys, birdpop_core as bp; from birdpop_core.tools.frame.registry import all_tools;"
        "[getattr(bp, name) for name in bp.__all__]; all_tools(); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "birdpop_core.abundance.calibration.fit" in loaded
    assert {"birdpop_widgets", "ipywidgets", "ipyleaflet", "IPython", "traitlets"}.isdisjoint(loaded)


def test_without_the_extra_the_widgets_say_what_to_install():
    script = "import sys; sys.modules['ipyleaflet'] = None; import birdpop_widgets"
    assert (
        "needs the notebook extra"
        in subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    )
