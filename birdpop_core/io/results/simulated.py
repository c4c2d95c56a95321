"""Simulated surveys as files."""

import pandas as pd

from birdpop_core.io.raster.geotiff import write_raster
from birdpop_core.io.results.output_folder import OutputFolder
from birdpop_core.simulate.survey import SimulatedSurvey
from birdpop_core.simulate.trending_counts import simulate_series

_README = """\
# Simulated data

Everything here is simulated, by `birdpop demo`. No bird was counted, the species do not exist, and the place on the
map is arbitrary.

| File | Holds |
|---|---|
| `counts.csv` | The Simulated Thrush on {routes} routes, 2000-2024. |
| `true_birds.csv` | Its true birds in each region and year. Its calibration varies across the map. |
| `routes.gpkg`, `sites.gpkg` | The routes' paths, and their start points with a region and a habitat. |
| `abundance.tif` | Its relative abundance, in a band named `breeding`. The lake has no data. |
| `regions.gpkg` | Six regions that tile the raster. |
| `factors.csv` | Its detection factors, of both sets. |
| `true_trends.csv` | Each route's true slope of log count: falling in the west, rising in the northeast. |
| `community.csv`, `traits.csv` | Three species whose survival falls in the west, and their habitats. |
| `populations.csv` | Their population sizes in the last ten years. |
| `series.csv` | One population counted for thirty years. |
"""


def write_simulated(
    out: OutputFolder, folder: str, survey: SimulatedSurvey, community: dict[str, pd.DataFrame], seed: int
) -> None:
    """Write a survey, and sample data for the other tools, into a subfolder of the output."""
    series = simulate_series(range(1995, 2025), seed=seed)
    tables = {
        "counts": survey.counts,
        "factors": pd.DataFrame([survey.factors.given()]).drop(columns="stops"),
        "true_trends": survey.truth.round(5),
        "true_birds": pd.DataFrame(survey.true_birds).round().astype({"truth": int}),
        **community,
        "series": series[["year", "count"]].round().astype(int),
    }
    for name, table in tables.items():
        out.write_table(f"{folder}/{name}.csv", table)
    for name, layer in {"routes": survey.routes, "sites": survey.sites, "regions": survey.regions}.items():
        out.write_layer(f"{folder}/{name}.gpkg", layer)
    write_raster(out.path(f"{folder}/abundance.tif"), survey.abundance)
    out.write_text(f"{folder}/README.md", _README.format(routes=len(survey.routes)))
