"""Colours, and round numbers for legends."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import QLocale

from ..bundle import Declaration

INK = "#404040"
NO_VALUE = "#bdbdbd"


def ramp_of(style: Declaration) -> tuple[str, ...]:
    """The colours that the engine declares, from low to high. They are reversed where a rise is the bad news."""
    return tuple(style["ramp"][:: -1 if style.get("reverse") else 1])


def round_up(value: float, steps: tuple[float, ...] = (1, 2, 5, 10)) -> float:
    """The least of `steps` times a power of ten that reaches `value`. 1 if `value` is not positive and finite."""
    if not 0 < value < math.inf:
        return 1
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in steps if step * power >= value * (1 - 1e-9))


def readable(value: float) -> str:
    """A round number in the user's own notation, with no exponent."""
    decimals = len(f"{value:.10f}".rstrip("0").partition(".")[2])
    marks = {ord(","): QLocale().groupSeparator(), ord("."): QLocale().decimalPoint()}
    return f"{value:,.{decimals}f}".translate(marks)
