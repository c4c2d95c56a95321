"""The frame of a yearly index: its panel, above a lower one for the effort behind each year."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator


def index_panels(figure: Figure, effort_label: str) -> tuple[Axes, Axes]:
    """The two panels, which share the years."""
    axes, effort = figure.subplots(2, sharex=True, height_ratios=(4, 1))
    effort.set(xlabel="Year", ylabel=effort_label)
    effort.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    effort.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    for panel in (axes, effort):
        panel.spines[["top", "right"]].set_visible(False)
    return axes, effort
