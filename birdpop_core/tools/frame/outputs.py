"""The files that a tool writes, and how a map should draw them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import PurePosixPath
from typing import Literal

from birdpop_core import palette

_KINDS = {".csv": "table", ".gpkg": "layer", ".tif": "raster", ".png": "figure", ".html": "report", "": "folder"}


@dataclass(frozen=True)
class Sequential:
    """The first band of a raster from pale to dark, with zero clear."""

    units: str = ""
    ramp: palette.Ramp = palette.SEQUENTIAL


@dataclass(frozen=True)
class Diverging:
    """A layer's `field`, or the first band of a raster, on a ramp centred on zero: red below, blue above.

    With `reverse`, for a value whose rise is bad news, red is above. The colours end no further from zero than
    `reach`, as it must for a percent change, whose rises have no bound.
    """

    field: str | None = None
    units: str = ""
    reverse: bool = False
    ramp: palette.Ramp = palette.DIVERGING
    reach: float | None = None


@dataclass(frozen=True)
class Graduated:
    """A layer's `field` in classes from pale to dark."""

    field: str | None = None
    units: str = ""
    ramp: palette.Ramp = palette.GRADUATED


@dataclass(frozen=True)
class Category:
    """One class of a map. A class raster's values are whole numbers. Polygons that are not solid show what is below."""

    value: str | int
    label: str
    colour: str
    fill: Literal["solid", "hatched", "open"] = "solid"


@dataclass(frozen=True)
class Fading:
    """The `categories` that stand in where a class is not to be trusted.

    A layer takes them where its `field` is not true. A raster is drawn from its `band`, which holds the values of both.
    """

    categories: tuple[Category, ...]
    field: str | None = None
    band: int | None = None


@dataclass(frozen=True)
class Categories:
    """A layer's `field`, or the first band of a raster, with a colour for each class."""

    categories: tuple[Category, ...]
    field: str | None = None
    fading: Fading | None = None


@dataclass(frozen=True)
class Outline:
    """Plain symbols, with polygons left open."""


Style = Sequential | Diverging | Graduated | Categories | Outline


@dataclass(frozen=True)
class Years:
    """The `table` that holds a layer's features in each year, and its columns. Both name a feature by the `key`.

    `counts` is a column of what was counted, in the same `units` as the `value`. `trend` names the layer's own fields
    of a trend in percent a year and its limits.
    """

    table: str
    key: str
    units: str
    value: str = "estimate"
    limits: tuple[str, ...] = ("lower", "upper")
    counts: str | None = None
    trend: tuple[str, ...] = ()


@dataclass(frozen=True)
class Output:
    """One file of the output folder.

    An `optional` one is written only with some options. A map front end loads those that are `shown`,
    the first declared on top. One that is `yearly` has a band or a column for each year, named by the year.
    The features of a layer with `years` have trajectories. `when` is the key of the summary that dates a map.
    """

    file: str
    label: str
    help: str
    _: KW_ONLY
    style: Style | None = None
    optional: bool = False
    shown: bool = True
    yearly: bool = False
    years: Years | None = None
    when: str | None = None

    @property
    def kind(self) -> str:
        return _KINDS.get(PurePosixPath(self.file).suffix, "file")

    @property
    def name(self) -> str:
        """The output's id, which no parameter can share: ``density_tif`` for ``density.tif``."""
        return "".join(letter if letter.isalnum() else "_" for letter in self.file)

    def reworded(self, words: Mapping[str, str]) -> "Output":
        """The same with other `words` for its label and its units."""
        style = self.style
        if isinstance(style, Sequential | Diverging | Graduated):
            style = replace(style, units=words.get(style.units, style.units))
        return replace(self, label=words.get(self.label, self.label), style=style)


def yearly_layer(features: str, units: str | None = None) -> Output:
    """The layer for a time slider, which is made for the tool. Without `units` it shows the change in percent."""
    holds = f"their {units}" if units else "their change in percent since their first year"
    return Output(
        "by_year.gpkg",
        f"{units.capitalize()} by year" if units else "Change by year",
        f"The {features} with a column for each year, for QGIS's time slider: {holds}.",
        style=Graduated(units=units) if units else Diverging(units="%", reach=100),
        optional=True,
        yearly=True,
    )
