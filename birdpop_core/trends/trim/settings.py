"""The choices that make up a TRIM model, and the combinations that make no sense."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real

from birdpop_core.errors import InputError
from birdpop_core.notices import listing

Years = int | Iterable[int] | None
#: The p-values above which stepwise selection removes a changepoint, and below which it restores one.
P_REMOVE, P_ENTER = 0.20, 0.15


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `fit_trim`. `changepoints` is None for every year but the last, and empty for the first."""

    model: int = 2
    changepoints: tuple[int, ...] | None = ()
    keep_changepoints: bool = False
    stepwise: bool = False
    p_remove: float = P_REMOVE
    p_enter: float = P_ENTER
    covariates: tuple[str, ...] = ()
    monthly: bool = False
    overdispersion: bool = False
    serial_correlation: bool = False
    outlier_limit: float | None = None
    external: bool = False

    def __post_init__(self) -> None:
        limit = self.outlier_limit
        faults = (
            (self.model not in (1, 2, 3), f"`model` is {self.model!r}; choose 1, 2 or 3."),
            (
                self.model != 2 and (self.stepwise or self.changepoints != ()),
                f"Model {self.model} has no changepoints; use `model=2`, or drop `changepoints` and `stepwise`.",
            ),
            (
                self.monthly and self.serial_correlation,
                "Serial correlation is defined only for yearly counts; drop `serial_correlation` or `monthly`.",
            ),
            (
                self.external and (self.overdispersion or self.serial_correlation),
                "`covariance` already says how the counts vary; drop `overdispersion` and `serial_correlation`.",
            ),
            (self.external and self.monthly, "`covariance` is for yearly counts; drop it or `monthly`."),
            (
                limit is not None and not self.overdispersion,
                "`outlier_limit` acts on the overdispersion; add `overdispersion`, or drop it.",
            ),
            (
                limit is not None and not (0.5 <= limit < 1 or limit > 1),
                f"`outlier_limit` is {limit}; give a probability such as 0.999, or a fence above 1 such as 3.",
            ),
            (
                not 0 <= self.p_enter <= self.p_remove <= 1,
                "`p_enter` and `p_remove` are probabilities, and the first must not exceed the second.",
            ),
        )
        for wrong, sentence in faults:
            if wrong:
                raise InputError(sentence)

    def changepoints_in(self, first: int, last: int) -> tuple[int, ...]:
        """The changepoints to start from, for counts that run from *first* to *last*."""
        if self.model != 2:
            return ()
        if self.changepoints is None or (self.stepwise and not self.changepoints):
            return tuple(range(first, last))
        check_starts(self.changepoints, "`changepoints`", first, last)
        return self.changepoints or (first,)


def check_starts(years: Sequence[int], option: str, first: int, last: int) -> None:
    """Refuse years in which no slope can start."""
    if outside := [year for year in years if not first <= year < last]:
        raise InputError(
            f"{option} holds {listing(outside)}, but a slope can start only in the years {first} to {last - 1}; "
            "choose among those."
        )


def starts_within(years: Sequence[int], first: int, last: int) -> tuple[int, ...]:
    """The same slopes for a shorter run of years: one that is under way in *first* starts there.

    >>> starts_within([1984, 1986, 1990, 1995], 1988, 1995)
    (1988, 1990)
    """
    return tuple(sorted({max(year, first) for year in years if year < last}))


def as_years(years: Years | str, option: str) -> tuple[int, ...]:
    """None, a year or several years, as distinct years in order.

    >>> as_years(1990, "`base`"), as_years([1992, 1990.0], "`base`"), as_years(None, "`base`")
    ((1990,), (1990, 1992), ())
    """
    given = (
        [] if years is None else list(years) if isinstance(years, Iterable) and not isinstance(years, str) else [years]
    )
    for year in given:
        if not isinstance(year, Real) or year % 1 != 0:
            raise InputError(f"{option} takes whole years, not {year!r}.")
    return tuple(sorted({int(year) for year in given}))
