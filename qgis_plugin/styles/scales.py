"""Colours, which those with colour blindness can tell apart, and round numbers for legends."""

from __future__ import annotations

import math

from qgis.PyQt.QtCore import QLocale

from ..bundle import Declaration

# ColorBrewer's YlGnBu, YlOrBr and RdBu, by Cynthia Brewer.
SEQUENTIAL = ("#ffffcc", "#c7e9b4", "#7fcdbb", "#41b6c4", "#2c7fb8", "#253494")
GRADUATED = ("#ffffd4", "#fee391", "#fec44f", "#fe9929", "#d95f0e", "#993404")
_DIVERGING = ("#b2182b", "#ef8a62", "#fddbc7", "#f7f7f7", "#d1e5f0", "#67a9cf", "#2166ac")
INK = "#404040"
NO_VALUE = "#bdbdbd"


def diverging(style: Declaration) -> tuple[str, ...]:
    """Red below zero, or above it where a rise is the bad news."""
    return _DIVERGING[::-1] if style.get("reverse") else _DIVERGING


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
