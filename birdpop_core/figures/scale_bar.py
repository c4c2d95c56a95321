"""The scale bar of every map."""

from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator


def draw_scale_bar(axes: Axes, *, left: bool = False) -> None:
    """A bar of round length in a lower corner of axes that are in metres."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    width = east - west
    length = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, width)[1]
    start = west + 0.03 * width if left else east - 0.03 * width - length
    height, halo = south + 0.025 * (north - south), [withStroke(linewidth=3, foreground="white")]
    ends = [start, start + length], [height] * 2
    axes.plot(*ends, color="black", linewidth=1.5, solid_capstyle="butt", zorder=6, scalex=False, scaley=False)
    label, place = f"{length / 1000:,g} km", (start + length / 2, height)
    axes.annotate(label, place, (0, 4), textcoords="offset points", ha="center", size=8, path_effects=halo, zorder=6)
