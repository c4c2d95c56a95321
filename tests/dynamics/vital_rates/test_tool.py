import geopandas as gpd
import pandas as pd
import pytest
import rasterio

from birdpop_core.data.change_classes import CLASSES
from birdpop_core.errors import InputError
from birdpop_core.io.results.draws_file import DRAWS_FILE, write_draws
from birdpop_core.io.results.fit_folders import read_fits
from birdpop_core.simulate.dynamics import simulate_dynamics
from birdpop_core.tools.frame.run import run_tool
from birdpop_core.tools.vital_rates import TOOL


def saved(folder, draws):
    folder.mkdir(parents=True)
    write_draws(folder / DRAWS_FILE, draws)
    return folder


def test_a_batch_becomes_tables_layers_and_maps(sites, tmp_path, files_of):
    sites = sites[:30]
    counts = pd.concat(
        simulate_dynamics(list(sites["site"]), initial=birds, recruitment=birds / 7, seed=birds).counts.assign(
            species=name
        )
        for name, birds in {"Jay": 10, "Crow": 12, "Dodo": 0}.items()
    )
    counts.to_csv(tmp_path / "counts.csv", index=False)
    run_tool(
        "batch",
        out=tmp_path / "fits",
        tool="dail-madsen",
        counts=tmp_path / "counts.csv",
        species="all",
        draws=30,
        workers=1,
    )
    rteno = sites.assign(site=[str(49001 + number) for number in range(30)])
    run = run_tool(
        "vital-rates",
        out=tmp_path / "out",
        fits=tmp_path / "fits",
        sites=rteno,
        include_doubtful=True,
        resolution_km=80,
    )

    assert set(run.files) == files_of(TOOL)
    assert run.summary()["species_used"] == 2 and any("(1): Dodo" in sentence for sentence in run.warnings)
    layer = gpd.read_file(run.files["changes.gpkg"])
    assert len(layer) == 30 and set(layer["class"]) <= {each.name for each in CLASSES}
    assert layer["supported"].sum() == run.summary()["supported"] and layer["delta_l_steady"].notna().all()
    assert pd.read_csv(run.files["smoothed.csv"])["supported"].sum() == run.summary()["smoothed_supported"]
    with rasterio.open(run.files["classes.tif"]) as classes, rasterio.open(run.files["delta_n.tif"]) as delta_n:
        assert classes.descriptions == ("class", "direction_credible", "driver_credible", "supported", "faded_class")
        codes, change = classes.read(1, masked=True), delta_n.read(1, masked=True)
        assert classes.transform == delta_n.transform and (codes.mask == change.mask).all()
    assert ((codes <= 4) == (change < 0)).all()


@pytest.mark.parametrize("listed", ["usgs/SpeciesList.txt", "usgs-newer/SpeciesList.csv"])
def test_families_come_from_the_surveys_species_list(make_draws, shared, tmp_path, listed):
    names = ["Wood Thrush", "7610", "Ovenbird"]
    folders = [saved(tmp_path / name, make_draws(name, seed=seed)) for seed, name in enumerate(names)]
    run = run_tool("vital-rates", out=tmp_path / "out", fits=folders, by="Family", traits=shared / "data/bbs" / listed)
    assert pd.read_csv(run.files["fits.csv"])["group"].tolist() == ["Turdidae", "Turdidae", "Parulidae"]
    assert pd.read_csv(run.files["changes.csv"])["group"].tolist() == ["Turdidae", "Parulidae"]


def test_a_few_sites_get_points_but_no_surfaces(make_draws, sites, tmp_path):
    folder = saved(tmp_path / "jay", make_draws(None, sites["site"][:4]))
    run = run_tool("vital-rates", out=tmp_path / "out", fits=folder, sites=sites)
    assert "changes.gpkg" in run.files and "classes.tif" not in run.files
    assert "No surfaces were made" in run.warnings[-1]


def test_fits_without_a_species_are_named_by_their_folders(make_draws, tmp_path):
    folders = [saved(tmp_path / name, make_draws(None)) for name in ("jay", "crow/out", "lark/out")]
    assert [fit.species for fit in read_fits(folders)] == ["jay", *(str(folder.resolve()) for folder in folders[1:])]


def test_a_folder_without_fits_is_refused_before_any_is_read(tmp_path):
    with pytest.raises(InputError, match="holds no fit"):
        read_fits(tmp_path)
