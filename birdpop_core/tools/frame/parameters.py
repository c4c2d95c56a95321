"""The typed parameters of a tool. Each checks a value from any front end, as text or as a Python object."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, NoReturn, TypeVar

from birdpop_core.errors import InputError
from birdpop_core.notices import listing

PART_MARK = "|layername="


Value = TypeVar("Value")


class Option(Generic[Value]):
    """The annotation of a parameter in an `Options` class. It gives the type of the checked value."""

    if TYPE_CHECKING:

        def __get__(self, options: object, owner: type) -> Value: ...


@dataclass(frozen=True)
class OnlyFor:
    """The `choices` of another `parameter` with which an option is taken, such as the tools of a batch that have it."""

    parameter: str
    choices: tuple[str, ...]


@dataclass(frozen=True)
class Parameter(Option[Any]):
    """One option: ``--buffer-m`` on the command line, ``BUFFER_M`` in QGIS and ``buffer_m`` in Python.

    With `multiple` the value is a tuple, given as a sequence or as comma-separated text.
    A value that is not given is the `default`; with `multiple` and no default, the empty tuple.
    For a form, `unset` says in a few words what applies where there is neither, and `needed_unless` when an option
    that is not always `required` may be left out. The `name` is set by the `Options` class that declares it.
    """

    label: str
    help: str
    _: KW_ONLY
    name: str = ""
    default: Any = None
    required: bool = False
    advanced: bool = False
    multiple: bool = False
    only_for: OnlyFor | None = None
    unset: str = ""
    needed_unless: str = ""

    @property
    def kind(self) -> str:
        return type(self).__name__.lower()

    @property
    def flag(self) -> str:
        return "--" + self.name.replace("_", "-")

    @property
    def argument(self) -> str:
        """The option as a sentence names it."""
        return f"`{self.name}`"

    def is_given(self, value: Any) -> bool:
        """Whether a checked value is other than the default."""
        if self.default is None:
            return not (value is None or (isinstance(value, tuple) and not value))
        return bool(value != self.checked(None))

    def checked(self, value: Any) -> Any:
        """The value as the tool's function gets it."""
        if value is None or (isinstance(value, str | list | tuple) and not value):
            if self.required:
                raise InputError(f"{self.argument} is required. {self.help}")
            value = self.default
        if self.multiple:
            return tuple(self._one(part) for part in self._parts(value))
        return None if value is None else self._one(value)

    def _parts(self, value: Any) -> list[Any]:
        if value is None:
            return []
        if isinstance(value, str):
            return [part.strip() for part in value.split(",") if part.strip()]
        if isinstance(value, Iterable) and not hasattr(value, "columns"):
            return [part for item in value for part in self._parts(item)]
        return [value]

    def _one(self, value: Any) -> Any:
        return str(value)

    def _refuse(self, value: Any, wanted: str) -> NoReturn:
        raise InputError(f"{self.argument} must be {wanted}, not {value!r}.")


@dataclass(frozen=True)
class Text(Parameter):
    """Free text."""

    def _one(self, value: Any) -> Any:
        # In a batch, one tool's text may be another's layer, and the chosen tool checks it.
        return value if self.only_for and hasattr(value, "columns") else str(value)


@dataclass(frozen=True, kw_only=True)
class Field(Parameter):
    """The name of a column of the table or layer parameter `parent`."""

    parent: str
    numeric: bool = False


@dataclass(frozen=True, kw_only=True)
class Band(Parameter):
    """The name or number of a band of the raster parameter `parent`."""

    parent: str


@dataclass(frozen=True, kw_only=True)
class Choice(Parameter):
    """One of a few words. A form shows their `meanings`, which come in the same order."""

    choices: tuple[str, ...]
    meanings: tuple[str, ...]

    @property
    def worded(self) -> dict[str, str]:
        """Each choice with what a form shows for it."""
        return dict(zip(self.choices, self.meanings, strict=True))

    def _one(self, value: Any) -> str:
        matches = [choice for choice in self.choices if choice.lower() == str(value).strip().lower()]
        if not matches:
            self._refuse(value, "one of " + listing(self.choices).replace(" and ", " or "))
        return matches[0]


@dataclass(frozen=True, kw_only=True)
class Flag(Parameter):
    """Off unless given."""

    default: Any = False

    def _one(self, value: Any) -> bool:
        word = str(value).lower()
        if word not in ("true", "false", "yes", "no", "1", "0"):
            self._refuse(value, "true or false")
        return word in ("true", "yes", "1")


@dataclass(frozen=True, kw_only=True)
class Number(Parameter):
    """A finite number within inclusive bounds."""

    minimum: float | None = None
    maximum: float | None = None

    def _one(self, value: Any) -> Any:
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not math.isfinite(number):
            self._refuse(value, "a number")
        if self.minimum is not None and number < self.minimum:
            self._refuse(value, f"at least {self.minimum:.12g}")
        if self.maximum is not None and number > self.maximum:
            self._refuse(value, f"at most {self.maximum:.12g}")
        return number


@dataclass(frozen=True)
class Integer(Number):
    """A whole number within inclusive bounds."""

    def _one(self, value: Any) -> int:
        number = super()._one(value)
        if not number.is_integer():
            self._refuse(value, "a whole number")
        return int(number)


@dataclass(frozen=True, kw_only=True)
class Source(Parameter):
    """Base of the inputs. The tool gets a path as text, or the object that was given in its place.

    With `patterns`, a path may hold words in braces, and so need not exist as it stands.
    """

    in_memory: ClassVar[bool] = True
    patterns: bool = False

    def _parts(self, value: Any) -> list[Any]:
        return [value] if isinstance(value, str) and os.path.exists(value) else super()._parts(value)  # noqa: PTH110

    def _one(self, value: Any) -> Any:
        if isinstance(value, str | os.PathLike):
            return os.path.expanduser(value)  # noqa: PTH111
        if not self.in_memory:
            self._refuse(type(value).__name__, "a path")
        return value


def path_of(source: Any) -> Path | None:
    """The file or folder of an input, without the ``|layername=`` that picks a part of it. None for an object."""
    return Path(source.partition(PART_MARK)[0]) if isinstance(source, str) else None


@dataclass(frozen=True)
class Table(Source):
    """A table file, or a data frame."""


@dataclass(frozen=True, kw_only=True)
class Layer(Source):
    """A vector layer of these geometries, or a GeoDataFrame. Points may also be a table of longitude and latitude."""

    geometry: tuple[Literal["point", "line", "polygon"], ...]


@dataclass(frozen=True)
class Raster(Source):
    """A raster file, or a DataArray with a CRS."""


@dataclass(frozen=True, kw_only=True)
class File(Source):
    """Any other file."""

    in_memory: ClassVar[bool] = False
    extensions: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Folder(Source):
    """A folder, or with `or_zip` a zip in its place. One that is `written`, such as a cache, is no input."""

    in_memory: ClassVar[bool] = False
    or_zip: bool = False
    written: bool = False
