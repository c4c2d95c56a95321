"""The options that the population explorer can change."""

from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as widgets

from birdpop_core.abundance.factors import FACTOR_SETS, DetectionFactors
from birdpop_core.errors import InputError
from birdpop_core.notices import listing
from birdpop_core.tools.calibrate import TOOL
from birdpop_widgets.forms.entries import as_text, compact_entry
from birdpop_widgets.markup import classed, show

_LABEL_WIDTH, _BOX_WIDTH = 185, 160
_FACTORS = ("distance_m", "edr_m", "pair_factor", "time_factor", "availability")
_NAMES = ("buffer_m", "method", "detection", *_FACTORS)
_YEARS = ("from_year", "to_year")
_PARAMETERS = TOOL.options.parameters

#: The words for the options that refusals name. One without a control is named as in Python.
LABELS = {name: f"“{one.label}”" if name in _NAMES else name for name, one in _PARAMETERS.items()}


class PopulationControls:
    """`box` holds the controls, which start at the `given` options, the `factors` read and the `years` used."""

    def __init__(
        self, given: Mapping[str, Any], factors: DetectionFactors, span: tuple[int, int], years: tuple[int, int]
    ) -> None:
        self._given = dict(given)
        self._callback: Callable[[], None] = lambda: None
        self._years = widgets.IntRangeSlider(
            value=years,
            min=span[0],
            max=span[1],
            description="Years",
            continuous_update=False,
            style={"description_width": "40px"},
            layout={"width": f"{_LABEL_WIDTH + _BOX_WIDTH}px"},
        )
        self._entries = {name: compact_entry(_PARAMETERS[name], _LABEL_WIDTH, _BOX_WIDTH) for name in _NAMES}
        self._shown = {name: as_text(_rounded(getattr(factors, name))) for name in _FACTORS}
        for name, entry in self._entries.items():
            entry.set(self._shown.get(name, given.get(name)))
            entry.on_change(self._changed)
        for name, text in self._shown.items():
            self._entries[name].control.placeholder = text or "not known"
        self._years.observe(lambda change: self._changed(), "value")
        controls = [classed(self._years, "birdpop-years"), *(entry.control for entry in self._entries.values())]
        self.box = widgets.VBox(controls)
        self._changed()

    def on_change(self, callback: Callable[[], None]) -> None:
        self._callback = callback

    def options(self) -> dict[str, Any]:
        """All options of the tool. A factor that is hidden, empty or as it began is the one that was read."""
        typed = {name: entry.get() for name, entry in self._entries.items()}
        for name, text in self._shown.items():
            if typed[name] in (None, text) or name not in FACTOR_SETS[typed["detection"]]:
                del typed[name]
        return self._given | typed | dict(zip(_YEARS, self._years.value, strict=True))

    def set(self, options: Mapping[str, Any]) -> None:
        """Move the controls. Nothing moves if any value is refused."""
        if fixed := [name for name in options if name not in (*_NAMES, *_YEARS)]:
            raise InputError(
                f"The explorer can change {listing([*_YEARS, *_NAMES])}; for {listing(fixed)}, make a new one."
            )
        values = {name: _PARAMETERS[name].checked(value) for name, value in options.items()}
        first, last = (values.pop(name, None) or year for name, year in zip(_YEARS, self._years.value, strict=True))
        if not self._years.min <= first <= last <= self._years.max:
            raise InputError(f"The counts run from {self._years.min} to {self._years.max}, not {first} to {last}.")
        detection = values.get("detection", self._entries["detection"].get())
        if idle := [name for name in values if name in _FACTORS and name not in FACTOR_SETS[detection]]:
            raise InputError(f"The {detection} set of factors has no {listing(idle)}; change detection too.")
        callback, self._callback = self._callback, lambda: None
        self._years.value = first, last
        for name, value in values.items():
            self._entries[name].set(value)
        self._callback = callback
        callback()

    def _changed(self) -> None:
        for name in _FACTORS:
            show(self._entries[name].control, name in FACTOR_SETS[self._entries["detection"].get()])
        self._callback()


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.6g}")
