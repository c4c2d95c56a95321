"""An index with the straight line of each of two periods."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from birdpop_core.data.annual_index import Period
from birdpop_core.data.growth_rates import as_log_change
from birdpop_core.figures.indicator import log_index_axes
from birdpop_core.figures.style import new_figure, plain
from birdpop_core.palette import BLUE, ORANGE, RED, SKY
from birdpop_core.wording import span


def two_periods_figure(
    path: pd.DataFrame, periods: Sequence[Period], rates: Sequence[float], title: str, level: float
) -> Figure:
    """`path` has the estimate and the limits of the log index by year, and `rates` are in percent a year."""
    figure = new_figure(8, 4.4)
    axes, path = figure.subplots(), path.reindex(range(path.index[0], path.index[-1] + 1))
    estimate, lower, upper = 100 * np.exp(path.to_numpy().T)
    axes.fill_between(path.index, lower, upper, color=SKY, alpha=0.4, lw=0, label=f"{100 * level:g}% interval")
    axes.plot(path.index, estimate, color=BLUE, marker=".", linewidth=0.8, label="Index")
    for (first, last), rate, colour in zip(periods, rates, (ORANGE, RED), strict=True):
        ends = path.loc[first:last, 0].mean() + as_log_change(rate) * np.array([first - last, last - first]) / 2
        label = f"{span(first, last)}: {rate:+.1f}% a year".replace("-", "\N{MINUS SIGN}")
        axes.plot([first, last], 100 * np.exp(ends), color=colour, linewidth=2.2, label=label)
    log_index_axes(axes)
    axes.set_ylabel("Index (mean = 100), on a log scale")
    axes.set_title(plain(title), loc="left", size=14, weight="bold")
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize="small")
    return figure
