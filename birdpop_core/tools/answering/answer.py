"""What a panel shows of one place: a few sentences, and charts over the years."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from birdpop_core.wording import readable

#: A place gets a caution if the results cover less of it than this.
NEARLY_ALL = 0.95


@dataclass(frozen=True)
class Chart:
    """A line of `values` in a band from `lower` to `upper`, and dots of `counts`. Any of these may be empty."""

    title: str
    years: Sequence[float]
    values: Sequence[float] = ()
    lower: Sequence[float] = ()
    upper: Sequence[float] = ()
    counts: Sequence[float] = ()
    key: str = ""

    @classmethod
    def of(
        cls, title: str, rows: pd.DataFrame, level: float | None, line: str = "estimate", dots: str = "counts"
    ) -> "Chart":
        """From a table of year and any of estimate, lower, upper and counts. `line` and `dots` name them in the key."""
        columns = {"values": "estimate", "lower": "lower", "upper": "upper", "counts": "counts"}
        known = {
            part: rows[name].tolist() for part, name in columns.items() if name in rows and rows[name].notna().any()
        }
        words = {
            "values": f"Line: {line}.",
            "lower": f"Band: {100 * level:g}% interval." if level else "Band: interval.",
            "counts": f"Dots: {dots}.",
        }
        key = " ".join(text for part, text in words.items() if part in known)
        return cls(title, rows["year"].tolist(), **known, key=key)


@dataclass(frozen=True)
class Answer:
    """`facts` are pairs of a name and a value, and `cautions` are sentences."""

    facts: list[tuple[str, str]] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def with_interval(numbers: Iterable[float], units: str = "", *, signed: bool = False) -> str:
    """A number and its limits, to three figures.

    >>> with_interval([1234567, 9e5, 1.5e6], " birds"), with_interval([-1.234, -2, 0.5], "%", signed=True)
    ('1,230,000 birds (900,000 to 1,500,000)', '-1.23% (-2 to +0.5)')
    """
    middle, least, most = (("+" if signed and value > 0 else "") + readable(float(f"{value:.3g}")) for value in numbers)
    return f"{middle}{units} ({least} to {most})"


def change_facts(row: pd.Series, rate: Sequence[str]) -> list[tuple[str, str]]:
    """A row of trends in words. `rate` names its three columns in percent a year."""
    if pd.isna(row["percent_change"]):
        return []
    percents, chance = (
        row[["percent_change", "percent_change_lower", "percent_change_upper"]],
        row["probability_of_decline"],
    )
    return [
        ("Change in percent", with_interval(percents, units="%", signed=True)),
        ("Trend", with_interval(row[list(rate)], units="% a year", signed=True)),
        ("Chance of a decline", "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"),
    ]
