"""Figures of the Canadian maximum-likelihood index."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from birdpop_core.figures.index_panels import index_panels
from birdpop_core.figures.intervals import draw_trends, height_for
from birdpop_core.figures.style import new_figure
from birdpop_core.inference.summaries import Estimate
from birdpop_core.palette import BLUE, GREY, PALE, RED, SKY


def indices_figure(indices: pd.DataFrame, percent: Estimate, level: float) -> Figure:
    """The annual indices with their intervals and trend, above the number of routes behind each."""
    figure = new_figure(7.5, 5.2)
    axes, effort = index_panels(figure, "Routes")
    table = indices.set_index("year")
    table = table.reindex(range(table.index.min(), table.index.max() + 1))
    axes.vlines(table.index, table["lower"], table["upper"], color=SKY, label=f"{100 * level:g}% interval")
    axes.plot(table["index"], "o-", color=BLUE, markersize=3.5, linewidth=1, label="Index", clip_on=False)
    axes.plot(table["trend_line"].dropna(), "--", color=RED, label="Trend")
    unseen = table.index[table["index"] == 0]
    if len(unseen):
        axes.plot(
            unseen, np.zeros(len(unseen)), "o", color=BLUE, mfc="white", label="No sighting", clip_on=False, zorder=4
        )
    unlinked = indices.loc[indices["index"].isna(), "year"]
    if len(unlinked):
        axes.plot(unlinked, np.zeros(len(unlinked)), "x", color=GREY, label="No index", clip_on=False, zorder=4)
    axes.set(ylim=(0, None), ylabel="Birds a route", title=_title(percent))
    effort.bar(table.index, table["routes"], color=PALE, label="Routes run")
    effort.bar(table.index, table["routes_used"], color=GREY, label="Routes in the model")
    columns = 4 if len(unseen) and len(unlinked) else 6
    figure.legend(loc="outside lower center", ncols=columns, frameon=False, fontsize="small", columnspacing=1.2)
    return figure


def _title(percent: Estimate) -> str:
    limits = "no interval" if np.isnan(percent.lower) else f"{percent.lower:+.2f}% to {percent.upper:+.2f}%"
    return f"Annual index: {percent.estimate:+.2f}% a year ({limits})"


def regions_figure(regions: pd.DataFrame, level: float) -> Figure:
    """The trend of every fitted region, from the steepest decline down."""
    fitted = regions.dropna(subset="trend").sort_values("trend")
    figure = new_figure(7.5, height_for(len(fitted)))
    axes = figure.subplots()
    draw_trends(axes, fitted, fitted["region"] + " (" + fitted["routes_used"].astype(str) + ")", level)
    axes.set(title="Trend by region", ylabel="Region (routes in the model)")
    return figure
