"""The factors that turn birds counted on a route into birds per km2."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from birdpop_core.arrays import Floats
from birdpop_core.errors import InputError
from birdpop_core.notices import listing, warn

STOPS_PER_ROUTE = 50
PAIR_SD = 0.13
DISTANCE_CATEGORIES_M = (20, 50, 80, 100, 125, 200, 300, 400, 800)

Detection = Literal["pif", "edr", "none"]

FACTOR_SETS: dict[str, tuple[str, ...]] = {
    "pif": ("distance_m", "pair_factor", "time_factor"),
    "edr": ("edr_m", "pair_factor", "availability"),
    "none": (),
}
FACTOR_NAMES = {
    "distance_m": "detection distance",
    "edr_m": "detection radius",
    "pair_factor": "pair factor",
    "time_factor": "time of day",
    "availability": "availability",
}
_STAND_INS = {"edr_m": "distance_m", "availability": "time_factor"}
_SPREADS = {"time_factor": "time_sdlog", "edr_m": "edr_sd_m", "availability": "availability_sd"}
_RANGES = {
    "distance_m": (1, 10_000),
    "distance_lower_m": (1, 10_000),
    "distance_upper_m": (1, 10_000),
    "pair_factor": (1, 2),
    "time_factor": (0.01, 1000),
    "time_sdlog": (0, 10),
    "edr_m": (1, 10_000),
    "edr_sd_m": (0, 10_000),
    "availability": (0.001, 1),
    "availability_sd": (0, 10),
}


def surveyed_area_km2(radius_m: ArrayLike, stops: int = STOPS_PER_ROUTE) -> Floats:
    """Area in which one route's observer detects a species: ``stops * pi * radius**2``.

    >>> round(float(surveyed_area_km2(400)), 1)
    25.1
    """
    return stops * np.pi * (np.asarray(radius_m) / 1000) ** 2


class Corrections(NamedTuple):
    """Values or draws of the three multipliers. Their product turns a route's count into birds per km2."""

    distance: Floats
    pair: Floats
    time: Floats

    @property
    def product(self) -> Floats:
        return self.distance * self.pair * self.time


class Origin(NamedTuple):
    """The table that factors were read from, and its values, by which a factor that was replaced is told."""

    name: str
    values: Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class DetectionFactors:
    """The factors that turn one species' count on a route into birds per km2.

    The density is ``count * pair factor * time factor / (stops * pi * distance**2)``, with the distance in km. There
    are two sets of factors, and either may be absent. The Partners in Flight set, ``"pif"``, has the detection distance
    and the time-of-day factor. The ``"edr"`` set has the effective detection radius in place of the first, and
    ``1 / availability`` in place of the second. Both use the pair factor. Where only one of the radius and the
    availability is known, the ``"pif"`` factor stands in for the other. With ``"none"``, the factors are 1 and a route
    surveys 1 km2.

    None means that a value is not known. A spread that is not known is taken as zero, with a warning.

    Parameters
    ----------
    species
        The species' name, for titles and messages.
    aou
        The species' AOU number, as the Breeding Bird Survey uses it.
    distance_m
        The detection distance, in metres. It is drawn uniformly between its two bounds.
    distance_lower_m
        The lower bound of that distance, in metres. By default it is the next lower distance category (0, 20, 50, 80,
        100, 125, 200, 300, 400 or 800 m), plus a fifth of the gap up to `distance_m`.
    distance_upper_m
        The upper bound of that distance, in metres. By default it is 1.1 times `distance_m`.
    pair_factor
        The birds that each bird detected stands for, from 1 to 2, which allows for mates that go unnoticed. It is drawn
        from a normal distribution with standard deviation 0.13, kept within that range.
    time_factor
        The multiplier that corrects a count for the time of day. It is the median of a lognormal distribution.
    time_sdlog
        The standard deviation of the logarithm of the time factor.
    edr_m
        The effective detection radius, in metres. It is drawn from a normal distribution, kept above 0.
    edr_sd_m
        The standard deviation of that radius, in metres.
    availability
        The probability that a bird which is present sings or shows itself during a count. It is drawn from a normal
        distribution, kept between 0 and 1.
    availability_sd
        The standard deviation of the availability, on the scale of the probability.
    stops
        The number of stops on a route whose birds are summed in one count.

    Examples
    --------
    Each bird counted on a route stands for 0.477 birds per km2.

    >>> import birdpop_core as bp
    >>> factors = bp.DetectionFactors(distance_m=200, pair_factor=2, time_factor=1.5)
    >>> factors.distance_bounds_m, round(float(factors.point_values("pif").product), 3)
    ((140.0, 220.0), 0.477)
    """

    species: str | None = None
    aou: int | None = None
    distance_m: float | None = None
    distance_lower_m: float | None = None
    distance_upper_m: float | None = None
    pair_factor: float | None = None
    time_factor: float | None = None
    time_sdlog: float | None = None
    edr_m: float | None = None
    edr_sd_m: float | None = None
    availability: float | None = None
    availability_sd: float | None = None
    stops: int = STOPS_PER_ROUTE
    _origin: Origin | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name, (least, most) in (_RANGES | {"stops": (1, 10_000)}).items():
            value = getattr(self, name)
            if value is not None and not least <= value <= most:
                raise InputError(f"{self._whose} {name} is {value:g}, but must lie between {least:g} and {most:,g}.")
        lower, upper = self.distance_bounds_m
        if self.distance_m is not None and not lower <= self.distance_m <= upper:
            bounds = f"{lower:g} to {upper:g}"
            raise InputError(
                f"{self._whose} detection distance, {self.distance_m:g} m, is outside its bounds, {bounds} m."
            )

    @property
    def _whose(self) -> str:
        return f"The {self.species}'s" if self.species else "The"

    @property
    def distance_bounds_m(self) -> tuple[float, float]:
        """The lower and the upper bound of the detection distance, in metres.

        A bound that was not given is the previous distance category plus a fifth of the gap, or 1.1 times the distance.
        """
        distance = self._value("distance_m")
        previous = max((category for category in DISTANCE_CATEGORIES_M if category < distance), default=0)
        return (
            float(self.distance_lower_m or previous + (distance - previous) / 5),
            float(self.distance_upper_m or distance * 11 / 10),
        )

    def _value(self, name: str) -> float:
        return float(getattr(self, name) or 0)

    def in_use(self, detection: Detection) -> tuple[str, ...]:
        """Name the factors that a set uses, after any stand-in for one that is not known.

        Parameters
        ----------
        detection
            The set of factors: ``"pif"``, ``"edr"`` or ``"none"``.

        Returns
        -------
        tuple of str
            The names of the attributes for distance, pairs and time, in that order. It is empty for ``"none"``.
        """
        if detection not in FACTOR_SETS:
            raise InputError(f"The detection factors are 'pif', 'edr' or 'none', not {detection!r}.")
        known = self.given()
        usable = {name: other for name, other in _STAND_INS.items() if name not in known and other in known}
        if known.keys().isdisjoint(_STAND_INS):
            usable = {}
        return tuple(usable.get(name, name) for name in FACTOR_SETS[detection])

    def bearing_on(self, detection: Detection) -> set[str]:
        """Name all the values that affect an estimate with a set of factors.

        Parameters
        ----------
        detection
            The set of factors: ``"pif"``, ``"edr"`` or ``"none"``.

        Returns
        -------
        set of str
            The names of the factors in use, of their bounds and spreads, and ``"stops"``.
        """
        used = self.in_use(detection)
        bounds = ("distance_lower_m", "distance_upper_m") if "distance_m" in used else ()
        return {*used, *bounds, *(_SPREADS[name] for name in used if name in _SPREADS), "stops"}

    def check(self, detection: Detection) -> None:
        """Raise an `InputError` if a set lacks one of its factors.

        Parameters
        ----------
        detection
            The set of factors: ``"pif"``, ``"edr"`` or ``"none"``.
        """
        if absent := [f"`{name}`" for name in self.in_use(detection) if getattr(self, name) is None]:
            other = ", or use `detection='pif'`" if detection == "edr" and self.distance_m else ""
            raise InputError(
                f"{self._whose} {detection} detection factors are incomplete; give {listing(absent)}, "
                f"or a `factors` table that has them{other}."
            )

    def warn_of_stand_ins(self, detection: Detection) -> None:
        """Warn wherever a Partners in Flight factor takes the place of a measured one that is not known.

        Parameters
        ----------
        detection
            The set of factors: ``"pif"``, ``"edr"`` or ``"none"``.
        """
        for wanted, used in zip(FACTOR_SETS[detection], self.in_use(detection), strict=True):
            if wanted != used:
                warn(
                    f"{self._whose} {FACTOR_NAMES[wanted]} is not known, so the traditional factor for "
                    f"{FACTOR_NAMES[used]} stands in; give `{wanted}` if you have it."
                )

    def point_values(self, detection: Detection) -> Corrections:
        """Give the three multipliers of a count at the factors' stated values, without their uncertainty.

        Parameters
        ----------
        detection
            The set of factors: ``"pif"``, ``"edr"`` or ``"none"``.

        Returns
        -------
        Corrections
            A named tuple of distance (1 over the km2 that a route surveys), pair and time. Its ``product`` is the birds
            per km2 for each bird counted on a route.
        """
        self.check(detection)
        if detection == "none":
            return Corrections(*np.ones(3))
        distance, _, timing = self.in_use(detection)
        time = self._value(timing) if timing == "time_factor" else 1 / self._value(timing)
        area = surveyed_area_km2(self._value(distance), self.stops)
        return Corrections(1 / area, np.array(self.pair_factor), np.array(time))

    def draws(self, detection: Detection, size: int, generator: np.random.Generator) -> Corrections:
        """Draw the three multipliers of a count at random, independently of each other.

        Parameters
        ----------
        detection
            The set of factors: ``"pif"``, ``"edr"`` or ``"none"``.
        size
            The number of draws.
        generator
            The source of random numbers, such as ``numpy.random.default_rng(1)``.

        Returns
        -------
        Corrections
            The named tuple of `point_values`, with an array of `size` draws for each multiplier.
        """
        self.check(detection)
        if detection == "none":
            return Corrections(*np.ones((3, size)))
        used = self.in_use(detection)
        spreads = [_SPREADS[name] for name in used if name in _SPREADS]
        if exact := [f"`{name}`" for name in spreads if getattr(self, name) is None]:
            warn(
                f"Without {listing(exact)}, part of the detection factors is taken as exact and intervals are narrower."
            )
        first, second, third = generator.uniform(1e-12, 1, (3, size))
        if "distance_m" in used:
            lower, upper = self.distance_bounds_m
            radius = lower + (upper - lower) * first
        else:
            radius = _bounded_normal(first, self._value("edr_m"), self._value("edr_sd_m"), 0, np.inf)
        if "time_factor" in used:
            time = self._value("time_factor") * np.exp(self._value("time_sdlog") * ndtri(second))
        else:
            time = 1 / _bounded_normal(second, self._value("availability"), self._value("availability_sd"), 0, 1)
        pair = _bounded_normal(third, self._value("pair_factor"), PAIR_SD, 1, 2)
        return Corrections(1 / surveyed_area_km2(radius, self.stops), pair, time)

    def sources(self, detection: Detection, corrections: Corrections) -> dict[str, Floats]:
        """Label draws of the multipliers with the factor that each comes from.

        Parameters
        ----------
        detection
            The set of factors: ``"pif"``, ``"edr"`` or ``"none"``.
        corrections
            The result of `draws` for the same set.

        Returns
        -------
        dict
            The draws of each multiplier in use, under a name such as ``"pair factor"``.
        """
        return dict(zip((FACTOR_NAMES[name] for name in self.in_use(detection)), corrections, strict=False))

    def describe(self, detection: Detection) -> str:
        """Say in words which factors are in use, and where each came from.

        Parameters
        ----------
        detection
            The set of factors: ``"pif"``, ``"edr"`` or ``"none"``.

        Returns
        -------
        str
            A phrase for a report.

        Examples
        --------
        >>> import birdpop_core as bp
        >>> bp.DetectionFactors(edr_m=98.3, pair_factor=2, time_factor=1.5).describe("edr")
        'detection radius 98.3 m, pair factor 2 and time of day 1.5, as given'
        """
        self.check(detection)
        if detection == "none":
            return "none, so totals are an index and not birds: the birds counted on a route, times km2"
        by_source: dict[str, list[str]] = {}
        for name in self.in_use(detection):
            value, origin = self._value(name), self._origin
            source = f"from {origin.name}" if origin and origin.values.get(name) == value else "as given"
            unit = " m" if name.endswith("_m") else ""
            by_source.setdefault(source, []).append(f"{FACTOR_NAMES[name]} {float(f'{value:.3g}'):g}{unit}")
        stops = [] if self.stops == STOPS_PER_ROUTE else [f"{self.stops} stops a route"]
        return "; ".join([*(f"{listing(words)}, {source}" for source, words in by_source.items()), *stops])

    def given(self) -> dict[str, float | str]:
        """Return a dict of the values that are known, by name."""
        return {name: value for name, value in vars(self).items() if value is not None and name != "_origin"}


def _bounded_normal(uniform: Floats, mean: float, sd: float, lower: float, upper: float) -> Floats:
    if sd == 0:
        return np.full_like(uniform, mean)
    below, above = ndtr((lower - mean) / sd), ndtr((upper - mean) / sd)
    return mean + sd * ndtri(below + (above - below) * uniform)
