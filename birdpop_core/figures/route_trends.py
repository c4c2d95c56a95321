"""Figures of the trends of single sites."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from birdpop_core.figures.style import new_figure, plain
from birdpop_core.palette import BLUE, GREY, RED, SERIES


def plot_route_trends(trends: pd.DataFrame, level: float) -> Figure:
    """Every site's trend and interval in rank order. The few widest intervals run off the figure."""
    table = trends.sort_values("trend").assign(rank=np.arange(len(trends)) + 1)
    figure = new_figure()
    axes = figure.add_subplot()
    falling, rising = table["upper"] < 0, table["lower"] > 0
    kinds = (("Declining", falling, RED), ("Not clear", ~falling & ~rising, GREY), ("Increasing", rising, BLUE))
    for label, chosen, colour in kinds:
        rows = table[chosen]
        axes.vlines(rows["rank"], rows["lower"], rows["upper"], colour, alpha=0.35, linewidth=min(400 / len(table), 2))
        axes.plot(rows["rank"], rows["percent_per_year"], ".", color=colour, ms=4, label=f"{label} ({len(rows):,})")
    reach = 1.2 * np.quantile(table[["lower", "upper"]].abs().max(axis=1), 0.97)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set(xlabel="Sites, from the steepest fall to the steepest rise", ylabel="Percent a year", ylim=(-reach, reach))
    axes.set_title(f"Each site's trend and {100 * level:g}% interval", loc="left")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="upper left", markerscale=2)
    return figure


def plot_route(trends: pd.DataFrame, lines: pd.DataFrame, site: str) -> Figure:
    """One site's counts and its fitted line, which with observer effects has a piece for each observer."""
    rows, trend = lines[lines["site"] == site], trends.set_index("site").loc[site]
    figure = new_figure(6.5, 3.6)
    axes = figure.add_subplot()
    pieces = (
        [piece for _, piece in rows.groupby("observer", dropna=False, sort=False)] if "observer" in rows else [rows]
    )
    for number, piece in enumerate(pieces):
        colour = SERIES[number % len(SERIES)]
        axes.plot(piece["year"], piece["count"], "o", color=colour, markersize=4, alpha=0.7, clip_on=False)
        axes.plot(piece["year"], piece["fitted"], color=colour, linewidth=2)
    change = f"{trend['percent_per_year']:+.1f}% a year ({trend['lower']:+.1f} to {trend['upper']:+.1f})"
    axes.set_title(f"Site {plain(site)}: {change}", loc="left")
    axes.set(
        xlabel="Year" + (" (a colour for each observer)" if len(pieces) > 1 else ""), ylabel="Count", ylim=(0, None)
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.spines[["top", "right"]].set_visible(False)
    return figure
