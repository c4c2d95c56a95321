"""The coverage of a survey in space and time."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from birdpop_core.figures.style import colour_map, new_figure, plain
from birdpop_core.figures.world import draw_world
from birdpop_core.palette import BLUE, GREY, SEQUENTIAL
from birdpop_core.spatial.globe import DEGREES
from birdpop_core.wording import map_title


def plot_survey(runs: pd.DataFrame, sites: pd.DataFrame, species: str) -> Figure:
    """A map of the routes by the number of years that each was run, beside the routes run in each year."""
    figure = new_figure(10, 4.2)
    where, when = figure.subplots(1, 2)

    points = where.scatter(
        sites["longitude"],
        sites["latitude"],
        c=sites["site"].map(runs["site"].value_counts()),
        s=float(np.clip(6000 / max(len(sites), 1), 4, 45)),
        cmap=colour_map(SEQUENTIAL),
        vmin=0,
        edgecolors=GREY,
        linewidths=0.3,
        zorder=2,
    )
    if len(sites):
        where.set_aspect(1 / max(np.cos(np.radians(sites["latitude"].mean())), 0.1), adjustable="datalim")
    where.set(title="Start points", xlabel="Longitude", ylabel="Latitude")
    figure.colorbar(points, label="Years run", ticks=MaxNLocator(integer=True))

    routes = runs["year"].value_counts()
    when.bar(routes.index, routes, color=BLUE)
    when.set(title="Accepted runs", xlabel="Year", ylabel="Routes run")
    for axis in (when.xaxis, when.yaxis):
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))
    when.spines[["top", "right"]].set_visible(False)
    figure.suptitle(plain(map_title("survey routes", species, (runs["year"].min(), runs["year"].max()))))
    figure.draw_without_rendering()  # The map's limits follow from its aspect only once it is laid out.
    draw_world(where, DEGREES)
    return figure
