"""A region's yearly index beside its mean counts: as a figure, and as the coordinates of a small plot on a page."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from birdpop_core.figures.index_panels import index_panels
from birdpop_core.figures.style import new_figure, plain
from birdpop_core.palette import BLUE, GREY, RED, SKY

_WIDTH, _HEIGHT = 200, 90


def trajectory_figure(table: pd.DataFrame, title: str, units: str, level: float) -> Figure:
    """From year, estimate, lower, upper, observed_mean, sites and perhaps smooth. The sites are drawn below."""
    figure = new_figure(7.5, 5)
    axes, effort = index_panels(figure, "Sites")
    years = table["year"]
    axes.fill_between(
        years, table["lower"], table["upper"], color=SKY, alpha=0.4, lw=0, label=f"{100 * level:g}% interval"
    )
    axes.plot(years, table["estimate"], color=BLUE, label="Index")
    if "smooth" in table:
        axes.plot(years, table["smooth"], "--", color=RED, label="Smooth")
    axes.plot(years, table["observed_mean"], "o", color=GREY, markersize=3.5, label="Mean count", clip_on=False)
    axes.set(ylim=(0, _top(table)), ylabel=units.capitalize())
    axes.set_title(plain(title), loc="left", size=14, weight="bold")
    effort.bar(years, table["sites"], color="#b5b5b5")
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize="small")
    return figure


def small_plot(table: pd.DataFrame) -> dict[str, Any]:
    """The same in SVG's coordinates, 200 wide and 90 high. A page holds hundreds, which figures would make slow.

    The mean counts may be absent, and a simulation's truth is drawn as a smooth is.
    """
    ticks = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, _top(table))
    across = np.linspace(0, _WIDTH, len(table))

    def points(column: str) -> list[str]:
        if column not in table:
            return []
        down = _HEIGHT * (1 - table[column].to_numpy() / ticks[-1]).clip(min=0)
        return [f"{x:.1f},{y:.1f}" for x, y in zip(across, down, strict=True) if y == y]

    return {
        "band": " ".join(points("upper") + points("lower")[::-1]),
        "line": " ".join(points("estimate")),
        "smooth": " ".join(points("smooth") + points("truth")),
        "dots": "".join(f"M{point}h0" for point in points("observed_mean")),
        "top": f"{ticks[-1]:g}" if ticks[-1] < 10_000 else EngFormatter(sep="")(ticks[-1]),
        "years": (table["year"].iloc[0], table["year"].iloc[-1]),
    }


def _top(table: pd.DataFrame) -> float:
    """The upper limits of years without surveys may dwarf all else, so they run off the plot."""
    seen = float(np.nanmax(table.filter(["estimate", "observed_mean"]).to_numpy()))
    return 1.04 * max(seen, min(table["upper"].max(), 2 * seen))
