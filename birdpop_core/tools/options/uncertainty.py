"""The options of intervals and of random draws."""

from birdpop_core.defaults import DEFAULT_LEVEL, DEFAULT_SEED
from birdpop_core.tools.frame import Integer, Number, Option, Options


class LevelOption(Options):
    level: Option[float] = Number(
        "Interval level",
        "The probability that an interval holds.",
        default=DEFAULT_LEVEL,
        minimum=0.5,
        maximum=0.999,
        advanced=True,
    )


class SeedOption(Options):
    seed: Option[int] = Integer(
        "Random seed",
        "The same seed gives the same numbers.",
        default=DEFAULT_SEED,
        minimum=0,
        maximum=2**31 - 1,
        advanced=True,
    )
