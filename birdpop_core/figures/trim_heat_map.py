"""The heat map of observed and imputed counts."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from birdpop_core.figures.style import new_figure, plain

MOST_NAMED_SITES = 60
#: The palest colours are left out, so that a zero stands out from the white of a year outside a stratum.
_RAMPS = {
    label: ListedColormap(colormaps[name](np.linspace(0.1, 1, 256)))
    for label, name in (("Imputed count", "Blues"), ("Observed count", "Reds"))
}


def heat_map_figure(cells: pd.DataFrame) -> Figure:
    """A row a site, the richest on top, and a column a year or month. Colours follow ``ln(1 + count)``."""
    site, names = pd.factorize(cells["site"])
    month = cells.groupby(["site", "year"]).cumcount().to_numpy() if "month" in cells else np.zeros(len(cells), int)
    first, last, months = cells["year"].min(), cells["year"].max(), month.max() + 1
    order = np.argsort(-np.bincount(site, cells["imputed"]) / np.bincount(site), kind="stable")
    row, column = np.argsort(order)[site], (cells["year"].to_numpy() - first) * months + month

    values, observed = np.log1p(cells["imputed"].to_numpy()), cells["observed"].notna().to_numpy()
    scale = Normalize(0, values.max())
    image = np.full((len(names), (last - first + 1) * months, 4), 255, dtype=np.uint8)
    figure = new_figure(7.5, 7 if len(names) > 25 else 4.5)
    axes = figure.subplots()
    ticks = [tick for tick in (0, 1, 3, *10 ** np.arange(1, 13)) if np.log1p(tick) <= values.max()]
    ticks = ticks if len(ticks) < 7 else [0, *ticks[3:]]
    for (label, ramp), which in zip(_RAMPS.items(), (~observed, observed), strict=True):
        image[row[which], column[which]] = ramp(scale(values[which]), bytes=True)
        bar = figure.colorbar(ScalarMappable(scale, ramp), ax=axes, label=label, shrink=0.6, aspect=25, pad=0.02)
        bar.set_ticks(np.log1p(ticks).tolist(), labels=[f"{tick:,}" for tick in ticks], fontsize=8)

    start = first - 0.5 * (months == 1)
    axes.imshow(
        image, aspect="auto", interpolation="nearest", extent=(start, start + last - first + 1, len(names) + 0.5, 0.5)
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.set(xlabel="Year", ylabel="Sites, by their mean count")
    if len(names) <= MOST_NAMED_SITES:
        axes.set_yticks(np.arange(len(names)) + 1, [plain(name[:24]) for name in names[order]], fontsize=7)
    return figure
