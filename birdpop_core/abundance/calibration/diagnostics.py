"""How far a calibration leans on its assumptions and on a few routes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from birdpop_core.abundance.calibration.scaling import DRAWS, Method, Scaling, fit_scaling, points_for
from birdpop_core.inference.summaries import Estimate
from birdpop_core.notices import listing, warn
from birdpop_core.progress import Progress

LEAST_ROUTES = 5
NOTABLE_CHANGE = 0.2
NOTABLE_SLOPE = 0.15
_THRESHOLDS = np.array([0, 0.001, 0.01, 0.05, 0.1])
_MOST_DRIVERS = 5


@dataclass(frozen=True)
class Diagnostics:
    """Refits at other thresholds, and the slope on log abundance.

    Only the hierarchical total grows with sigma, so only it is refitted without the routes that drive sigma.
    """

    by_threshold: dict[float, Scaling]
    drivers: tuple[str, ...]
    without_drivers: Scaling | None
    slope: Estimate | None


def route_factors(scaling: Scaling) -> pd.DataFrame:
    """At the posterior mode: each route's factor ``exp(beta)``, and its share of ``sum((beta - mu)**2)``."""
    effects, probabilities = scaling.model.route_effects(scaling.mode[None])
    effect = (effects * probabilities).sum(axis=0)[0]
    squares = (effect - scaling.mode[0]) ** 2
    return pd.DataFrame({"route_factor": np.exp(effect), "sigma_share": squares / max(squares.sum(), 1e-300)})


def diagnose(
    candidates: pd.DataFrame,
    used: pd.DataFrame,
    surveys: pd.DataFrame,
    scaling: Scaling,
    *,
    method: Method,
    min_abundance: float,
    level: float,
    seed: int,
    progress: Progress,
) -> Diagnostics:
    """`candidates` are the routes with any abundance, and `used` those behind `scaling`, with their sigma_share."""

    def refit(routes: pd.DataFrame) -> Scaling | None:
        enough = len(routes) >= LEAST_ROUTES and routes["birds"].sum() > 0
        return fit_scaling(routes, surveys, seed, near=scaling) if enough else None

    # The thresholds suit eBird's units, in which routes average about 0.3; other units shift them by powers of ten.
    magnitude = 10.0 ** np.round(np.log10(candidates["relative_abundance"].mean() / 0.3))
    thresholds = sorted({min_abundance, *(float(f"{value:.3g}") for value in _THRESHOLDS * magnitude)})
    by_size: dict[int, Scaling | None] = {len(used): scaling}
    by_threshold = {}
    for done, threshold in enumerate(thresholds):
        progress(done / (len(thresholds) + 2), "Checking the calibration")
        routes = candidates[candidates["relative_abundance"] > threshold]
        if len(routes) not in by_size:
            by_size[len(routes)] = refit(routes)
        if found := by_size[len(routes)]:
            by_threshold[threshold] = found
    drivers = used.nlargest(int(np.clip(len(used) // 10, 1, _MOST_DRIVERS)), "sigma_share")
    without_drivers = refit(used.drop(drivers.index)) if method == "hierarchical" else None
    return Diagnostics(by_threshold, tuple(drivers["site"]), without_drivers, _slope(scaling, level, seed))


def _slope(scaling: Scaling, level: float, seed: int) -> Estimate | None:
    """The model with a free slope on log abundance. There is none to estimate if all routes are alike."""
    model = scaling.model
    if np.log(model.abundance).std() < 0.01:
        return None
    size = 2 * points_for(len(model.birds), rough=True)
    _, posterior = model.posterior(np.r_[scaling.mode, 0], size)
    return Estimate.from_draws(1 + posterior.points[posterior.resample(DRAWS, np.random.default_rng(seed)), 3], level)


def warn_of_disagreement(scaling: Scaling, method: Method) -> None:
    """Compare the hierarchical model, if it is in use, with the ratio before any detection factor, which they share."""
    excess = scaling.typical("hierarchical") / scaling.ratio
    if method == "hierarchical" and not 1 - NOTABLE_CHANGE < excess < 1 / (1 - NOTABLE_CHANGE):
        warn(
            f"The model and the ratio disagree: the model gives {excess:.3g} times the ratio's birds for the same "
            "detection factors. Its mean of a lognormal is fragile where routes differ widely; prefer "
            "`method='weighted'` or raise `min_abundance`."
        )


def warn_of_fragility(diagnostics: Diagnostics, scaling: Scaling, method: Method) -> None:
    """Say which checks move the result by a fifth or more, and whether counts are out of proportion to abundance."""
    changes = {
        at: refit.typical(method) / scaling.typical(method) - 1 for at, refit in diagnostics.by_threshold.items()
    }
    threshold = max(changes, key=lambda at: abs(changes[at]))
    if abs(changes[threshold]) >= NOTABLE_CHANGE:
        warn(f"The total is sensitive to `min_abundance`: at {threshold:g} it changes by {changes[threshold]:+.0%}.")
    if rest := diagnostics.without_drivers:
        change = rest.typical("hierarchical") / scaling.typical("hierarchical") - 1
        if abs(change) >= NOTABLE_CHANGE:
            before, after = (np.exp(np.median(fit.parameters[:, 1])) for fit in (scaling, rest))
            warn(
                f"Few routes drive sigma: without {listing(diagnostics.drivers)} it goes from {before:.2f} to "
                f"{after:.2f}, and the model's total changes by {change:+.0%}. Check their paths and counts."
            )
    slope = diagnostics.slope
    if slope and abs(slope.estimate - 1) >= NOTABLE_SLOPE and not slope.lower <= 1 <= slope.upper:
        sparse, dense = ("few", "many") if slope.estimate < 1 else ("many", "few")
        warn(
            f"Counts are not proportional to relative abundance: the slope on log abundance is {slope.estimate:.2f} "
            f"({slope.lower:.2f} to {slope.upper:.2f}), not 1. The map may put too {sparse} birds where the species "
            f"is scarce, and too {dense} where it is common."
        )
