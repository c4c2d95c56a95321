"""A control for each kind of parameter. Values stay as typed: the parameter checks them, as for every front end."""

import os
from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets as widgets
import pandas as pd
import xarray as xr

from birdpop_core.errors import InputError
from birdpop_core.tools.frame import Band, Choice, Field, Flag, Parameter
from birdpop_core.tools.frame.parameters import Source
from birdpop_widgets.forms.suggestions import paths_near
from birdpop_widgets.markup import classed, hint, show
from birdpop_widgets.source import Variable
from birdpop_widgets.variables import check_input, name_of, notebook_variables, suits

_LABEL_WIDTH = 215
_BOX_WIDTH = 330
# Neither is a Python name, so neither can be mistaken for a variable.
_A_FILE, _GIVEN = "", "<given>"


def as_text(value: Any) -> str:
    """A value as one would type it.

    >>> as_text([1990, 2000]), as_text(400.0), as_text(None)
    ('1990, 2000', '400', '')
    """
    if isinstance(value, str | os.PathLike):
        return os.fspath(value)
    if isinstance(value, Iterable):
        return ", ".join(map(as_text, value))
    return "" if value is None else str(value).removesuffix(".0")


class Entry:
    """A box of text. `control` is the labelled widget, and `row` the same with the parameter's help beside it."""

    def __init__(self, parameter: Parameter, label_width: int = _LABEL_WIDTH, box_width: int = _BOX_WIDTH) -> None:
        self.parameter = parameter
        self.control = self._control(
            description=parameter.label + (" *" if parameter.required else ""),
            style={"description_width": f"{label_width}px"},
            layout={"width": f"{label_width + box_width}px"},
            tooltip=parameter.help,
        )
        self.control.add_class(f"birdpop-option-{parameter.name}")
        self.row = classed(
            widgets.HBox([self.control, classed(widgets.HTML(hint(parameter.help)), "birdpop-help")]), "birdpop-row"
        )
        self._listened = [self.control]

    def _control(self, **look: Any) -> Any:
        # Sent on leaving the box, a value reaches the kernel before the click on Run. Sent at each key, it may not.
        kind = widgets.Combobox if isinstance(self.parameter, Field | Band | Source) else widgets.Text
        placeholder = "one or more, with commas between" if self.parameter.multiple else "\N{ZERO WIDTH SPACE}"
        placeholder = f"Default: {self.parameter.unset}" if self.parameter.unset else placeholder
        return kind(value=as_text(self.parameter.default), placeholder=placeholder, continuous_update=False, **look)

    def get(self) -> Any:
        """The value, or None if there is none."""
        text = self.control.value
        return (text if self.parameter.name == "delimiter" else text.strip()) or None  # A space or tab is a delimiter.

    def set(self, value: Any) -> None:
        self.control.value = as_text(self.parameter.default if value is None else value)

    def on_change(self, callback: Callable[[], None]) -> None:
        for widget in self._listened:
            widget.observe(lambda change: callback(), "value")


class _ChoiceEntry(Entry):
    parameter: Choice

    def _control(self, **look: Any) -> widgets.Dropdown:
        unset = [("(choose one)" if self.parameter.required else f"Default: {self.parameter.unset}", "")]
        options = [] if self.parameter.default else unset
        options += [(meaning, word) for word, meaning in self.parameter.worded.items()]
        return widgets.Dropdown(options=options, value=self.parameter.default or "", **look)

    def set(self, value: Any) -> None:
        super().set(None if value is None else self.parameter.checked(value))


class _FlagEntry(Entry):
    def _control(self, **look: Any) -> widgets.Checkbox:
        return widgets.Checkbox(value=bool(self.parameter.default), **look)

    def get(self) -> bool:
        return bool(self.control.value)

    def set(self, value: Any) -> None:
        self.control.value = bool(self.parameter.checked(value))


class _PathEntry(Entry):
    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        if not parameter.multiple:
            self.control.placeholder = "path of a " + ("folder" if parameter.kind == "folder" else "file")
        self.control.observe(lambda change: self._offer_paths(), "value")
        self._offer_paths()

    def _offer_paths(self) -> None:
        self.control.options = paths_near(self.control.value, self.parameter)

    def set(self, value: Any) -> None:
        if value is not None and not isinstance(value, str):
            self.parameter.checked(value)  # Refuses an object where only a path will do.
        super().set(value)


class DataEntry(_PathEntry):
    """A table, layer or raster: the path of a file, or one of the notebook's variables."""

    def __init__(self, parameter: Parameter) -> None:
        super().__init__(parameter)
        self._given: Any = None
        self.origin = widgets.Dropdown(
            options=[("File:", _A_FILE)],
            description=self.control.description,
            style={"description_width": f"{_LABEL_WIDTH}px"},
            tooltip="A file, or a variable of this notebook",
        )
        self.origin.add_class(f"birdpop-origin-{parameter.name}")
        self.control.description, self.control.layout.width = "", f"{_BOX_WIDTH - 84}px"
        self.row.children = (self.origin, *self.row.children)
        self._listened.append(self.origin)
        self.origin.observe(lambda change: self._lay_out(), "value")
        self._lay_out()
        self.offer_variables()

    def _lay_out(self) -> None:
        is_file = self.origin.value == _A_FILE
        show(self.control, is_file)
        self.origin.layout.width = f"{_LABEL_WIDTH + (80 if is_file else _BOX_WIDTH)}px"

    def offer_variables(self) -> None:
        """List the variables that could be this input. One that is chosen stays listed, even if it is gone."""
        chosen = self.origin.value
        names = {name for name, value in notebook_variables().items() if suits(self.parameter, value)}
        options = [("File:", _A_FILE)]
        options += [(f"Variable: {name}", name) for name in sorted((names | {chosen}) - {_A_FILE, _GIVEN})]
        if self._given is not None:
            options.append((f"The {type(self._given).__name__} given to this form", _GIVEN))
        if tuple(options) != self.origin.options:
            with self.origin.hold_sync():
                self.origin.options = options
                self.origin.value = chosen

    def get(self) -> Any:
        if self.origin.value == _A_FILE:
            return super().get()
        return self._given if self.origin.value == _GIVEN else Variable(self.origin.value)

    def set(self, value: Any) -> None:
        if value is None or isinstance(value, str | os.PathLike):
            super().set(value)
            self.origin.value = _A_FILE
            return
        check_input(self.parameter, value)
        name = name_of(value)
        self._given = None if name else value
        self.origin.value = _A_FILE
        self.offer_variables()
        self.origin.value = name or _GIVEN


def entry_for(parameter: Parameter) -> Entry:
    """The control that suits a parameter."""
    if isinstance(parameter, Source):
        return DataEntry(parameter) if parameter.in_memory and not parameter.multiple else _PathEntry(parameter)
    return compact_entry(parameter, _LABEL_WIDTH, _BOX_WIDTH)


def compact_entry(parameter: Parameter, label_width: int, box_width: int) -> Entry:
    """`entry_for` at other widths, for a parameter that is not an input file."""
    if isinstance(parameter, Choice) and not parameter.multiple:
        return _ChoiceEntry(parameter, label_width, box_width)
    return (_FlagEntry if isinstance(parameter, Flag) else Entry)(parameter, label_width, box_width)


def resolved(value: Any) -> Any:
    """An entry's value, with a variable replaced by what it holds now."""
    if not isinstance(value, Variable):
        return value
    held = notebook_variables().get(value.name)
    if not isinstance(held, pd.DataFrame | xr.DataArray):
        raise InputError(f"The variable {value.name} no longer holds a table, layer or raster; choose another input.")
    return held
