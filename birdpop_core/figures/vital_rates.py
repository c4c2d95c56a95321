"""Figures of vital rates: the diagram of loss against recruitment, and the rates over time."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from birdpop_core.data.change_classes import CLASSES, DRIVERS
from birdpop_core.figures.style import new_figure, plain
from birdpop_core.inference.summaries import Estimate
from birdpop_core.palette import BLUE, GREY, PALE, SERIES

DRIVER_CAUTION = (
    "A class is supported where its change exceeds that of a steady trend. "
    "Even there, rising loss may be falling recruitment."
)

_COLOURS = {each.driver: each.colour for each in CLASSES[: len(DRIVERS)]}
_FADED_OPACITY = 0.33
_SIDES = dict(zip(DRIVERS, ((-1, 0), (0, 1), (0, -1), (1, 0)), strict=True))
_MARKERS = {"declining": "v", "increasing": "^"}
_MOST_NAMED, _MOST_WITH_BARS = 15, 250
_PANELS = {"abundance": "Abundance, N", "g": "Growth rate, g", "r": "Recruitment rate, r", "l": "Loss rate, l"}


def plot_changes(changes: pd.DataFrame, grand_slopes: Mapping[str, Estimate], title: str) -> Figure:
    """Each group in the plane of delta-l and delta-r, beside a count of the classes."""
    changes = changes.dropna(subset="class")
    figure = new_figure(10.5, 6.6)
    figure.set_layout_engine("constrained", w_pad=0.1, h_pad=0.08)
    plane, tally = figure.subplots(1, 2, width_ratios=(1.75, 1))
    draw_plane(plane, changes)
    grand_l, grand_r = grand_slopes["delta_l"], grand_slopes["delta_r"]
    plane.hlines(grand_r.estimate, grand_l.lower, grand_l.upper, "black", linewidth=1.5, zorder=5)
    plane.vlines(grand_l.estimate, grand_r.lower, grand_r.upper, "black", linewidth=1.5, zorder=5)
    plane.plot(grand_l.estimate, grand_r.estimate, "o", color="black", markersize=4, zorder=5)
    plane.set_title(plain(title), loc="left", weight="bold")
    _draw_tally(tally, changes)
    marks: dict[str, dict[str, Any]] = {
        "Abundance declining": {"marker": "v", "color": GREY},
        "Abundance increasing": {"marker": "^", "color": GREY},
        "Open: driver not credible": {"marker": "v", "color": GREY, "markerfacecolor": "white"},
        "Faded: not supported": {"marker": "v", "color": GREY, "alpha": _FADED_OPACITY},
        "Grand slopes": {"marker": "o", "color": "black", "markersize": 4},
    }
    handles = [Line2D([], [], linestyle="none", label=label, **look) for label, look in marks.items()]
    handles.append(Line2D([], [], color="black", linestyle="dotted", label="No change in growth rate"))
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure


def draw_plane(axes: Axes, changes: pd.DataFrame) -> None:
    """The four coloured wedges, and a triangle for each row, pointing the way that abundance goes.

    Rows that are not supported are faded, and lie under the others.
    """
    few = len(changes) <= _MOST_NAMED
    ends = [f"delta_{rate}{end}" for rate in "lr" for end in (("_lower", "_upper") if few else ("",))]
    reach = 1.3 * changes[ends].abs().max(axis=None) or 1.0
    for driver, (x, y) in _SIDES.items():
        axes.fill(*reach * np.array([[0, x - y, x + y], [0, y + x, y - x]]), color=_COLOURS[driver], alpha=0.09, lw=0)
        place, name = (0.945 * reach * x, 0.945 * reach * y), driver.replace("-", " ").capitalize()
        axes.text(*place, name, color=_COLOURS[driver], rotation=-90 * x, weight="bold", ha="center", va="center")
    axes.axline((0, 0), slope=1, color="black", linestyle="dotted", linewidth=1)
    colours = changes["driver"].map(_COLOURS)
    if len(changes) <= _MOST_WITH_BARS:
        opacity = np.where(changes["supported"], 1, _FADED_OPACITY) * (0.7 if few else 0.3)
        bars: dict[str, Any] = {"colors": to_rgba_array(list(colours), opacity), "linewidth": 1 if few else 0.5}
        axes.hlines(changes["delta_r"], changes["delta_l_lower"], changes["delta_l_upper"], **bars)
        axes.vlines(changes["delta_l"], changes["delta_r_lower"], changes["delta_r_upper"], **bars)
    for (supported, direction), rows in changes.groupby(["supported", "direction"]):
        axes.scatter(
            rows["delta_l"],
            rows["delta_r"],
            s=np.clip(400 / np.sqrt(len(changes)), 12, 70),
            marker=_MARKERS[str(direction)],
            c=list(colours[rows.index].where(rows["driver_credible"], "white")),
            edgecolors=list(colours[rows.index]),
            linewidths=0.8,
            alpha=1 if supported else _FADED_OPACITY,
            zorder=4 if supported else 3,
        )
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axes.set(xlabel="Δl: change in the loss rate, a year", ylabel="Δr: change in the recruitment rate, a year")
    axes.locator_params(nbins=6)
    axes.spines[:].set_color("#bbbbbb")
    _name_points(axes, changes, reach)


def _name_points(axes: Axes, changes: pd.DataFrame, reach: float) -> None:
    """Name the outermost groups, skipping any name that would lie on another."""
    most = _MOST_NAMED if len(changes) <= 2 * _MOST_NAMED else 6
    outward = np.hypot(changes["delta_l"], changes["delta_r"]).nlargest(most)
    taken: list[tuple[float, float]] = []
    for row in changes.loc[outward.index].itertuples():
        x, y = row.delta_l / reach, row.delta_r / reach
        if all(abs(x - other_x) > 0.45 or abs(y - other_y) > 0.055 for other_x, other_y in taken):
            taken.append((x, y))
            side = -1 if x > 0.45 else 1
            axes.annotate(
                plain(row.group),
                (row.delta_l, row.delta_r),
                (5 * side, 4),
                textcoords="offset points",
                ha="left" if side > 0 else "right",
                size=8,
                color="black" if row.supported else GREY,
                path_effects=[withStroke(linewidth=2.5, foreground="white")],
                zorder=6,
            ).set_in_layout(False)


def _draw_tally(axes: Axes, changes: pd.DataFrame) -> None:
    rows = np.arange(len(CLASSES)) + 0.5 * (np.arange(len(CLASSES)) >= len(DRIVERS))
    for row, each in zip(rows, CLASSES, strict=True):
        supported = changes.loc[changes["class"] == each.name, "supported"]
        axes.barh(row, len(supported), 0.42, color=each.faded)
        axes.barh(row, supported.sum(), 0.42, color=each.colour)
        axes.annotate(each.label, (0, row - 0.21), (0, 3), textcoords="offset points", size=9)
        tally = f"{supported.sum():,} of {len(supported):,}" if len(supported) else "0"
        axes.annotate(tally, (len(supported), row), (4, 0), textcoords="offset points", va="center", size=9)
    axes.set(ylim=(rows[-1] + 1.1, -0.7), xlim=(0, 1.35 * changes["class"].value_counts().max()))
    axes.set_title("Number supported in each class", loc="left", weight="bold")
    handles = [Patch(color=GREY, label="Supported"), Patch(color=PALE, label="Not supported")]
    caution = textwrap.fill(DRIVER_CAUTION, 52)
    axes.annotate(caution, (0, 0), (0, -6), "axes fraction", "offset points", size=9, color=GREY, va="top")
    axes.legend(handles=handles, loc="lower left", ncols=2, frameon=False, fontsize=9, borderaxespad=0, borderpad=0)
    axes.set_axis_off()


def plot_rates(rates: pd.DataFrame, by: str) -> Figure:
    """Four panels over the years. A few groups are named, with intervals; many are grey, under their median."""
    figure = new_figure(9.5, 6.2)
    for axes, (quantity, title) in zip(figure.subplots(2, 2, sharex=True).flat, _PANELS.items(), strict=True):
        (_draw_named if rates["group"].nunique() <= len(SERIES) else _draw_crowd)(axes, rates, quantity)
        axes.set_title(title, loc="left", size=11)
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(f"Vital rates by {plain(by)}", x=0.01, ha="left", weight="bold")
    return figure


def _draw_named(axes: Axes, rates: pd.DataFrame, quantity: str) -> None:
    for colour, (group, rows) in zip(SERIES, rates.groupby("group", sort=False), strict=False):
        axes.fill_between(
            rows["year"], rows[f"{quantity}_lower"], rows[f"{quantity}_upper"], color=colour, alpha=0.15, lw=0
        )
        axes.plot(rows["year"], rows[quantity], color=colour, label=plain(group))


def _draw_crowd(axes: Axes, rates: pd.DataFrame, quantity: str) -> None:
    means = rates.pivot(index="year", columns="group", values=f"{quantity}_mean").dropna(how="all")
    lines = [np.column_stack([means.index, column]) for column in means.to_numpy().T]
    alpha = float(np.clip(2.5 / np.sqrt(len(lines)), 0.04, 0.6))
    axes.add_collection(LineCollection(lines, colors=GREY, linewidths=0.5, alpha=alpha))
    axes.plot(
        [], [], color=GREY, linewidth=0.5, label="Each group's posterior mean (the most extreme run off the panel)"
    )
    axes.plot(means.median(axis=1), color=BLUE, linewidth=2, label="Median of the groups")
    low, high = np.nanquantile(means, (0.005, 0.995))
    if high > low:
        axes.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
