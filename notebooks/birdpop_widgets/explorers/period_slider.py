"""The slider that chooses the years between which a change is measured."""

from collections.abc import Callable, Sequence
from typing import Any

import ipywidgets as widgets
import numpy as np

from birdpop_core.data.annual_index import Period
from birdpop_core.errors import InputError
from birdpop_core.wording import span
from birdpop_widgets.markup import classed


def checked_period(period: Any, years: Sequence[int]) -> Period:
    """A first and a later last year among the `years`. None is all of them."""
    if period is None:
        return years[0], years[-1]
    if np.shape(period) != (2,) or not (period[0] in years and period[1] in years and period[0] < period[1]):
        raise InputError(
            f"`period` must be a first and a later last year within {span(years[0], years[-1])}, such as "
            f"({years[0]}, {years[-1]}), not {period!r}."
        )
    return int(period[0]), int(period[1])


def period_slider(years: Sequence[int], period: Period, on_change: Callable[[], None]) -> widgets.IntRangeSlider:
    """A slider whose two ends stay at least a year apart: one that is dropped on the other moves back."""
    slider = widgets.IntRangeSlider(
        value=period,
        min=years[0],
        max=years[-1],
        description="Period",
        continuous_update=False,
        style={"description_width": "50px"},
        layout={"width": "auto"},
    )

    def moved(change: Any) -> None:
        first, last = change["new"]
        if first < last:
            on_change()
        else:
            slider.value = (first - 1, last) if first > change["old"][0] else (first, last + 1)

    slider.observe(moved, "value")
    return classed(slider, "birdpop-period")
