"""The look that all figures share. The colours are safe for colour-blind readers."""

import io

from matplotlib.figure import Figure

BLUE = "#0072b2"
SKY = "#56b4e9"
GREEN = "#009e73"
ORANGE = "#e69f00"
RED = "#d55e00"
PURPLE = "#cc79a7"
GREY = "#666666"
PALE = "#e4e4e4"
SERIES = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, GREY)
SEQUENTIAL = "YlGnBu"
DIVERGING = "RdBu"
DPI = 130


class _Figure(Figure):
    """A figure that needs no pyplot, yet shows itself in a notebook."""

    def _repr_png_(self) -> bytes:
        return png_of(self)


def new_figure(width: float = 7.5, height: float = 4.5) -> Figure:
    """An empty figure of this size in inches. It is safe to make in any thread."""
    return _Figure(figsize=(width, height), dpi=DPI, layout="constrained")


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
