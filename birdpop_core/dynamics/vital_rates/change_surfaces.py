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
    """Maps of the changes in vital rates and of their classes, as `fit_change_surfaces` gives them.

    Attributes
    ----------
    surfaces
        The `SurfaceFit` of each change, by name. delta_n is in birds a site and year. delta_g, delta_g_t1, delta_r and
        delta_l are changes of the rates in a year, as in `VitalRatesFit`.
    classes
        A raster (a rioxarray object) in which 255 is blank. The band class has the codes 1 to 4 where abundance
        declines and 5 to 8 where it increases, each four in the order loss-falling, recruitment-rising,
        recruitment-falling and loss-rising. The bands direction_credible, driver_credible and supported are 1 or 0.
        faded_class is the code, plus 10 where it is not supported.
    fitted
        A row for each site, with its place, the smoothed changes and their standard deviations, their class, the
        changes that steady trends give (ending in ``_steady``), excess_g with its limits, and whether the class is
        supported.
    warnings
        The warnings that were given, as sentences: what was left out or assumed, and any doubts.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> sites = bp.simulate_survey(routes=15).sites
    >>> simulated = bp.simulate_dynamics(sites["site"].tolist(), range(2001, 2009), initial=30)
    >>> fit = bp.fit_dail_madsen(simulated.counts, draws=20)
    >>> rates = bp.fit_vital_rates(fit, sites=sites, include_doubtful=True)
    >>> maps = bp.fit_change_surfaces(rates, resolution_km=50)
    >>> bool(maps.fitted["class"].str.startswith("declining").all())
    True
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
    """Map the changes in abundance, recruitment and loss, and give every cell a class.

    Each change of a `fit_vital_rates` by site is smoothed by `fit_surface`, and the smoothed values are classed as the
    sites' are. The changes that steady trends would give are smoothed in the same way, and the excess over them is that
    of the birds around each site. Together they decide where a class is supported. Only sites with a place, a class,
    and surely with birds in three or more years are used, and at least 8 distinct places must remain.

    Parameters
    ----------
    rates
        The result of `fit_vital_rates`, with ``by="site"`` and with the sites given.
    method
        The smoother. ``"gp"`` is a Gaussian process, which does its own sharing between sites, so it is given each
        site's own slope and standard error. ``"gam"`` is a spline through the random slopes, as in Leroy and others.
        Those all lean on the mean slope, whose uncertainty is added to the surface's.
    basis
        The number of basis functions of ``"gam"``; more allow finer detail. ``"gp"`` does not use it.
    mask
        Polygons, such as the species' range, outside which the map is blank. By default the map is clipped to the land,
        as `water` says.
    resolution_km
        The side of a cell, in km. By default the map is about 300 cells across.
    max_distance_km
        Cells farther than this many km from every site are blank. By default the distance follows from the spacing of
        the sites, and 0 turns the rule off.
    water
        With ``"auto"``, the sea and large lakes are blank, unless there is a `mask` or the sites lie on water.
        ``"keep"`` never blanks them, and ``"clip"`` always does.
    seed
        The seed of the random numbers. The same seed gives the same result.
    progress
        A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by raising
        `Cancelled`.

    Returns
    -------
    ChangeSurfacesFit
        A surface of each change, a raster of the classes, and the smoothed values at the sites.

    Examples
    --------
    The simulated sites start with 30 birds and decline toward 10, so the whole map declines.

    >>> import birdpop_core as bp
    >>> sites = bp.simulate_survey(routes=15).sites
    >>> simulated = bp.simulate_dynamics(sites["site"].tolist(), range(2001, 2009), initial=30)
    >>> fit = bp.fit_dail_madsen(simulated.counts, draws=20)
    >>> rates = bp.fit_vital_rates(fit, sites=sites, include_doubtful=True)
    >>> maps = bp.fit_change_surfaces(rates, resolution_km=50)
    >>> bool(maps.surfaces["delta_n"].raster.sel(band="mean").max() < 0)
    True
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
