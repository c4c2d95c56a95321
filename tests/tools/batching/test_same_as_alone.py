"""A species in a batch gets the numbers and the warnings of a single run, from inputs that deserve warnings."""

import geopandas as gpd
import pandas as pd
import pytest

import birdpop_core as bp
from birdpop_core.tools.batching import species_counts
from birdpop_core.tools.frame.flags import with_flags
from birdpop_core.tools.frame.registry import all_tools

THRUSH = "Simulated Thrush"


@pytest.fixture(scope="module")
def inputs(samples, tmp_path_factory):
    """The thrush is kept as two forms and without its zeros, in a table with a title and a row without a species."""
    folder = tmp_path_factory.mktemp("inputs")
    counts = pd.read_csv(samples / "counts.csv").query("year >= 2012 and count > 0")[["site", "year", "count"]]
    counts = counts[counts["site"].isin(sorted(set(counts["site"]))[::4])]
    parts = [
        counts.assign(species=f"(Grey) {THRUSH}", count=counts["count"] // 2),
        counts.assign(species=f"(Brown) {THRUSH}", count=counts["count"] - counts["count"] // 2),
        counts.assign(species="Other Thrush"),
        counts.head(1),
    ]
    (folder / "counts.csv").write_text("Simulated counts\n\n" + pd.concat(parts).to_csv(index=False))
    gpd.read_file(samples / "routes.gpkg").rename(columns={"site": "label"}).assign(n=1).to_file(folder / "routes.gpkg")
    factors = {"distance_m": 200, "pair_factor": 1.75, "time_factor": 1.5}
    sites = {"sites": samples / "sites.gpkg"}
    return folder / "counts.csv", {
        "calibrate": {"routes": folder / "routes.gpkg", "abundance": samples / "abundance.tif", **factors},
        "population": {
            "routes": folder / "routes.gpkg",
            "abundance": samples / "abundance.tif",
            "draws": 200,
            **factors,
        },
        "pif": {"regions": samples / "regions.gpkg", **sites, **factors},
        "trim": {"p_remove": 0.3},
        "ml-index": sites,
        "trajectories": sites | {"strata": samples / "regions.gpkg", "draws": 200, "resolution_km": 30},
        "growth": {},
        "route-trends": sites | {"min_surveys": 5},
        "trend-surface": sites | {"min_surveys": 5, "resolution_km": 30},
        "dail-madsen": {"draws": 20},
    }


@pytest.mark.parametrize("tool", [tool.name for tool in all_tools() if tool.per_species])
def test_a_batch_is_a_single_run_for_each_species(tool, inputs, tmp_path):
    counts, options = inputs
    bp.run_tool(tool, counts=counts, species=THRUSH, out=tmp_path / "alone", **options[tool])
    # Sharing work takes two species.
    chosen = None if tool in ("calibrate", "population") else THRUSH
    batch = bp.run_tool("batch", tool=tool, counts=counts, species=chosen, workers=1, out=tmp_path, **options[tool])

    alone, within = (bp.read_summary(tmp_path / name) for name in ("alone", "simulated-thrush"))
    assert within["warnings"] == alone["warnings"] == batch.summary()["species_warnings"][THRUSH]
    assert len(alone["warnings"]) >= 3
    assert all(any(with_flags(one).endswith(sentence) for one in batch.warnings) for sentence in alone["warnings"])
    for name in (name for name in alone["files"] if name.endswith(".csv")):
        ours, theirs = (pd.read_csv(tmp_path / folder / name) for folder in ("alone", "simulated-thrush"))
        pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9)
    assert batch.result["species"].tolist() == [THRUSH, "Other Thrush"][: 1 if chosen else 2]


@pytest.mark.parametrize("form", ["csv", "parquet", "large parquet"])
@pytest.mark.parametrize("with_zeros", [True, False])
def test_a_species_that_is_always_found_is_doubted_only_among_sightings(
    form, with_zeros, community, tmp_path, monkeypatch
):
    table = community(["Robin", "Rail"])
    table.loc[(table["species"] == "Rail") & (table["site"] == "000"), "count"] = 0
    table, counts = table[with_zeros | (table["count"] > 0)], tmp_path / f"counts.{form.split()[-1]}"
    table.to_csv(counts, index=False) if form == "csv" else table.to_parquet(counts, row_group_size=25)
    if form == "large parquet":
        monkeypatch.setattr(species_counts, "MOST_ROWS_AT_ONCE", 10)
    for tool, options in (("trim", {}), ("batch", {"tool": "trim", "workers": 1})):
        run = bp.run_tool(tool, counts=counts, species="Robin", out=tmp_path / tool, **options)
        assert any("no count of 0" in sentence for sentence in run.warnings) != with_zeros
