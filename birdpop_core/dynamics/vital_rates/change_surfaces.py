"""Smoothed maps of the changes in vital rates, and the class of every cell."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from pyproj import Transformer

from birdpop_core.data.change_classes import CLASSES, NOT_SUPPORTED
from birdpop_core.defaults import DEFAULT_SEED
from birdpop_core.dynamics.vital_rates.acceleration import CLASSED, Change, Classified, classify
from birdpop_core.dynamics.vital_rates.class_support import JUDGED, is_supported
from birdpop_core.dynamics.vital_rates.fit import CHANGES, VitalRatesFit, values_of
from birdpop_core.dynamics.vital_rates.slope_posterior import GroupLines, separate_slopes
from birdpop_core.dynamics.vital_rates.smoothed_support import SmoothedBaseline, excess_around, smoothed_alike
from birdpop_core.inference.summaries import normal_quantile
from birdpop_core.notices import counted, listing, recorded, warn
from birdpop_core.progress import Progress, no_progress, stage
from birdpop_core.results import Result
from birdpop_core.smoothing.observations import FEWEST_PLACES
from birdpop_core.smoothing.surface import SurfaceFit, fit_surface, with_shared_error
from birdpop_core.smoothing.water import Water
from birdpop_core.spatial.sphere import distinct_places
from birdpop_core.wording import map_title

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLANK = 255
FEWEST_YEARS_SEEN = 3


@dataclass(frozen=True, repr=False)
class ChangeSurfacesFit(Result):
    """``surfaces`` holds the smoothed surface of each change.

    ``classes`` is a rioxarray object with the bands ``class`` (codes 1 to 8); ``direction_credible``,
    ``driver_credible`` and ``supported`` (1 or 0); and ``faded_class``, the code plus 10 where it is not supported.
    255 is blank. ``fitted`` has the smoothed changes at each site, with their class, baselines and ``supported``.
    """

    surfaces: dict[str, SurfaceFit]
    classes: xr.DataArray
    fitted: pd.DataFrame
    warnings: tuple[str, ...]
    _species: str | None = None
    _years: tuple[int, int] | None = None

    def summary(self) -> dict[str, Any]:
        """Each surface's summary, the shares of the mapped area in each class and supported, and the sites that are."""
        codes, supported = self.classes.sel(band=["class", "supported"]).to_numpy()
        codes, supported = codes[codes != BLANK], supported[codes != BLANK]
        return {
            "surfaces": {name: surface.summary() for name, surface in self.surfaces.items()},
            "class_shares": {each.name: float(np.mean(codes == each.code)) for each in CLASSES},
            "smoothed_supported": int(self.fitted["supported"].sum()),
            "supported_share": float(supported.mean()),
        }

    def plot(self) -> Figure:
        """The class map, in the colours of Leroy and others, faded where the class is not supported."""
        from birdpop_core.figures.change_maps import plot_class_map

        subtitle = map_title(f"smoothed over {counted(len(self.fitted), 'site')}", self._species, self._years)
        pictures = {name: surface._picture() for name, surface in self.surfaces.items()}
        return plot_class_map(self.classes, pictures, self.fitted, subtitle)

    def plot_surfaces(self) -> Figure:
        """The smoothed changes side by side, red where they are bad for the birds."""
        from birdpop_core.figures.change_maps import plot_change_surfaces

        pictures = {name: surface._picture() for name, surface in self.surfaces.items()}
        return plot_change_surfaces(pictures, map_title("changes in vital rates", self._species, self._years))

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "Smoothed changes": self.fitted[["site", *self.surfaces, "class", *Classified._fields[1:], "supported"]]
        }


def fit_change_surfaces(
    rates: VitalRatesFit,
    *,
    method: str = "gp",
    basis: int = 100,
    mask: gpd.GeoDataFrame | None = None,
    resolution_km: float | None = None,
    max_distance_km: float | None = None,
    water: Water = "auto",
    seed: int = DEFAULT_SEED,
    progress: Progress = no_progress,
) -> ChangeSurfacesFit:
    """Smooth each change of a `fit_vital_rates` by site, and class the smoothed values.

    The options are those of `fit_surface`. The Gaussian process does its own sharing between sites,
    so it is given each site's own line and standard error. The gam is given the random slopes, as in
    the paper; they all lean on the grand slope, whose uncertainty is added to the surface's.
    Only sites with a class, and surely with birds in three or more years, are used.
    The baselines are smoothed in the same way, and the excess is that of the birds around each site.
    """
    points, surfaces = mappable_points(rates), {}
    with recorded() as sentences:
        unused = rates.points.loc[~rates.points["group"].isin(points["site"]), "group"]
        if len(unused):
            warn(
                f"Sites with too few birds were left out of the surfaces ({len(unused):,}): {listing(unused, most=20)}."
            )
        for done, name in enumerate(CHANGES):
            known = points.dropna(subset=name)
            if name not in CLASSED and not can_be_smoothed(known):
                warn(f"Too few sites have {name} for a surface of it.")
                continue
            surface = fit_surface(
                _with_own_slopes(known, rates.rates, name) if method == "gp" else known,
                value=name,
                se="se" if method == "gp" else None,
                method=method,
                basis=basis,
                mask=mask,
                resolution_km=resolution_km,
                max_distance_km=max_distance_km,
                water=water,
                seed=seed,
                progress=stage(progress, done / len(CHANGES), (done + 1) / len(CHANGES)),
            )
            grand = rates.grand_slopes[name]
            grand_sd = (grand.upper - grand.lower) / (2 * normal_quantile(rates.level))
            surfaces[name] = surface if method == "gp" else with_shared_error(surface, grand_sd)
    baseline = _baseline(rates, points, surfaces, method)
    names, years = rates.species.loc[rates.species["used"], "species"], rates.rates["year"]
    return ChangeSurfacesFit(
        surfaces,
        _class_raster(surfaces, baseline, rates.level),
        _at_sites(surfaces, baseline, points, rates.level),
        tuple(sentences),
        str(names.iloc[0]) if len(names) == 1 else f"{len(names):,} species",
        (int(years.min()), int(years.max())),
    )


def mappable_points(rates: VitalRatesFit) -> gpd.GeoDataFrame:
    """The sites with a place, a class and birds. Where there are none, a site's changes are only borrowed."""
    years_with_birds = (rates.rates["abundance_lower"] > 0).groupby(rates.rates["group"]).sum()
    points = rates.points.dropna(subset="class").rename(columns={"group": "site"})
    return points[points["site"].map(years_with_birds) >= FEWEST_YEARS_SEEN].reset_index(drop=True)


def can_be_smoothed(points: pd.DataFrame) -> bool:
    """Whether the points lie at enough places for a surface."""
    return len(distinct_places(points[["longitude", "latitude"]])[0]) >= FEWEST_PLACES


def _baseline(
    rates: VitalRatesFit, points: pd.DataFrame, surfaces: dict[str, SurfaceFit], method: str
) -> SmoothedBaseline:
    """The steady changes, put through the same smoothing as the changes themselves."""
    smoothers = {}
    for name in JUDGED:
        known = points.assign(**{name: points[f"{name}_steady"]}).dropna(subset=name)
        known = known[known["site"].isin(surfaces[name].fitted["site"])] if name in surfaces else known[:0]
        if rates._steady is not None and len(known) and can_be_smoothed(known):
            values = _with_own_slopes(known, rates._steady, name) if method == "gp" else known
            with recorded(quiet=True):
                smoothers[name] = smoothed_alike(surfaces[name].smoother, values, name)
    return SmoothedBaseline(smoothers, *excess_around(points, rates._steady, rates.level))


def _with_own_slopes(points: pd.DataFrame, rates: pd.DataFrame, name: str) -> pd.DataFrame:
    """The points with each one's unpooled slope as the change ``name``, and its ``se``."""
    values = values_of(rates, CHANGES[name])
    group, sites = pd.factorize(values["group"])
    lines = GroupLines.fit(group, *values[["year", "value", "sd"]].to_numpy().T)
    slopes, errors = separate_slopes(lines).slopes.moments()
    rows = sites.get_indexer(points["site"])
    return points.assign(**{name: slopes[rows], "se": errors[rows]})


def _classify(means_and_sds: list[np.ndarray], level: float) -> Classified:
    reach = normal_quantile(level)
    return classify(*(Change(mean, mean - reach * sd, mean + reach * sd) for mean, sd in means_and_sds))


def _class_raster(surfaces: dict[str, SurfaceFit], baseline: SmoothedBaseline, level: float) -> xr.DataArray:
    classified = _classify([surfaces[name].raster.sel(band=["mean", "sd"]).to_numpy() for name in CLASSED], level)
    grid, mapped = surfaces["delta_n"].raster, classified.code > 0
    x, y = np.meshgrid(grid["x"], grid["y"])
    degrees = Transformer.from_crs(grid.rio.crs, 4326, always_xy=True).transform(x[mapped], y[mapped])
    changes = {name: surfaces[name].raster.sel(band="mean").to_numpy()[mapped] for name in CLASSED}
    supported = np.zeros_like(mapped)
    supported[mapped] = is_supported(classified.code[mapped], baseline.at(np.column_stack(degrees)).assign(**changes))
    bands = ("class", *Classified._fields[1:], "supported", "faded_class")
    layers = np.array([*classified, supported, classified.code + NOT_SUPPORTED * ~supported])
    cells = np.where(mapped, layers, BLANK).astype(np.uint8)
    raster = grid.isel(band=[0] * len(bands)).copy(data=cells).assign_coords(band=list(bands))
    return raster.assign_attrs(long_name=bands).rio.write_nodata(BLANK)


def _at_sites(
    surfaces: dict[str, SurfaceFit], baseline: SmoothedBaseline, points: pd.DataFrame, level: float
) -> pd.DataFrame:
    table = pd.DataFrame(points[["site", "longitude", "latitude"]])
    for name, surface in surfaces.items():
        table[[name, f"{name}_sd"]] = surface.predict(points)[["mean", "sd"]]
    classified = _classify([table[[name, f"{name}_sd"]].to_numpy().T for name in CLASSED], level)
    table["class"] = [CLASSES[code - 1].name for code in classified.code]
    table = table.assign(direction_credible=classified.direction_credible, driver_credible=classified.driver_credible)
    table = table.join(baseline.at(table[["longitude", "latitude"]].to_numpy()))
    return table.assign(supported=is_supported(classified.code, table))
