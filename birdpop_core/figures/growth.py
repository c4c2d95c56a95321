"""Figures of the exponential growth models."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from birdpop_core.figures.intervals import draw_trends, height_for
from birdpop_core.figures.style import new_figure, plain
from birdpop_core.palette import BLUE, ORANGE, SERIES, SKY

MOST_TRAJECTORIES = 200


def trajectory_figure(estimates: pd.DataFrame, states: pd.DataFrame, level: float) -> Figure:
    """One series' counts with filtered and smoothed abundance, above the trends of the four models."""
    figure = new_figure(7.5, 6.2)
    grid = figure.add_gridspec(2, height_ratios=(5, 2))
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    axes, years, interval = above.subplots(), states["year"], f"{100 * level:g}% interval"
    axes.plot(years, states["count"], "o", color="black", markersize=4, label="Count", zorder=4)
    axes.plot(years, states["smoothed"], color=BLUE, linewidth=2, label="Smoothed", zorder=3)
    axes.fill_between(
        years, states["smoothed_lower"], states["smoothed_upper"], color=SKY, alpha=0.3, lw=0, label=interval
    )
    axes.plot(years, states["filtered"], color=ORANGE, linewidth=1.3, label="Filtered")
    axes.plot(years, states["filtered_lower"], ":", color=ORANGE, linewidth=1, label=interval)
    axes.plot(years, states["filtered_upper"], ":", color=ORANGE, linewidth=1)
    site = f" at site {plain(states['site'].iloc[0])}" if "site" in states else ""
    _abundance_axes(axes, f"Abundance{site}, by egss-reml")
    above.legend(loc="outside lower center", ncols=5, frameon=False, fontsize="small")
    labels = estimates["model"] + estimates["flag"].map(lambda flag: f" ({flag})" if flag else "")
    draw_trends(below.subplots(), estimates, labels, level)
    return figure


def overview_figure(trends: pd.DataFrame, states: pd.DataFrame, level: float) -> Figure:
    """The smoothed abundance of the sites, beside their trends in order."""
    figure = new_figure(10, max(4.5, height_for(len(trends))))
    axes, side = figure.subplots(ncols=2, width_ratios=(3, 2))
    ordered = trends.sort_values("trend")
    shown = ordered["site"].iloc[:: -(-len(ordered) // MOST_TRAJECTORIES)]
    few = len(shown) <= len(SERIES)
    axes.set_prop_cycle(color=SERIES if few else [BLUE])
    for site, rows in states[states["site"].isin(shown)].groupby("site", sort=False):
        axes.plot(rows["year"], rows["smoothed"], label=plain(site), lw=1.5 if few else 1, alpha=1 if few else 0.3)
    if few:
        figure.legend(loc="outside lower left", ncols=len(shown), frameon=False, fontsize="small")
    part = f"{len(shown)} of " if len(shown) < len(trends) else ""
    _abundance_axes(axes, f"Smoothed abundance at {part}{len(trends):,} sites")
    draw_trends(side, ordered, ordered["site"], level)
    side.set(title="Trend by egss-reml", ylabel="Sites, in order of trend")
    return figure


def _abundance_axes(axes: Axes, title: str) -> None:
    axes.set(yscale="log", xlabel="Year", ylabel="Abundance (log scale)", title=title)
    low, high = axes.get_ylim()
    logarithmic = LogLocator(subs=(1, 2, 5) if high < 2000 * low else (1,))
    axes.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]) if high < 8 * low else logarithmic)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.minorticks_off()
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.spines[["top", "right"]].set_visible(False)
