import numpy as np
import pytest

from birdpop_core.data.change_classes import CLASSES
from birdpop_core.dynamics.vital_rates.acceleration import Change, classify


def change(value, reach=0.1):
    return Change(*np.array([[value], [value - reach], [value + reach]], dtype=float))


@pytest.mark.parametrize(("delta_n", "direction"), [(-1, "declining"), (1, "increasing")])
@pytest.mark.parametrize("lesser", [-1, 1])
@pytest.mark.parametrize(
    ("larger", "size", "driver"),
    [
        ("l", -2, "loss-falling"),
        ("l", 2, "loss-rising"),
        ("r", -2, "recruitment-falling"),
        ("r", 2, "recruitment-rising"),
    ],
)
def test_the_larger_change_is_the_driver(delta_n, direction, lesser, larger, size, driver):
    delta_r, delta_l = (size, lesser) if larger == "r" else (lesser, size)
    found = classify(change(delta_n), change(delta_r), change(delta_l))
    named = CLASSES[found.code.item() - 1]
    assert (named.direction, named.driver) == (direction, driver)
    assert ("faster" in named.label) == (delta_n * (delta_r - delta_l) > 0)
    assert found.direction_credible and found.driver_credible


def test_a_class_is_credible_only_if_its_intervals_allow_no_other():
    assert not classify(change(-1, 1.1), change(0), change(2)).direction_credible
    assert not classify(change(-1), change(0, 2), change(2)).driver_credible
    assert not classify(change(-1), change(0), change(2, 2)).driver_credible


def test_a_missing_change_has_no_class():
    assert [part.item() for part in classify(change(-1), change(np.nan), change(2))] == [0, False, False]
