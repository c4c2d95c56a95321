"""A tool's options as a typed class: its attributes declare the parameters, and an instance holds checked values."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self, TypeAlias, Union

from birdpop_core.tools.frame.parameters import Parameter

if TYPE_CHECKING:
    import pandas as pd

#: A table or a layer: its path, or the frame itself.
Input: TypeAlias = Union[str, "pd.DataFrame"]


class Options:
    """Subclasses declare parameters as attributes, and share them by inheritance.

    Front ends list them in this order: those named in `leading`, the class's own, any `further` ones, and then those
    of its bases.

    >>> from birdpop_core.tools.frame import Integer, Option
    >>> class Dice(Options):
    ...     sides: Option[int] = Integer("Sides", "How many.", default=6)
    >>> Dice({"sides": "20"}).sides, Dice({}).sides
    (20, 6)
    """

    parameters: ClassVar[dict[str, Parameter]] = {}

    def __init_subclass__(cls, leading: Iterable[str] = (), further: Iterable[Parameter] = ()) -> None:
        for parameter in further:
            if parameter.name not in vars(cls):
                setattr(cls, parameter.name, parameter)
        found: dict[str, Parameter] = {}
        for owner in cls.__mro__:
            for name, value in vars(owner).items():
                if isinstance(value, Parameter):
                    found.setdefault(name, replace(value, name=name))
        cls.parameters = {name: found[name] for name in (*leading, *found)}

    def __init__(self, given: Mapping[str, Any]) -> None:
        vars(self).update({name: one.checked(given.get(name)) for name, one in self.parameters.items()})

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"Options do not change; use changed({name}=...).")

    def changed(self, **values: Any) -> Self:
        """A copy with some other values."""
        return type(self)(vars(self) | values)

    def pick(self, names: Iterable[str]) -> dict[str, Any]:
        """Some values by name, to pass on to a function whose arguments have the same names."""
        return {name: getattr(self, name) for name in names}
