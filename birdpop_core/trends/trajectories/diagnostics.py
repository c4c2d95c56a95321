"""Checks of a fit: zeros and dispersion against the model's predictions, and convergence."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from birdpop_core.inference.nested_laplace import Posterior
from birdpop_core.inference.summaries import Estimate

_REPLICATES, _AT_ONCE = 100, 25
#: A large survey shows any misfit, so one is a doubt only if it is also this large.
_ZEROS_APART, _DISPERSION_APART = 0.05, 1.25
_FEWEST_EFFECTIVE = 8


@dataclass(frozen=True)
class Checks:
    """The counts beside counts simulated from the fit.

    `zeros` is the share of surveys that found none. `dispersion` is the counts' deviance over that of the simulated
    ones, which is 1 for a model that fits. `effective_points` is what the weighted values of the scales were worth.
    """

    zeros: float
    zeros_predicted: Estimate
    dispersion: Estimate
    converged: bool
    effective_points: float | None

    @property
    def zeros_fit(self) -> bool:
        predicted = self.zeros_predicted
        return predicted.lower <= self.zeros <= predicted.upper or abs(self.zeros - predicted.estimate) < _ZEROS_APART

    @property
    def dispersion_fits(self) -> bool:
        """Counts that scatter less than the model's only make its intervals cautious."""
        return self.dispersion.lower <= 1 or self.dispersion.estimate < _DISPERSION_APART

    @property
    def settled(self) -> bool:
        return self.converged and (self.effective_points is None or self.effective_points >= _FEWEST_EFFECTIVE)

    def doubts(self, remedy: str = "Try the other `model`, or larger strata.") -> list[str]:
        """A sentence for each check that fails. The `remedy` is for a search that did not settle."""
        cause = (
            "Check that surveys that found none are in the table, as zeros."
            if self.zeros < self.zeros_predicted.estimate
            else "Check that surveys that did not take place are empty, not 0, and look for abandoned sites."
        )
        sentences = {
            "the search for the scales of variation did not settle, so the intervals may be wrong. "
            f"{remedy}": self.settled,
            f"{self.zeros:.0%} of the counts are zeros, but the model predicts {self.zeros_predicted.estimate:.0%}. "
            f"{cause}": self.zeros_fit,
            f"the counts scatter {self.dispersion.estimate:.2g} times as much as the model predicts, so the intervals "
            "may be too narrow. Look for flocks or mistyped counts.": self.dispersion_fits,
        }
        return [f"The fit is doubtful: {sentence}" for sentence, passed in sentences.items() if not passed]


def check(posterior: Posterior, random: np.random.Generator, tick: Callable[[], None]) -> Checks:
    """Simulate the surveys again, at the most probable scales."""
    fit = posterior.at_mode
    model, counts = fit.model, fit.model.counts[:, None]
    centre, zeros, ratios = fit.mode + fit.skew(fit.variances[0]), [], []

    def deviance(values: np.ndarray, means: np.ndarray) -> np.ndarray:
        own = values * np.log(np.maximum(values, 1e-300) / means)
        return np.asarray((own - (values + fit.phi) * np.log1p((values - means) / (means + fit.phi))).sum(axis=0))

    for _ in range(_REPLICATES // _AT_ONCE):
        tick()
        predictors = model.design @ (centre[:, None] + fit.covariance.draw(_AT_ONCE, random))
        means = np.exp((predictors + np.reshape(model.offset, (-1, 1))).clip(-30, 30))
        again = random.poisson(random.gamma(fit.phi, means / fit.phi).clip(max=1e15))
        zeros.append((again == 0).mean(axis=0))
        ratios.append(deviance(counts, means) / deviance(again, means))
    return Checks(
        float((counts == 0).mean()),
        Estimate.from_draws(zeros),
        Estimate.from_draws(ratios),
        posterior.converged,
        posterior.effective,
    )
