"""Plots of a calibration and of regional totals."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, FuncFormatter

from birdpop_core.figures.style import new_figure, plain
from birdpop_core.palette import BLUE, GREEN, GREY, RED

_METHOD_LINES = {"hierarchical": (BLUE, "-"), "ratio": (RED, "--"), "weighted": (GREEN, ":")}
_MOST_REGIONS = 30


def scaling_figure(routes: pd.DataFrame, scalings: Mapping[str, float], drivers: Sequence[str]) -> Figure:
    """Mean count against relative abundance: on plain axes, and on logarithmic ones that show the scarce end."""
    figure = new_figure(9, 4.3)
    abundance, count = routes["relative_abundance"], routes["mean_count"]
    floor = count[count > 0].min() / 3
    span = np.geomspace(abundance.min(), abundance.max(), 2)
    size = float(np.clip(3000 / len(routes), 5, 22))
    plain_axes, log_axes = figure.subplots(1, 2)
    for axes, shown in ((plain_axes, count), (log_axes, count.clip(lower=floor))):
        axes.scatter(abundance, shown, s=size, color=GREY, alpha=0.55, linewidths=0)
        for method, scaling in scalings.items():
            colour, dashes = _METHOD_LINES[method]
            axes.plot(
                span, scaling * span, dashes, color=colour, linewidth=1.8, label=f"{method}: {scaling:.3g} birds a unit"
            )
        axes.set_xlabel("Relative abundance around the route")
        axes.spines[["top", "right"]].set_visible(False)
    plain_axes.set(ylabel="Mean count", ylim=(-0.02 * count.max(), 1.25 * count.max()))
    plain_axes.legend(frameon=False, fontsize=9, loc="upper left")
    log_axes.set(xscale="log", yscale="log", ylim=(floor / 1.5, count.max() * 2))
    ticks = [10.0**power for power in range(-3, 10) if 2 * floor < 10.0**power < 2 * count.max()]
    log_axes.set_yticks([floor, *ticks], ["0", *(f"{tick:g}" for tick in ticks)])
    log_axes.xaxis.set_major_formatter("{x:g}")
    log_axes.minorticks_off()
    log_axes.set_title("Logarithmic axes; ringed routes drive sigma" if drivers else "Logarithmic axes", fontsize=9)
    ringed = routes[routes["site"].isin(drivers)].sort_values("mean_count", ascending=False)
    for order, route in enumerate(ringed.itertuples()):
        place = (route.relative_abundance, max(route.mean_count, floor))
        log_axes.scatter(*place, s=60, facecolors="none", edgecolors="black")
        leader = {"arrowstyle": "-", "linewidth": 0.5, "relpos": (1, 0.5), "shrinkB": 4}
        corner = (0.03, 0.95 - 0.055 * order)
        log_axes.annotate(plain(route.site), place, corner, textcoords="axes fraction", fontsize=8, arrowprops=leader)
    return figure


def sensitivity_figure(table: pd.DataFrame) -> Figure:
    """The total by each method as routes of low abundance are left out."""
    figure = new_figure(9, 3.6)
    axes = figure.subplots()
    for order, (method, rows) in enumerate(table.groupby("method", sort=False)):
        places = np.arange(len(rows)) + 0.12 * (order - 1)
        axes.vlines(places, rows["lower"], rows["upper"], color=_METHOD_LINES[str(method)][0])
        axes.plot(places, rows["estimate"], "osD"[order], color=_METHOD_LINES[str(method)][0], label=method)
    labels = [
        f"{row.min_abundance:g}\n{row.routes:,} routes" for row in table.drop_duplicates("min_abundance").itertuples()
    ]
    axes.set_xticks(range(len(labels)), labels)
    axes.set(xlabel="Routes are used where relative abundance is above", ylabel="Birds", xlim=(-0.5, len(labels) - 0.5))
    if table["upper"].max() > 6 * table["estimate"].median():
        axes.set_yscale("log")
    else:
        axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.0f}"))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def regions_figure(regions: pd.DataFrame) -> Figure:
    """The largest regional estimates with their intervals."""
    known = regions.dropna(subset="estimate")
    shown = known.nlargest(_MOST_REGIONS, "estimate")[::-1]
    figure = new_figure(7, 1.4 + 0.26 * len(shown))
    axes = figure.subplots()
    axes.hlines(range(len(shown)), shown["lower"], shown["upper"], color=BLUE)
    axes.plot(shown["estimate"], range(len(shown)), "o", color=BLUE)
    axes.set_yticks(range(len(shown)), [plain(name) for name in shown["region"]])
    part = f" (the {len(shown)} largest of {len(known)} regions)" if len(shown) < len(known) else ""
    axes.set(xlabel=f"Birds{part}", xlim=(0, None), ylim=(-0.6, len(shown) - 0.4))
    axes.xaxis.set_major_formatter(EngFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    return figure
