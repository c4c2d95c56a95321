"""An option that is given either acts, or is named."""

import pytest

import birdpop_core as bp
from birdpop_core.notices import recorded
from birdpop_core.tools.frame.registry import all_tools, find_tool


def checked(tool, **given):
    words = {one.name: one.choices[0] if hasattr(one, "choices") else "x" for one in tool.parameters if one.required}
    return tool.checked(words | given)


def said_of(tool, **given):
    with recorded(quiet=True) as sentences:
        tool.warn_of_idle_options(checked(tool, **given))
    return sentences


@pytest.mark.parametrize("tool", all_tools(), ids=lambda tool: tool.name)
def test_defaults_are_never_idle_and_every_rule_names_real_options(tool):
    assert said_of(tool) == []
    assert {name for rule in tool.idle for name in rule.options} <= {one.name for one in tool.parameters}


@pytest.mark.parametrize(
    ("tool", "idle", "remedy"),
    [
        ("calibrate", {"region_field": "name"}, {"regions": "x"}),
        ("population", {"factors": "x", "detection": "none"}, {"detection": "edr"}),
        ("trim", {"site_field": "id"}, {"sites": "x"}),
        ("trim", {"p_enter": 0.1}, {"stepwise": True}),
        ("ml-index", {"snap_km": 1}, {"regions": "x"}),
        ("smooth", {"basis": 20}, {"method": "gam"}),
        ("trend-surface", {"basis": 20}, {"method": "gam"}),
        ("vital-rates", {"mask": "x"}, {"sites": "x"}),
        ("vital-rates", {"sites": "x", "by": "species"}, {"by": "site"}),
        ("growth", {"seed": 9}, {"bootstrap": 10}),
        ("buffer-routes", {"species": "Veery"}, {"counts": "x"}),
        ("fetch-bbs", {"release": "2022", "item": "abc"}, {"item": None}),
    ],
)
def test_an_option_without_effect_is_named(tool, idle, remedy):
    (sentence,) = said_of(find_tool(tool), **idle)
    assert sentence.startswith(f"`{next(iter(idle))}` had no effect")
    assert said_of(find_tool(tool), **idle | remedy) == []


@pytest.mark.parametrize(("detection", "idle"), [("pif", "`edr_m`"), ("edr", "`distance_m`")])
def test_a_factor_of_the_other_set_is_named(detection, idle, samples):
    options = checked(find_tool("pif"), detection=detection, edr_m=90, distance_m=125, pair_factor=2)
    with pytest.warns(bp.BirdpopWarning, match=f"^{idle} had no effect"):
        options.with_typed(bp.read_factors(samples / "factors.csv"))


def test_a_band_that_an_array_is_not_is_refused(samples):
    with pytest.raises(bp.InputError, match="no band 'winter'"):
        bp.read_abundance(bp.read_abundance(samples / "abundance.tif"), band="winter")
