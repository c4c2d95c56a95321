"""Plots of a population: its birds through time, and the birds counted against those predicted."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from birdpop_core.arrays import Floats
from birdpop_core.figures.style import new_figure, plain
from birdpop_core.palette import BLUE, GREY, ORANGE, RED, SKY

_MOST_NAMED = 40


def birds_by_year_figure(table: pd.DataFrame, change: Floats, title: str, unit: str, level: float) -> Figure:
    """From year, estimate, lower, upper and perhaps truth, and those bands of the `change` since the first year."""
    figure, years = new_figure(9, 3.9), table["year"].to_numpy()
    birds, lost = figure.subplots(1, 2, sharex=True)
    interval = f"{100 * level:g}% interval"
    for axes, (estimate, lower, upper) in ((birds, table[["estimate", "lower", "upper"]].to_numpy().T), (lost, change)):
        axes.fill_between(years, lower, upper, color=SKY, alpha=0.4, lw=0, label=interval)
        axes.plot(years, estimate, color=BLUE, label="Estimate", marker="o" if len(years) == 1 else "")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: in_millions(value)))
        axes.spines[["top", "right"]].set_visible(False)
    if "truth" in table:
        birds.plot(years, table["truth"], "--", color=RED, label="Truth")
        lost.plot(years, table["truth"] - table["truth"].iloc[0], "--", color=RED)
    lost.axhline(0, color="black", linewidth=0.8)
    birds.set(ylim=(0, None), ylabel=unit.capitalize())
    lost.set_ylabel(f"{unit.capitalize()} gained or lost since {years[0]}")
    figure.suptitle(plain(title), x=0.01, ha="left", size=14, weight="bold")
    figure.legend(*birds.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def agreement_figure(regions: pd.DataFrame) -> Figure:
    """From region, counted, predicted and one_calibration, all above zero: counted over predicted, by either."""
    named = len(regions) <= _MOST_NAMED
    regions = regions.sort_values("counted", ascending=False)
    places = np.arange(len(regions)) if named else regions["counted"]
    figure = new_figure(9, 4.2)
    axes = figure.subplots()
    ours, single = (regions["counted"] / regions[name] for name in ("predicted", "one_calibration"))
    axes.axhline(1, color="black", linewidth=0.8)
    axes.vlines(places, ours, single, color="#cccccc", linewidth=0.8 if named else 0.3, zorder=1)
    size = 26 if named else 8
    axes.scatter(places, single, s=size, facecolors="white", edgecolors=ORANGE, label="With one calibration")
    axes.scatter(places, ours, s=size, color=BLUE, label="With this map")
    axes.set(yscale="log", ylabel="Birds counted over birds predicted")
    _plain_ratios(axes, np.r_[ours, single, 0.8, 1.25])
    if named:
        names = [plain(name if len(name) < 20 else f"{name[:17]}...") for name in regions["region"]]
        upright = max(map(len, names)) * len(names) > 60
        axes.set_xticks(places, names, rotation=90 if upright else 0, size=8 if upright else 10)
        axes.set_xlabel("Regions, from the most birds counted to the fewest", color=GREY)
    else:
        axes.set(xscale="log", xlabel="Birds counted on the region's routes in an average year")
        axes.xaxis.set_major_formatter("{x:g}")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def _plain_ratios(axes: Axes, ratios: Floats) -> None:
    reach = np.abs(np.log(ratios)).max()
    axes.set_ylim(np.exp(-1.1 * reach), np.exp(1.1 * reach))
    if reach < np.log(3):
        axes.yaxis.set_ticks(
            [tick for tick in (0.33, 0.5, 0.67, 0.8, 1, 1.25, 1.5, 2, 3) if abs(np.log(tick)) < 1.1 * reach]
        )
    else:
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if reach < np.log(30) else (1,)))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(NullFormatter())


def in_millions(value: float) -> str:
    """A number on an axis.

    >>> in_millions(2_500_000), in_millions(30_000), in_millions(0.5)
    ('2.5 million', '30,000', '0.5')
    """
    size, word = (1e9, " billion") if abs(value) >= 1e9 else (1e6, " million") if abs(value) >= 1e6 else (1, "")
    return f"{value / size:,.6g}{word}".replace("-", "\N{MINUS SIGN}")
