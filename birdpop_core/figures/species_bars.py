"""A bar for each species or group, from the most negative to the most positive."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from birdpop_core.figures.birds_by_year import in_millions
from birdpop_core.figures.style import new_figure, plain
from birdpop_core.palette import BLUE, GREY, RED

_EACH_END, _LONGEST = 12, 40


def species_bars(table: pd.DataFrame, title: str, label: str) -> Figure:
    """From species, estimate, and perhaps lower and upper. Of many, only the two ends are drawn."""
    rows = table.sort_values("estimate", kind="stable")
    between = len(rows) - 2 * _EACH_END
    if between > 1:
        rows = pd.concat([rows[:_EACH_END], pd.DataFrame({"species": [f"({between:,} more)"]}), rows[-_EACH_END:]])
    figure, places = new_figure(8, 1.4 + 0.21 * len(rows)), np.arange(len(rows))
    axes = figure.subplots()
    axes.barh(places, rows["estimate"].fillna(0), color=np.where(rows["estimate"] < 0, RED, BLUE).tolist())
    if "lower" in rows:
        axes.hlines(places, rows["lower"], rows["upper"], color="black", linewidth=0.8)
        reach, (left, right) = 1.6 * rows["estimate"].abs().max(), axes.get_xlim()
        if reach > 0:
            axes.set_xlim(max(left, -reach), min(right, reach))
    axes.axvline(0, color=GREY, linewidth=0.8)
    names = [plain(name if len(name) <= _LONGEST else f"{name[: _LONGEST - 3]}...") for name in rows["species"]]
    axes.set_yticks(places, names, size=9)
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=label)
    axes.xaxis.set_major_locator(MaxNLocator(5))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: in_millions(round(value, 12))))
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
    figure.suptitle(plain(title), x=0.01, ha="left", size=14, weight="bold")
    return figure
