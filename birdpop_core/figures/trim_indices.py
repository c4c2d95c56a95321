"""Plots of TRIM indices."""

import math
from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from birdpop_core.errors import DataError
from birdpop_core.figures.style import new_figure, plain
from birdpop_core.notices import listing
from birdpop_core.palette import BLUE, GREY, PALE, SERIES

MOST_PANELS = 36
#: The axis ends at this multiple of the highest index, however far a band reaches.
HEADROOM = 3


def index_figure(
    indices: pd.DataFrame, lines: pd.DataFrame, slopes: pd.DataFrame, base: Sequence[int], level: float
) -> Figure:
    """The imputed indices with their interval, and each period's trend line, named with its slope and class."""
    figure = new_figure(7.5, 4.3 + 0.2 * math.ceil(len(slopes) / 2))
    axes = figure.subplots()
    _draw_indices(axes, indices, f"Index with {level * 100:g}% interval")
    for number, slope in enumerate(slopes.dropna(subset="additive").to_dict("records")):
        line = lines[lines["from"] == slope["from"]]
        label = f"{slope['from']}\N{EN DASH}{slope['to']}: {slope['percent_per_year']:+.1f}% a year, {slope['class']}"
        axes.plot(line["year"], line["trend"], color=SERIES[1 + number % (len(SERIES) - 1)], linewidth=2, label=label)
    axes.set(xlabel="Year", ylabel=_index_label(base), ylim=(0, _top(indices)))
    figure.legend(loc="outside upper center", ncols=2, frameon=False, fontsize=9)
    return figure


def group_figure(groups: pd.DataFrame, overall: pd.DataFrame, base: Sequence[int]) -> Figure:
    """A panel for each `group`, up to `MOST_PANELS`, with the overall index behind it."""
    if groups.empty:
        raise DataError("There are no groups to plot; fit with covariates or strata.")
    names = groups["group"].unique()
    shown = names[:MOST_PANELS]
    columns = len(shown) if len(shown) <= 3 else math.ceil(math.sqrt(len(shown)))
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(max(7.5, 2.4 * columns), 1.6 + 2 * rows)
    for number, name in enumerate(shown):
        axes, own = figure.add_subplot(rows, columns, number + 1), groups[groups["group"] == name]
        _draw_indices(axes, own, "Index of the group, with its interval")
        axes.plot(overall["year"], overall["imputed"], color=GREY, linestyle="--", linewidth=1, label="All sites")
        axes.set_title(plain(name[:40]), fontsize=10)
        axes.set_ylim(0, max(_top(own), _top(overall)))
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False, fontsize=9)
    figure.supylabel(_index_label(base), fontsize=10)
    figure.supxlabel(
        "Year" + f" (the first {len(shown)} of {len(names)} groups)" * (len(names) > len(shown)), fontsize=10
    )
    return figure


def _draw_indices(axes: Axes, indices: pd.DataFrame, label: str) -> None:
    axes.axhline(1, color=PALE, linewidth=1, zorder=0)
    axes.fill_between(indices["year"], indices["lower"], indices["upper"], color=BLUE, alpha=0.18, linewidth=0)
    axes.plot(indices["year"], indices["imputed"], "o-", color=BLUE, markersize=3, linewidth=1.2, label=label)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.spines[["top", "right"]].set_visible(False)


def _top(indices: pd.DataFrame) -> float:
    return float(1.05 * min(indices["upper"].max(), HEADROOM * indices["imputed"].max()))


def _index_label(base: Sequence[int]) -> str:
    if len(base) == 1:
        return f"Index ({base[0]} = 1)"
    consecutive = base[-1] - base[0] + 1 == len(base)
    years = f"{base[0]}\N{EN DASH}{base[-1]}" if consecutive else listing(base, most=3)
    return f"Index (mean of {years} = 1)"
