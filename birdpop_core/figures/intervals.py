"""Trends side by side, each a point with its interval."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from birdpop_core.data.growth_rates import as_percent
from birdpop_core.figures.style import plain
from birdpop_core.palette import BLUE, GREY, RED

MOST_LABELS = 60
MOST_SHOWN_WHOLE = 10


def draw_trends(axes: Axes, table: pd.DataFrame, labels: Iterable[str], level: float) -> None:
    """A row for each `trend`, `lower` and `upper` (log scale) in percent a year, coloured if clear of 0."""
    trend, lower, upper = as_percent(table[["trend", "lower", "upper"]].to_numpy(dtype=float).T)
    rows, labelled = np.arange(len(table)), len(table) <= MOST_LABELS
    colours = np.select([upper < 0, lower > 0], [RED, BLUE], GREY).tolist()
    axes.axvline(0, color="black", linewidth=0.8)
    axes.hlines(rows, lower, upper, colors=colours, linewidth=1.5 if labelled else 0.6, alpha=1 if labelled else 0.5)
    axes.scatter(trend, rows, c=colours, s=22 if labelled else 3, zorder=3)
    for row in rows[np.isnan(lower) & ~np.isnan(trend)]:
        axes.annotate("no interval", (trend[row], row), (6, 0), textcoords="offset points", va="center", size="small")
    if len(table) > MOST_SHOWN_WHOLE:
        # A few very wide intervals would squeeze all the points into a line, so they run off the edge.
        left = min(trend.min(), np.quantile(np.fmin(lower, trend), 0.05, method="higher"), 0)
        right = max(trend.max(), np.quantile(np.fmax(upper, trend), 0.95, method="lower"), 0)
        axes.set_xlim(left - (right - left) / 30, right + (right - left) / 30)
    axes.set_yticks(rows if labelled else [], [plain(label) for label in labels] if labelled else [])
    axes.set(ylim=(len(table) - 0.5, -0.5), xlabel=f"Percent a year, with {100 * level:g}% interval")
    axes.spines[["top", "right"]].set_visible(False)


def height_for(rows: int) -> float:
    """Inches that `draw_trends` needs for this many rows."""
    return max(3, 1.2 + 0.2 * rows) if rows <= MOST_LABELS else 5.5
