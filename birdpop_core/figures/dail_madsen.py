"""The figure of a Dail-Madsen fit."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from birdpop_core.figures.style import new_figure, plain
from birdpop_core.palette import BLUE, GREEN, PALE, RED


def dynamics_figure(totals: pd.DataFrame, level: float, title: str, *, doubtful: bool) -> Figure:
    """Total abundance by year, above the recruits and losses that change it."""
    figure = new_figure(7.5, 6)
    above, below = figure.subplots(2, sharex=True)
    _band(above, totals, "abundance", BLUE, "-")
    _band(below, totals, "recruits", GREEN, "-")
    _band(below, totals, "losses", RED, "--")
    above.set_ylabel("Birds present")
    below.set_ylabel("Birds a year")
    below.set_xlabel(f"Year (medians and {level * 100:g}% intervals)")
    below.legend(frameon=False, ncols=2, loc="lower right", bbox_to_anchor=(1, 0.98))
    below.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    for axes in (above, below):
        axes.set_ylim(0, max(axes.get_ylim()[1] * 1.05, 1))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axes.grid(axis="y", color=PALE)
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
    above.set_title(plain(title), loc="left")
    if doubtful:
        above.set_title("Doubtful fit: see the warnings", loc="right", color=RED, fontsize="medium")
    return figure


def _band(axes: Axes, totals: pd.DataFrame, name: str, colour: str, line: str) -> None:
    axes.fill_between(totals["year"], totals[f"{name}_lower"], totals[f"{name}_upper"], color=colour, alpha=0.2, lw=0)
    axes.plot(totals["year"], totals[name], line, color=colour, label=name.title())
