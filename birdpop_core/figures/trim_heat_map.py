"""The heat map of observed and imputed counts."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from birdpop_core.figures.style import new_figure, plain

MOST_NAMED_SITES = 60
#: The palest colours are left out, so that a zero stands out from the white of a year outside a stratum.
_RAMPS = {
    label: ListedColormap(colormaps[name](np.linspace(0.1, 1, 256)))
    for label, name in (("Observed count", "Reds"), ("Imputed count", "Blues"))
}


def heat_map_figure(cells: pd.DataFrame) -> Figure:
    """A row a site, the richest on top, and a column a year or month. Colours follow ``ln(1 + count)``."""
    scale = Normalize(0, np.log1p(cells["imputed"].max()))
    image, names = _image(cells, scale)
    figure = new_figure(7.5, 7 if len(names) > 25 else 4.5)
    # A fixed layout spares drawing the image twice.
    figure.set_layout_engine("none")
    left = 0.2 if len(names) <= MOST_NAMED_SITES else 0.11
    axes = figure.add_axes((left, 0.2, 0.97 - left, 0.78))
    start = cells["year"].min() - 0.5 * ("month" not in cells)
    extent = start, start + np.ptp(cells["year"]) + 1, len(names) + 0.5, 0.5
    axes.imshow(image, aspect="auto", interpolation="nearest", extent=extent)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.set_ylabel("Sites, by their mean count")
    if len(names) <= MOST_NAMED_SITES:
        axes.set_yticks(np.arange(len(names)) + 1, [plain(name[:14]) for name in names], fontsize=7)
    ticks = [tick for tick in (0, 1, 3, *10 ** np.arange(1, 13)) if np.log1p(tick) <= scale.vmax]
    ticks = ticks if len(ticks) < 7 else [0, *ticks[3::2]]
    for (label, ramp), offset in zip(_RAMPS.items(), (0, 0.53 * (0.97 - left)), strict=True):
        strip = figure.add_axes((left + offset, 0.105, 0.45 * (0.97 - left), 0.02))
        bar = figure.colorbar(ScalarMappable(scale, ramp), strip, orientation="horizontal", label=label)
        bar.set_ticks(np.log1p(ticks).tolist(), labels=[f"{tick:,}" for tick in ticks], fontsize=8)
    return figure


def _image(cells: pd.DataFrame, scale: Normalize) -> tuple[NDArray[np.uint8], pd.Index]:
    """The colours as sites by times, and the sites in their order."""
    site, names = pd.factorize(cells["site"])
    month = cells.groupby(["site", "year"]).cumcount().to_numpy() if "month" in cells else np.zeros(len(cells), int)
    column = (cells["year"] - cells["year"].min()).to_numpy() * (month.max() + 1) + month
    order = np.argsort(-np.bincount(site, cells["imputed"]) / np.bincount(site), kind="stable")
    row = np.argsort(order)[site]
    shades, observed = scale(np.log1p(cells["imputed"].to_numpy())), cells["observed"].notna().to_numpy()
    image = np.full((len(names), column.max() + 1, 4), 255, dtype=np.uint8)
    for ramp, which in zip(_RAMPS.values(), (observed, ~observed), strict=True):
        image[row[which], column[which]] = ramp(shades[which], bytes=True)
    return image, names[order]
