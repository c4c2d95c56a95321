from dataclasses import astuple, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rioxarray

import birdpop_core as bp
from birdpop_core.notices import recorded

pytestmark = pytest.mark.xdist_group("summed-populations")


@pytest.fixture(scope="module")
def fits(samples):
    """The sample species, and the same counts on the raster's western part and on another grid."""
    counts, routes = bp.read_counts(samples / "counts.csv", from_year=2020), bp.read_routes(samples / "routes.gpkg")
    abundance, factors = bp.read_abundance(samples / "abundance.tif"), bp.read_factors(samples / "factors.csv")
    rasters = {
        "whole": abundance,
        "western": abundance.isel(x=slice(abundance.sizes["x"] * 2 // 3), y=slice(7, None)),
        "coarse": abundance.rio.reproject(4326, resolution=0.11),
    }
    return {name: bp.fit_population(counts, routes, one, factors, draws=200) for name, one in rasters.items()}


def test_one_species_keeps_its_own_numbers_and_limits(fits):
    own, fit = fits["whole"], bp.fit_community({"whole": fits["whole"]}, draws=200)
    assert astuple(fit.summary()["population"])[1:3] == pytest.approx(astuple(own.total())[1:3], rel=1e-5)
    assert fit.summary()["mapped_population"] == pytest.approx(own.total().estimate, rel=1e-4)
    np.testing.assert_allclose(fit.density(), own.density(), rtol=1e-3, atol=1e-5)
    np.testing.assert_allclose(fit.change_map()[:3], own.change_map([(2020, 2024)])[4:], rtol=1e-3, atol=1e-4)


def test_rasters_of_one_grid_add_cell_by_cell(fits):
    fit = bp.fit_community({name: fits[name] for name in ("western", "whole")})
    whole, western = fits["whole"].density(), fits["western"].density()
    western = western.rio.reproject_match(whole)
    np.testing.assert_allclose(fit.density()[0], whole[0].to_numpy() + np.nan_to_num(western[0]), rtol=1e-5)
    widths = [float((one[2] - one[1]).sum()) for one in (whole, western, fit.density())]
    assert widths[0] < widths[2] < 0.9 * (widths[0] + widths[1]) and fit.warnings == ()


def test_other_grids_keep_their_birds(fits):
    fit = bp.fit_community(fits)
    assert float(fit.population()[0].sum()) == pytest.approx(
        sum(one.total().estimate for one in fits.values()), rel=0.01
    )
    lost = sum(one.changes([(2020, 2024)])["estimate"].iloc[0] for one in fits.values())
    assert float(fit.change_map().sel(band="per_cell").sum()) == pytest.approx(lost, rel=0.02)
    assert "averaged onto the coarsest (2)" in fit.warnings[0]


def test_an_index_is_not_added_to_birds(fits):
    index = replace(fits["western"], detection="none")
    with pytest.raises(bp.InputError, match="western have no detection factors"):
        bp.fit_community({"whole": fits["whole"], "western": index})
    assert bp.fit_community({"western": index}).summary()["measure"] == "index units"


def test_the_tools_read_the_folders_of_population_with_their_regions(fits, samples, tmp_path):
    folders, regions = [tmp_path / name for name in ("whole", "western")], bp.read_regions(samples / "regions.gpkg")
    for folder in folders:
        folder.mkdir()
        bp.write_population(folder / "population.npz", fits[folder.name])
        regions.to_file(folder / "regions.gpkg")
        (folder / "summary.json").write_text('{"format": 1, "tool": "population", "files": ["regions.gpkg"]}')
    with recorded(quiet=True):
        run = bp.run_tool("community", fits=folders, out=tmp_path / "sum")
    layer, total = (
        gpd.read_file(run.files["regions.gpkg"]),
        sum(fits[folder.name].total().estimate for folder in folders),
    )
    whole, western = (fits[folder.name].annual_index(regions).draws[:-1, -1] for folder in folders)
    every_pair = (whole[:, :, None] + western[:, None]).reshape(len(regions), -1)
    expected = dict(zip(regions["region"], np.median(every_pair, axis=1), strict=True))
    assert layer.set_index("region")["estimate"].to_dict() == pytest.approx(expected, rel=0.02)
    with rioxarray.open_rasterio(run.files["population.tif"]) as raster:
        assert float(raster[0].sum()) == pytest.approx(total, rel=1e-4)
    assert pd.read_csv(run.files["species.csv"])["species"].sort_values().tolist() == ["western", "whole"]
    assert run.files["report.html"].read_text(encoding="utf-8").count("<img") == 4
    indicator = bp.fit_indicator(bp.read_species_fits(folders), regions=regions, draws=200)
    assert set(indicator.regions()["region"]) == set(regions["region"])
