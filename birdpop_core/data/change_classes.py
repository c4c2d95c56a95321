"""The eight classes of changing vital rates, with their raster codes and colours."""

from typing import NamedTuple

DIRECTIONS = ("declining", "increasing")
DRIVERS = ("loss-falling", "recruitment-rising", "recruitment-falling", "loss-rising")
# The paper's blue, green, orange and red, told apart by lightness too: full for declines, pale for increases.
_COLOURS = ("#0b66b1", "#1b9e77", "#f0a01e", "#b81d24", "#9cc7ea", "#a3dcc4", "#fbdda0", "#eea3a0")
# Colours fade to grey, not to white, or a faded decline would pass for an increase.
_FADED_GREY, _HUE_KEPT = 228, 0.125

NOT_SUPPORTED = 10
"""What the band ``faded_class`` adds to the code of a class that is not supported."""


class ChangeClass(NamedTuple):
    """A direction of abundance with the driver of the change in its growth rate."""

    code: int
    direction: str
    driver: str
    colour: str

    @property
    def name(self) -> str:
        """The value of the column ``class``.

        >>> CLASSES[3].code, CLASSES[3].name
        (4, 'declining, loss-rising')
        """
        return f"{self.direction}, {self.driver}"

    @property
    def growth_rises(self) -> bool:
        """Whether the driver raises the growth rate."""
        return self.driver in DRIVERS[:2]

    @property
    def faded(self) -> str:
        """The colour where the class is not supported.

        >>> CLASSES[3].colour, CLASSES[3].faded
        ('#b81d24', '#decbcc')
        """
        channels = (round(_HUE_KEPT * part + (1 - _HUE_KEPT) * _FADED_GREY) for part in bytes.fromhex(self.colour[1:]))
        return "#" + bytes(channels).hex()

    @property
    def label(self) -> str:
        """The class in a legend.

        >>> CLASSES[3].label
        'Declining faster: loss rising'
        """
        pace = "faster" if self.growth_rises == (self.direction == "increasing") else "more slowly"
        return f"{self.direction.capitalize()} {pace}: {self.driver.replace('-', ' ')}"


CLASSES = tuple(
    ChangeClass(number + 1, DIRECTIONS[number // len(DRIVERS)], DRIVERS[number % len(DRIVERS)], colour)
    for number, colour in enumerate(_COLOURS)
)
