"""Multi-species indicators through time, a panel for each group."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from birdpop_core.data.annual_index import ALL
from birdpop_core.figures.style import new_figure, plain
from birdpop_core.notices import counted
from birdpop_core.palette import BLUE, GREY, SKY

MOST_PANELS = 24


def indicator_figure(table: pd.DataFrame, title: str, base: int, level: float) -> Figure:
    """From group, year, estimate, lower, upper, species, and smooth with its limits. The largest groups are drawn."""
    sizes = table.groupby("group", sort=False)["species"].max()
    shown = sizes[sizes.index.isin(sizes.nlargest(MOST_PANELS).index)]
    across = min(len(shown), 2 if len(shown) <= 4 else 3)
    down = -(-len(shown) // across)
    figure = new_figure(7.5 if across == 1 else 9.5, 1 + (3.5 if across == 1 else 2.5) * down)
    panels = figure.subplots(down, across, squeeze=False).ravel()
    for axes, (group, species) in zip(panels, shown.items(), strict=False):
        own, interval = table[table["group"] == group], f"{100 * level:g}% interval"
        years = own["year"]
        axes.fill_between(
            years, own["smooth_lower"], own["smooth_upper"], color=SKY, alpha=0.5, lw=0, label=f"Its {interval}"
        )
        axes.plot(years, own["smooth"], color=BLUE, linewidth=2, label="Smooth")
        axes.vlines(years, own["lower"], own["upper"], color=GREY, alpha=0.35, linewidth=0.7)
        axes.plot(years, own["estimate"], ".", color=GREY, markersize=4, label=f"A year, with its {interval}")
        axes.axhline(100, color="black", linewidth=0.6, zorder=1)
        axes.set(ylim=(0, 1.08 * max(min(own["upper"].max(), 1.5 * own["estimate"].max()), 100)))
        axes.set_xlim(table["year"].min() - 1, table["year"].max() + 1)
        name = "All species" if group == ALL else plain(group)
        axes.set_title(
            f"{name} ({counted(species, 'species', 'species') if across == 1 else species})", loc="left", size=11
        )
        _plain_axes(axes)
    for unused in panels[len(shown) :]:
        unused.set_axis_off()
    figure.supylabel(f"Indicator ({base} = 100)", size="medium")
    more = f" (the {len(shown) - 1} largest groups)" if len(shown) < len(sizes) else ""
    figure.suptitle(plain(title) + more, x=0.01, ha="left", size=14, weight="bold")
    handles, labels = panels[0].get_legend_handles_labels()
    order = (1, 0, 2)
    figure.legend(
        [handles[at] for at in order], [labels[at] for at in order], loc="outside lower center", ncols=3, frameon=False
    )
    return figure


def log_index_axes(axes: Axes) -> None:
    """Years across, and an index on a log scale with round numbers, once all is drawn."""
    axes.set_yscale("log")
    narrow = np.divide(*axes.get_ylim()[::-1]) < 8
    axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]) if narrow else LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter("{x:g}")
    _plain_axes(axes)


def _plain_axes(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    axes.spines[["top", "right"]].set_visible(False)
