"""Every public function and class explains each parameter with its unit, says what it returns, and has an example.

The examples themselves run as doctests.
"""

import dataclasses
import inspect
import re
from functools import cached_property

import pytest

import birdpop_core
import birdpop_widgets

PUBLIC = {name: getattr(module, name) for module in (birdpop_core, birdpop_widgets) for name in module.__all__}
DOCUMENTED = {name: thing for name, thing in PUBLIC.items() if callable(thing)}
#: What the description of a parameter must say, by the pattern of its name.
UNITS = {
    r"_m$": r"\bmetres\b",
    r"_km$": r"\b(km|kilometres)\b",
    r"_km2$": r"\bkm(2|²)",
    r"^level$": r"probability",
    r"^negligible$": r"percent",
    r"(^|_)years?$": r"\byears?\b",
}


def sections(text):
    """The text under each underlined heading."""
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", text or "", flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described(text):
    """Each name under Parameters or Attributes, with its description."""
    found = {}
    for heading in ("Attributes", "Parameters"):
        for names, words in re.findall(r"^(\S.*)\n((?: {4}.*\n?|\n(?= {4}))+)", sections(text).get(heading, ""), re.M):
            found |= dict.fromkeys((name.strip(" *") for name in names.partition(" : ")[0].split(",")), words)
    return found


def parameters(thing):
    if dataclasses.is_dataclass(thing):
        names = [field.name for field in dataclasses.fields(thing)]
    elif inspect.isclass(thing) and not is_ours(thing.__init__):
        names = []
    else:
        names = list(inspect.signature(thing).parameters)
    return [name for name in names if name not in ("self", "cls") and not name.startswith("_")]


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("birdpop")


def members(cls):
    """The public methods and properties, each as the class that is nearest defines it."""
    found = {}
    for owner in filter(is_ours, reversed(cls.__mro__)):
        kinds = (property, cached_property, classmethod, staticmethod, type(members))
        found |= {name: one for name, one in vars(owner).items() if name[0] != "_" and isinstance(one, kinds)}
    return found


def faults_in(text, names):
    explained = described(text)
    faults = [f"does not explain {name}" for name in names if len(explained.get(name, "").split()) < 2]
    for name in explained.keys() & set(names):
        wanted = [words for pattern, words in UNITS.items() if re.search(pattern, name)]
        faults += [f"gives no unit for {name}" for words in wanted if not re.search(words, explained[name], re.I)]
    listed = described("Parameters\n---\n" + sections(text).get("Parameters", ""))
    return faults + [f"explains {name}, which it does not take" for name in listed.keys() - set(names)]


@pytest.mark.parametrize("name", DOCUMENTED)
def test_it_explains_its_parameters_and_result_and_has_an_example(name):
    thing = DOCUMENTED[name]
    text = inspect.cleandoc(thing.__doc__ or "")
    faults = faults_in(text, parameters(thing))
    example = sections(text).get("Examples", "")
    if ">>> " not in example or "+SKIP" in example:
        faults.append("has no example that runs")
    gives_nothing = inspect.isclass(thing) or inspect.signature(thing).return_annotation in (None, "None")
    if not (gives_nothing or sections(text).keys() & {"Returns", "Yields"}):
        faults.append("does not say what it returns")
    for member, value in members(thing).items() if inspect.isclass(thing) else ():
        text = inspect.cleandoc(value.__doc__ or "")
        names = [] if isinstance(value, property | cached_property) else parameters(getattr(thing, member))
        faults += [f"{member} {fault}" for fault in (faults_in(text, names) if text else ["has no docstring"])]
    assert not faults, "; ".join(faults)


def test_the_check_finds_what_is_missing():
    text = "Area.\n\nParameters\n----------\nradius_m, width\n    How far.\ngone\n    Not taken.\n"
    assert faults_in(text, ["radius_m", "width", "stops"]) == [
        "does not explain stops",
        "gives no unit for radius_m",
        "explains gone, which it does not take",
    ]
