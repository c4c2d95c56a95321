"""The four estimators of a series' trend and variances, and the options with which they are fitted."""

from dataclasses import dataclass

import numpy as np

from birdpop_core.arrays import Floats
from birdpop_core.errors import InputError
from birdpop_core.inference.summaries import tails
from birdpop_core.trends.growth.likelihood import Profile, Spectrum
from birdpop_core.trends.growth.search import best_share

FEWEST_REPLICATES, MOST_REPLICATES = 100, 100_000


@dataclass(frozen=True)
class Settings:
    """The options of `fit_growth`."""

    level: float
    negligible: float | None
    bootstrap: int
    seed: int

    def __post_init__(self) -> None:
        tails(self.level)
        if self.negligible is not None and not 0 < self.negligible < 100:
            raise InputError(f"`negligible` is percent a year, above 0 and below 100, not {self.negligible:g}.")
        if self.bootstrap and not FEWEST_REPLICATES <= self.bootstrap <= MOST_REPLICATES:
            raise InputError(
                f"`bootstrap` must be 0, or {FEWEST_REPLICATES} to {MOST_REPLICATES:,}, not {self.bootstrap}."
            )


@dataclass(frozen=True)
class Parameters:
    """One value a series, on the log scale: trend and process variance are per year."""

    trend: Floats
    se: Floats
    process_variance: Floats
    observation_variance: Floats


@dataclass(frozen=True)
class Model:
    """An estimator: its share of process noise, if that is fixed, and its likelihood."""

    name: str
    fixed_share: float | None = None
    restricted: bool = True

    def fit(self, spectrum: Spectrum) -> Parameters:
        """The estimates for every series; NaN where the likelihood has no maximum."""
        if self.fixed_share is None:
            share = best_share(spectrum, restricted=self.restricted)
        else:
            share = np.full(len(spectrum.step), self.fixed_share)
        profile = Profile(spectrum, share[:, None], restricted=self.restricted)
        scale = profile.scale[:, 0]
        return Parameters(
            trend=profile.trend[:, 0] / spectrum.step,
            se=np.sqrt(scale / profile.information[:, 0]) / spectrum.step,
            process_variance=scale * share / spectrum.step,
            observation_variance=scale * (1 - share),
        )

    def degrees_of_freedom(self, surveys: int) -> float:
        """Of Student's t for the trend. Infinite, which is the normal, for the EGSS model."""
        return np.inf if self.fixed_share is None else surveys - 2


RECOMMENDED = "egss-reml"
MODELS = (
    Model("egoe", fixed_share=0.0),
    Model("egpn", fixed_share=1.0),
    Model("egss-ml", restricted=False),
    Model(RECOMMENDED),
)
