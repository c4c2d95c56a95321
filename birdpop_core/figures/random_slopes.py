"""The figure of random slopes."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from birdpop_core.figures.style import new_figure, plain
from birdpop_core.inference.summaries import Estimate
from birdpop_core.palette import BLUE, ORANGE

_MOST_NAMED = 45


def plot_random_slopes(slopes: pd.DataFrame, grand: Estimate, level: float) -> Figure:
    """Each group's slope and interval in rank order, over the grand slope's. Groups are named if few."""
    slopes = slopes.sort_values("slope")
    rows, named = np.arange(len(slopes)), len(slopes) <= _MOST_NAMED
    figure = new_figure(7, 1.8 + 0.17 * len(slopes) if named else 5.5)
    axes = figure.add_subplot()
    axes.axvspan(grand.lower, grand.upper, color=ORANGE, alpha=0.2, linewidth=0)
    axes.axvline(grand.estimate, color=ORANGE, label="Grand slope")
    axes.axvline(0, color="black", linewidth=0.6)
    axes.hlines(rows, slopes["lower"], slopes["upper"], BLUE, alpha=0.5, linewidth=min(250 / len(slopes), 1.5))
    axes.plot(slopes["slope"], rows, "o", color=BLUE, markersize=4 if named else 1.5, label="A group's slope")
    axes.set_yticks(rows if named else [], [plain(name) for name in slopes["group"]] if named else [], size=8)
    axes.set(xlabel=f"Change a year, with {100 * level:g}% intervals", ylim=(-1, len(slopes)))
    axes.set_ylabel("" if named else f"{len(slopes):,} groups, in rank order")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure
