"""The periods over which a change is reported."""

import re

from birdpop_core.errors import InputError
from birdpop_core.tools.frame import Option, Options, Text

_PERIOD = re.compile(r"(\d{1,4})\s*(?:[-\u2013:]|to)\s*(\d{1,4})")


class PeriodOptions(Options):
    periods: Option[tuple[str, ...]] = Text(
        "Periods",
        "Such as 1990-2019,2009-2019. By default, the whole span and the last ten years.",
        multiple=True,
        unset="all years, and the last ten",
    )

    def read_periods(self) -> list[tuple[int, int]] | None:
        """Each period's first and last year, or None for the default."""
        periods = []
        for text in self.periods:
            if not (found := _PERIOD.fullmatch(text)):
                raise InputError(f"Each of `periods` is a first and a last year, such as 1990-2019, not {text!r}.")
            periods.append((int(found[1]), int(found[2])))
        return periods or None
