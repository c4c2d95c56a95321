"""Every estimator's report says what its summary says, in each of its modes, and keeps users' text as text."""

import base64
import html
import json
import re

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

import birdpop_core as bp
from birdpop_core.tools.frame import Group
from birdpop_core.tools.frame.registry import all_tools, find_tool

HOSTILE = "<img src=x onerror=alert(1)>$\\frac$ {{7*7}} &amp;"
FACTORS = {"distance_m": 200, "pair_factor": 1.75, "time_factor": 1.5}


class Report:
    """A run's page, after the checks that hold for all: `text` is what a reader sees, and `top` its headline."""

    def __init__(self, tool, out, **options):
        self.run = bp.run_tool(tool, out=out, **options)
        self.summary = bp.read_summary(out)
        page = self.run.files["report.html"].read_text(encoding="utf-8")
        for output in find_tool(tool).outputs:
            if output.kind == "figure" and output.file in self.run.files:
                assert base64.b64encode(self.run.files[output.file].read_bytes()).decode() in page
                assert not output.shown
        page = re.sub(r'"data:image/png;base64,[^"]*"', "", page)
        assert re.findall(r'(?:src|href)="|<script|<link|<img src=x', page) == []
        self.text = visible(page.partition("<body>")[2])
        self.top = visible(re.search(r'<p class="headline">(.*?)</p>', page, re.S)[1])
        assert re.findall(r"\b(?:nan|inf)\b|<NA>|[a-z%)]\.[A-Z0-9]", self.text) == []
        assert "when not to trust it" in self.text
        for sentence in self.summary["warnings"]:
            assert " ".join(sentence.split()) in self.text

    def table(self, name):
        return pd.read_csv(self.run.files[name])

    def leads_with(self, name, *, scale=1, sizes=False, **tolerance):
        """Whether the headline has an estimate and its limits in a row. With `sizes`, a word gives the first sign."""
        estimate, *limits = (scale * self.summary[name][part] for part in ("estimate", "lower", "upper"))
        return holds(self.top, [abs(estimate) if sizes else estimate, *limits], **tolerance)


def visible(markup):
    inline = re.sub(r"</?(?:strong|em|code|span)[^>]*>", "", markup)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", inline)).replace("\N{MINUS SIGN}", "-").split())


def holds(text, values, **tolerance):
    """Whether these numbers follow each other in the text, rounded to three figures unless told otherwise."""
    text = re.sub(r"\d+% interval|from (year )?\d+ to (year )?\d+\b(?![.,]\d)", "", text)
    found = [float(number.replace(",", "")) for number in re.findall(r"-?\d[\d,]*(?:\.\d+)?", text)]
    expected = pytest.approx(values, **(tolerance or {"rel": 0.005}))
    return any(found[at : at + len(values)] == expected for at in range(len(found)))


@pytest.fixture(scope="module")
def sites(samples):
    layer = gpd.read_file(samples / "sites.gpkg").iloc[::3]
    return layer.assign(site=layer["site"] + HOSTILE, region=layer["region"] + HOSTILE)


@pytest.fixture(scope="module")
def counts(samples, sites):
    table = pd.read_csv(samples / "counts.csv").query("year >= 2008")
    table = table.assign(site=table["site"] + HOSTILE, species=f"Thrush {HOSTILE}")
    return table[table["site"].isin(sites["site"])]


@pytest.fixture(scope="module")
def regions(samples):
    layer = gpd.read_file(samples / "regions.gpkg")
    return layer.assign(region=layer["region"] + HOSTILE)


def rising(years=range(2001, 2011)):
    """Five sites that grow by a fifth a year, one of them missed in the last."""
    rows = [(f"s{site}", year, round(10 * site * 1.2**age)) for site in range(1, 6) for age, year in enumerate(years)]
    return pd.DataFrame(rows[:-1], columns=["site", "year", "count"])


def test_every_estimator_declares_one_report():
    estimators = [tool for tool in all_tools() if tool.group is not Group.DATA and tool.name not in ("demo", "batch")]
    assert len(estimators) >= 18
    for tool in estimators:
        (report,) = (output for output in tool.outputs if output.file == "report.html")
        assert report.shown and not report.optional, tool.name


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({"model": 1}, ["Model 1: no change", "pulls the trend toward zero"], ["Tests of the model"]),
        ({"level": 0.8}, ["Model 2: one slope", "80% interval", "Classes always", "Poisson"], ["toward zero"]),
        ({"model": 3, "overdispersion": True}, ["an effect for each year"], ["vary no more than Poisson"]),
        ({"changepoints": "all", "base": [2010, 2011]}, ["each year to the next", "years 2010 to 2011"], ["the base)"]),
        ({"changepoints": "2012,2018"}, ["flat at first, then slopes that start in 2012 and 2018"], ["stepwise"]),
        ({"stepwise": True, "slope_periods": [2008, 2023]}, ["chosen stepwise", "(no interval)"], ["Strata"]),
        ({"covariates": "region"}, ["within each category of region"], ["Strata"]),
        ({"strata": "region", "serial_correlation": True}, [f"North{HOSTILE} 20", "for each stratum"], ["Categories"]),
    ],
)
def test_trim(options, said, unsaid, counts, sites, tmp_path):
    report = Report("trim", tmp_path, counts=counts, sites=sites, **options)
    assert report.top.startswith("The total count fell by")
    assert report.leads_with("percent_per_year", sizes=True, abs=0.005)
    said = [*said, f"Thrush {HOSTILE}: TRIM", f"is {report.summary['trend_class']}:"]
    assert [words for words in said if words not in report.text] == []
    assert [words for words in unsaid if words in report.text] == []
    last = report.table("totals.csv").iloc[-1]
    assert holds(report.text, last[["imputed", "lower", "upper"]].tolist())


def test_a_headline_claims_no_more_than_its_interval(tmp_path):
    steady = rising().assign(count=lambda table: 20 + table["year"] % 2)
    assert "rose by 20." in Report("trim", tmp_path / "a", counts=rising(), model=3).top
    assert "shows no clear trend" in Report("trim", tmp_path / "b", counts=steady, model=3).top
    assert "too few for an interval" in Report("trim", tmp_path / "c", counts=rising([2001, 2002]), model=3).top


def test_a_warning_about_the_whole_trend_is_shown_beside_those_of_periods(tmp_path):
    gap = rising().assign(count=lambda table: table["count"] * (table["year"] != 2003))
    report = Report("trim", tmp_path, counts=gap[gap["year"] < 2010], slope_periods=[2005])
    assert "the slope from 2001 to 2009 is that of the other years" in report.text


def test_each_run_of_a_command_file_has_its_own_report(tmp_path):
    (tmp_path / "counts.dat").write_text(rising().replace(r"^s", "", regex=True).to_csv(index=False, header=False))
    commands = (
        "FILE counts.dat\nTITLE <b>Larks\nNTIMES 10\nNCOVARS 0\nMISSING -1\nWEIGHT Absent\nMODEL 1\nRUN\nMODEL 3\nRUN"
    )
    (tmp_path / "larks.tcf").write_text(commands)
    run = bp.run_tool("trim", command_file=tmp_path / "larks.tcf", out=tmp_path / "out")
    first, last = (visible(run.files[f"{folder}report.html"].read_text(encoding="utf-8")) for folder in ("run-1/", ""))
    assert "Run 1 of 2 in the command file: <b>Larks" in first and "Model 1" in first and "Model 1" not in last
    (earlier,) = run.summary()["earlier_runs"]
    assert f"rose by {earlier['percent_per_year']['estimate']:.2f}%" in first
    assert f"rose by {run.summary()['percent_per_year']['estimate']:.2f}%" in last


def test_ml_index(counts, sites, regions, tmp_path):
    whole = Report("ml-index", tmp_path / "a", counts=counts.drop(columns="observer"), sites=sites)
    parts = Report("ml-index", tmp_path / "b", counts=counts, sites=sites, regions=regions)
    for report in (whole, parts):
        assert report.leads_with("percent_per_year", sizes="fell" in report.top, abs=0.005)
        assert f"{report.summary['routes_used']} routes" in report.text and f"Thrush {HOSTILE}" in report.text
    assert "No observers were named" in whole.text and "Regions" not in whole.text
    assert "No observers were named" not in parts.text
    for row in parts.table("regions.csv").dropna(subset="trend").itertuples():
        assert re.search(rf"{re.escape(row.region)} \S+ {re.escape(f'{row.percent_per_year:+.2f}')}%", parts.text)


def test_ml_index_doubts_a_trend_through_a_year_without_birds(counts, sites, tmp_path):
    gap = counts.assign(count=counts["count"] * (counts["year"] != 2020))
    report = Report("ml-index", tmp_path, counts=gap, sites=sites)
    assert report.text.index("not seen in 1 year") < report.text.index(report.top)


def test_growth_of_one_series(samples, tmp_path):
    report = Report("growth", tmp_path, counts=samples / "series.csv", negligible=50, bootstrap=100)
    assert report.leads_with("percent_per_year", sizes="no clear" not in report.top, abs=0.005)
    assert "is shown to be negligible" in report.text and "series.csv" in report.text
    for row in report.table("estimates.csv").dropna(subset="trend").itertuples():
        assert f"{row.model} {row.percent_per_year:+.2f}%" in report.text
        assert holds(report.text, 100 * np.expm1([row.bootstrap_lower, row.bootstrap_upper]), abs=0.005)


def test_growth_of_many_series_and_of_the_one_that_is_left(counts, tmp_path):
    many = Report("growth", tmp_path / "a", counts=counts)
    assert holds(many.top, [many.summary["median_percent_per_year"], many.summary["series_fitted"]], abs=0.005)
    assert f"{many.summary['series_skipped']} more sites could not be fitted" in many.text
    kept = many.table("estimates.csv")["site"][0]
    one = Report("growth", tmp_path / "b", counts=counts.assign(count=counts["count"] * (counts["site"] == kept)))
    assert one.top.startswith(f"The series of site {kept}") and "median" not in one.top


def test_route_trends(counts, sites, tmp_path):
    report = Report("route-trends", tmp_path / "a", counts=counts, sites=sites, min_surveys=8)
    names = ("median_percent_per_year", "sites", "sites_declining", "sites_increasing")
    assert holds(report.top, [report.summary[name] for name in names], abs=0.005)
    assert f"first and last 10 of {report.summary['sites']} sites are shown. All are in trends.csv" in report.text
    steepest = report.table("trends.csv").sort_values("trend")["site"].iloc[[0, -1]]
    assert all(site in report.text for site in steepest) and "without observer effects" in report.text
    site = steepest.iloc[0]
    one = counts[counts["site"] == site].assign(observer=1)
    alone = Report("route-trends", tmp_path / "b", counts=one, sites=sites, min_surveys=8, observer_effects=True)
    assert alone.top.startswith(f"The count at site {site}") and "with observer effects" in alone.text


def test_pif(counts, sites, regions, tmp_path):
    northern, eastern = (
        counts["site"].isin(sites.loc[sites["region"] == name + HOSTILE, "site"]) for name in ("North", "Northeast")
    )
    patchy = counts.assign(count=counts["count"] * ~eastern)[~northern]
    report = Report("pif", tmp_path / "a", counts=patchy, sites=sites, regions=regions, level=0.9, **FACTORS)
    population = report.summary["population"]
    assert holds(report.top, [population["estimate"], 5, population["lower"], population["upper"]])
    assert "90% interval" in report.top and "leaves out 1 region without routes" in report.text
    assert f"Northeast{HOSTILE} none counted" in report.text and f"No estimate: North{HOSTILE}." in report.text
    empty = Report("pif", tmp_path / "b", counts=counts.assign(count=0), sites=sites, regions=regions, **FACTORS)
    assert empty.top.startswith("No birds were counted") and empty.summary["population"]["upper"] == 0


def test_smooth_speaks_of_no_birds_and_no_percent_change(sites, tmp_path):
    noise = np.random.default_rng(1).normal(size=len(sites))
    points = sites.assign(**{"<b>height": 1e5 + sites.geometry.to_crs(4326).y + 0.1 * noise, "noise": noise, "same": 3})
    options = {"points": points, "resolution_km": 30}
    report = Report("smooth", tmp_path / "a", value="<b>height", predict_at=sites, **options)
    mean = report.run.result.raster.sel(band="mean")
    assert "<b>height" in report.top and all(
        holds(report.top, [float(end)], abs=0.06) for end in (mean.min(), mean.max())
    )
    assert holds(report.text, [report.summary["cross_validated_error"]]) and "above zero everywhere" in report.text
    assert HOSTILE in report.text and "All are in predictions.csv" in report.text
    assert re.findall(r"declin|increas|birds|a year", report.text) == []
    assert "no clear spatial pattern" in Report("smooth", tmp_path / "b", value="noise", method="gam", **options).top
    assert "the surface is flat" in Report("smooth", tmp_path / "c", value="same", **options).top


@pytest.mark.parametrize(("groups", "where"), [(1, f"In 0{HOSTILE}"), (2, "On average over"), (25, "In the average")])
def test_random_slopes(groups, where, tmp_path):
    noise = np.random.default_rng(1).normal
    rows = [(f"{one}{HOSTILE}", 2000 + age, 1e-5 * noise(-age), 1e-5) for one in range(groups) for age in range(8)]
    report = Report("random-slopes", tmp_path, values=pd.DataFrame(rows, columns=["group", "year", "value", "sd"]))
    assert report.top.startswith(where) and "fell by" in report.top and report.leads_with("grand_slope", sizes=True)
    assert ("drawn toward the grand slope" in report.text) == (groups > 2)
    assert f"{8 * groups} values" in report.text and HOSTILE in report.text


@pytest.fixture(scope="module")
def dynamics(counts, tmp_path_factory):
    return Report("dail-madsen", tmp_path_factory.mktemp("fit"), counts=counts, detection_covariates="sky", draws=40)


def test_dail_madsen(dynamics):
    assert dynamics.leads_with("survival", scale=100) and dynamics.leads_with("recruitment")
    assert holds(dynamics.text, [100 * dynamics.summary["detection"][end] for end in ("estimate", "lower", "upper")])
    assert ("doubtful" in dynamics.top) == dynamics.summary["doubtful"]
    assert f"Thrush {HOSTILE}" in dynamics.text and "Depends on sky" in dynamics.text


def test_a_doubt_stands_once_above_the_answer(counts, tmp_path):
    flocks = counts.assign(count=np.random.default_rng(1).choice([0, 0, 0, 30], len(counts)))
    report = Report("dail-madsen", tmp_path, counts=flocks.query("year != 2020"), detection_covariates="none", draws=20)
    assert re.search(r"\) 0 \N{EN DASH} 2021 ", report.text), "a year without surveys has no count, not one of 0"
    assert report.summary["doubtful"] and report.top.startswith("By this doubtful fit")
    for doubt in report.summary["doubts"]:
        assert report.text.count(doubt) == 1 and report.text.index(doubt) < report.text.index(report.top)


@pytest.mark.parametrize("by", ["site", "species", "diet"])
def test_vital_rates(by, dynamics, sites, tmp_path):
    traits = pd.DataFrame({"species": [dynamics.summary["species"]], "diet": [HOSTILE]})
    options = {"site": {"sites": sites, "resolution_km": 40}, "species": {}, "diet": {"traits": traits}}[by]
    report = Report("vital-rates", tmp_path, fits=dynamics.run.folder, by=by, include_doubtful=True, **options)
    summary = report.summary
    supported = re.search(r"is supported for (\d+) of", report.top)
    assert (int(supported[1]) if supported else 0) == summary["supported"]
    assert holds(report.text, [summary["delta_n"][end] for end in ("estimate", "lower", "upper")])
    assert holds(report.text, [100 * summary["delta_g"][end] for end in ("estimate", "lower", "upper")], rel=0.05)
    assert HOSTILE in report.text and ("After smoothing" in report.text) == (by == "site")


def test_vital_rates_tells_a_fall_in_growth_from_a_rise(tmp_path):
    random, age = np.random.default_rng(1), np.tile(np.arange(16), 40)
    for name, bend in (("Slowing", -0.008), ("Also slowing", -0.006), ("Quickening", 0.008), ("Steady", 0)):
        count = random.poisson(10 * np.exp(bend * (age - 7.5) ** 2))
        table = pd.DataFrame(
            {"site": np.repeat(np.arange(40), 16), "year": 2000 + age, "count": count, "species": name}
        )
        bp.run_tool("dail-madsen", counts=table, draws=40, out=tmp_path / name)
    report = Report("vital-rates", tmp_path / "out", fits=list(tmp_path.iterdir()), by="species", include_doubtful=True)
    excess = report.table("changes.csv").query("supported")["excess_g"]
    falls, rises = (excess < 0).sum(), (excess > 0).sum()
    assert falls > rises > 0
    assert (
        f"for {falls + rises} of 4 species" in report.top and f"fall for {falls} and a rise for {rises}" in report.top
    )


def test_a_batch_without_reports_resumes_and_is_read(samples, tmp_path):
    options = {"counts": samples / "community.csv", "species": "Simulated Vireo", "draws": 20, "workers": 1}
    bp.run_tool("batch", tool="dail-madsen", out=tmp_path / "fits", **options)
    folder = tmp_path / "fits" / "simulated-vireo"
    summary = bp.read_summary(folder)
    (folder / "report.html").unlink()
    summary["files"].remove("report.html")
    del summary["batch"]["sizes"]["report.html"]
    (folder / "summary.json").write_text(json.dumps(summary))

    bp.run_tool("batch", tool="dail-madsen", out=tmp_path / "fits", **options)
    assert bp.read_summary(folder) == summary and not (folder / "report.html").exists()
    report = Report("vital-rates", tmp_path / "out", fits=tmp_path / "fits", by="species", include_doubtful=True)
    assert "1 used: Simulated Vireo" in report.text
