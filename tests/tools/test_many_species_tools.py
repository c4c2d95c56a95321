import json
import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio

import birdpop_core as bp
from birdpop_core.notices import recorded

pytestmark = pytest.mark.xdist_group("many-species-tools")
HOSTILE = "=1+1 <script>alert(1)</script> $x^$"
NAMES = [HOSTILE, "007"]
TRAITS = pd.DataFrame({"species": NAMES, "habitat": [HOSTILE, "01"]})


@pytest.fixture(scope="module")
def survey():
    """Two species on the same sites, of which one has half the counts; and one that is never counted."""
    survey = bp.simulate_trajectories(strata_across=2, years=10, trend=-0.08, sites_each=6, mean_count=3)
    parts = zip([*NAMES, "Absent"], (1, 2, np.inf), strict=True)
    counts = pd.concat(survey.counts.assign(species=name, count=survey.counts["count"] // part) for name, part in parts)
    return counts, survey.sites, survey.strata.replace("stratum 1", HOSTILE)


def run(tool, out, **options):
    with recorded(quiet=True):
        return bp.run_tool(tool, out=out, **options)


@pytest.fixture(scope="module")
def batch(survey, tmp_path_factory):
    counts, sites, strata = survey
    options = {
        "trajectories": {"sites": sites, "strata": strata, "draws": 200, "resolution_km": 30, "min_sites": 1},
        "trim": {"sites": sites, "model": 2, "changepoints": "all", "strata": "stratum"},
        "ml-index": {"sites": sites, "regions": strata},
    }
    folders = {}

    def folder_of(tool):
        if tool not in folders:
            folders[tool] = tmp_path_factory.mktemp(tool)
            with recorded(quiet=True):
                bp.run_tool("batch", tool=tool, counts=counts, workers=1, out=folders[tool], **options[tool])
        return folders[tool]

    return folder_of


def is_safe(done):
    page = done.files["report.html"].read_text(encoding="utf-8")
    tables = [path.read_text(encoding="utf-8") for name, path in done.files.items() if name.endswith(".csv")]
    return (
        "&lt;script&gt;" in page
        and "<script" not in page
        and not any(f"{start}=1" in one for one in tables for start in ",\n")
    )


@pytest.mark.parametrize("tool", ["trim", "ml-index"])
def test_a_folder_gives_the_index_and_the_uncertainty_of_its_fit(batch, survey, tool):
    counts, sites, strata = survey
    own = counts[counts["species"] == "007"]
    fits = {
        "trim": lambda: [
            bp.fit_trim(own.merge(sites[["site", "stratum"]]), model=2, changepoints="all", strata="stratum")
        ],
        "ml-index": lambda: [bp.fit_ml_index(own, sites), bp.fit_ml_index_by_region(own, sites, strata)],
    }[tool]()
    expected = pd.concat([fit.annual_index().trends(fit="line") for fit in fits], ignore_index=True)
    pd.testing.assert_frame_equal(bp.read_species_fits(batch(tool))["007"].trends(fit="line"), expected, rtol=1e-4)


def test_a_folder_of_dail_madsen_gives_its_draws_under_the_folders_name(samples, tmp_path):
    counts = bp.read_counts(samples / "community.csv", species="Simulated Lark").query("site < 'R020'")
    done = run("dail-madsen", tmp_path / "lark", counts=counts.drop(columns="species"), draws=50)
    np.testing.assert_array_equal(bp.read_species_fits(done.folder)["lark"].draws, done.result.annual_index().draws)


def test_a_folder_of_the_first_release_has_no_covariance_and_still_opens(batch, tmp_path):
    folder = shutil.copytree(batch("ml-index") / "007", tmp_path / "old")
    summary = bp.read_summary(folder)
    summary["files"] = [name for name in summary["files"] if not name.startswith("covariance")]
    (folder / "summary.json").write_text(json.dumps(summary))
    with recorded(quiet=True) as warnings:
        (index,) = bp.read_species_fits(folder).values()
    assert index.se[0] == pytest.approx(pd.read_csv(folder / "indices.csv")["se"]) and "no covariance" in warnings[0]


@pytest.mark.parametrize("tool", ["trajectories", "ml-index"])
def test_regional_fits_give_an_indicator_of_each_region_and_a_map(batch, tool, tmp_path):
    done = run("indicator", tmp_path, fits=[batch(tool)], traits=TRAITS, map_group="01", draws=200)
    layer, trends = (
        gpd.read_file(done.files["regions.gpkg"]),
        bp.read_table(done.files["trends_by_region.csv"], text=["group"]),
    )
    assert len(layer) == 4 and HOSTILE in set(layer["region"]) and set(layer["group"]) == {"01"}
    assert list(layer["percent_per_year"]) == pytest.approx(list(trends.query("group == '01'")["percent_per_year"]))
    slopes = []
    for fit in bp.read_species_fits(batch(tool)).values():
        index = fit.annual_index() if tool == "trajectories" else fit
        row = index.regions.index("all")
        logs = np.log(index.estimate[row]) if index.draws is None else np.log(index.draws[row]).mean(axis=1)
        slopes.append(np.polyfit(index.years, logs, 1)[0])
    assert done.summary()["trends"][0]["multiplicative"] == pytest.approx(np.exp(np.mean(slopes)), abs=0.003)
    assert "regions.png" in done.files and is_safe(done)
    assert any("Absent" in sentence for sentence in done.warnings)


def test_strata_without_polygons_have_indicators_and_ask_for_them(batch, tmp_path):
    done = run("indicator", tmp_path, fits=[batch("trim")], leave_out=["=1*"], draws=200)
    assert done.summary()["regions"] == 4 and done.summary()["species_used"] == 1 and "no map" in done.warnings[-1]


def test_acceleration_writes_tables_a_layer_and_a_surface_that_agree(batch, tmp_path):
    done = run("acceleration", tmp_path, fits=[batch("trajectories")], traits=TRAITS, resolution_km=30, draws=200)
    changes, layer = (
        pd.read_csv(done.files["changes.csv"]).query("group == 'all'"),
        gpd.read_file(done.files["regions.gpkg"]),
    )
    assert list(layer["estimate"]) == pytest.approx(list(changes["estimate"][1:])) and is_safe(done)
    with rasterio.open(done.files["acceleration.tif"]) as raster:
        cells = raster.read(1, masked=True)
        assert raster.descriptions == ("estimate", "lower", "upper", "probability_of_fall")
    assert layer["estimate"].min() - 1e-4 <= cells.min() < cells.max() <= layer["estimate"].max() + 1e-4


def test_community_reads_a_european_spreadsheet(tmp_path):
    rows = [
        f"{name};{year};{index};0,01"
        for name in NAMES
        for year, index in ((2000, "2,5"), (2001, "2,25"), (2002, "2,025"))
    ]
    (tmp_path / "indices.csv").write_text("\n".join(["Species;Year;Index;SE", *rows]))
    sizes = TRAITS.assign(population=1000, lower=900, upper=1100, from_year=2000, to_year=2000)
    done = run(
        "community", tmp_path / "out", indices=tmp_path / "indices.csv", populations=sizes, group_column="habitat"
    )
    assert done.summary()["change"]["estimate"] == pytest.approx(-380, abs=20) and is_safe(done)
    assert [row["group"] for row in done.summary()["changes"]] == ["all", "01", HOSTILE]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["indicator"], "Give either --indices"),
        (["indicator", "--fits", "{fits},{fits}"], "two fits of"),
        (["indicator", "--fits", "{fits}", "--leave-out", "Dodo"], "'Dodo', which names no species"),
        (["indicator", "--fits", "{fits}", "--leave-out", "*"], "names every species"),
        (["indicator", "--fits", "{fits}", "--map-group", "wood"], "--map-group is 'wood'"),
        (["indicator", "--fits", "{empty}"], "not a finished result"),
        (["community", "--fits", "{fits}"], "give --populations"),
        (["acceleration", "--fits", "{fits}"], "is not of trajectories"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(batch, cli, tmp_path, arguments, words):
    done = cli(*(word.format(fits=batch("trim"), empty=tmp_path) for word in arguments), "--out", tmp_path / "out")
    assert done.status == 2 and words in done.stderr and not (tmp_path / "out").exists()
