"""The look that all figures share."""

import io
from functools import cache

from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.figure import Figure

from birdpop_core.palette import Ramp

DPI = 130


class _Figure(Figure):
    """A figure that needs no pyplot, yet shows itself in a notebook."""

    def _repr_png_(self) -> bytes:
        return png_of(self)


def new_figure(width: float = 7.5, height: float = 4.5) -> Figure:
    """An empty figure of this size in inches. It is safe to make in any thread."""
    return _Figure(figsize=(width, height), dpi=DPI, layout="constrained")


@cache
def colour_map(ramp: Ramp) -> Colormap:
    """A ramp of the palette as matplotlib takes it. NaN is clear."""
    return LinearSegmentedColormap.from_list("", ramp)


def png_of(figure: Figure) -> bytes:
    """The figure as a PNG file's bytes."""
    buffer = io.BytesIO()
    # Saving a figure that lays itself out draws it twice, once in vain.
    engine = figure.get_layout_engine()
    if engine is not None:
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(buffer, format="png", pil_kwargs={"compress_level": 3})
    figure.set_layout_engine(engine)
    return buffer.getvalue()


def plain(text: object) -> str:
    """A user's text, kept from being read as mathtext or, in a legend, as a hidden label."""
    words = str(text).replace("$", r"\$")
    return f" {words}" if words.startswith("_") else words
