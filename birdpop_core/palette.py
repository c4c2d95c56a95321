"""The colours of figures, widgets and QGIS alike. They are safe for colour-blind readers.

A ramp is its colours at even steps. The ramps follow Cynthia Brewer's YlGnBu, YlOrBr, RdBu, Purples and BrBG.
"""

BLUE = "#0072b2"
SKY = "#56b4e9"
GREEN = "#009e73"
ORANGE = "#e69f00"
RED = "#d55e00"
PURPLE = "#cc79a7"
GREY = "#666666"
PALE = "#e4e4e4"
SERIES = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, GREY)
ROUTE_USED = "#b2182b"

Ramp = tuple[str, ...]

#: A raster of amounts. It starts short of white, which is kept for none.
SEQUENTIAL = ("#fbfdd0", "#e6f5b2", "#bbe4b5", "#76cabc", "#3db2c4", "#1d8dbe", "#225ca7", "#243392", "#081d58")
#: Features with amounts, which may lie over such a raster.
GRADUATED = ("#ffffd4", "#fee391", "#fec44f", "#fe9929", "#d95f0e", "#993404")
#: A fall to a rise. No change is cream, to tell it from the white of no data. Every second colour gives seven classes.
DIVERGING = (
    *("#9f1228", "#c2383a", "#db6b55", "#f09c7b", "#f9c4a9", "#fbe3d4"),
    "#fdf8e1",
    *("#dbeaf2", "#b6d7e8", "#87beda", "#4f9bc7", "#307ab6", "#1a5899"),
)
FALL, RISE = DIVERGING[0], DIVERGING[-1]
UNCERTAINTY = ("#f4f2f8", "#e5e4f0", "#d0d1e6", "#b7b7d9", "#9e9ac8", "#8582bc", "#715faa", "#5e3b98", "#4c1888")
#: Below the average to above it, where neither is good or bad news.
CONTRAST = ("#8c510a", "#bf812d", "#dfc27d", "#f6e8c3", "#f1f1e6", "#c7eae5", "#80cdc1", "#35978f", "#01665e")
