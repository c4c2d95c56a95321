"""The pieces of QGIS's style files, in the form that every QGIS from 3.22 on reads."""

import math
from xml.etree.ElementTree import Element, indent, tostring

INK = "#404040"
NO_VALUE = "#bdbdbd"


def node(tag: str, *children: Element, **attributes: object) -> Element:
    """An XML element. Whatever it is given is escaped when it is written."""
    element = Element(tag, {name: str(value) for name, value in attributes.items()})
    element.extend(children)
    return element


def holding(tag: str, text: object) -> Element:
    element = Element(tag)
    element.text = str(text)
    return element


def settings(**values: object) -> Element:
    return node("Option", *(node("Option", type="QString", name=k, value=v) for k, v in values.items()), type="Map")


def rgba(colour: str) -> str:
    """QGIS's spelling of a colour.

    >>> rgba("#ff8000")
    '255,128,0,255'
    """
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), 255]))


def document(parts: list[Element], **attributes: object) -> str:
    """A style file. It names the parts that it holds, so loading it leaves a layer's joins and forms alone."""
    root = node("qgis", *parts, version="3.22.0", styleCategories="Symbology|Labeling|Temporal", **attributes)
    indent(root)
    return tostring(root, "unicode") + "\n"


def round_up(value: float, steps: tuple[float, ...] = (1, 2, 5, 10)) -> float:
    """The least of `steps` times a power of ten that reaches `value`. 1 if `value` is not positive and finite.

    >>> round_up(0.13), round_up(0)
    (0.2, 1)
    """
    if not 0 < value < math.inf:
        return 1
    power = 10.0 ** math.floor(math.log10(value))
    return next(step * power for step in steps if step * power >= value * (1 - 1e-9))


def in_legend(value: float) -> str:
    """A round number, with no exponent.

    >>> in_legend(1.2e6), in_legend(-0.00005)
    ('1,200,000', '-0.00005')
    """
    return f"{value:,.10f}".rstrip("0").removesuffix(".")
