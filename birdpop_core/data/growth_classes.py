"""What a change in growth rate is called, and its colour on a map."""

from birdpop_core.palette import DIVERGING, PALE

NO_CLEAR_CHANGE = "no clear change"
#: From the worst news to the best.
COLOURS = {
    "decline accelerating": DIVERGING[0],
    "turned to decline": DIVERGING[2],
    "increase slowing": DIVERGING[4],
    NO_CLEAR_CHANGE: PALE,
    "decline slowing": DIVERGING[8],
    "turned to increase": DIVERGING[10],
    "increase accelerating": DIVERGING[12],
}


def growth_class(earlier: float, later_lower: float, later_upper: float, lower: float, upper: float) -> str:
    """From the earlier growth, the limits of the later, and those of the change. A turn needs a sure later sign.

    >>> growth_class(-1, -5, -3, -4, -2), growth_class(3, -1, 0.5, -4, -2), growth_class(-1, -5, -3, -7, 1)
    ('decline accelerating', 'increase slowing', 'no clear change')
    """
    if upper < 0:
        return "decline accelerating" if earlier < 0 else "turned to decline" if later_upper < 0 else "increase slowing"
    if lower > 0:
        return (
            "increase accelerating" if earlier > 0 else "turned to increase" if later_lower > 0 else "decline slowing"
        )
    return NO_CLEAR_CHANGE
