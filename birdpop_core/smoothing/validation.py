"""Does the surface predict points that it has not seen better than one number does?"""

from dataclasses import dataclass

import numpy as np
from sklearn.base import clone

from birdpop_core.arrays import Floats
from birdpop_core.notices import recorded
from birdpop_core.progress import Progress, stage
from birdpop_core.smoothing.base import Smoother
from birdpop_core.smoothing.gaussian_process import GaussianProcessSmoother
from birdpop_core.smoothing.observations import common_mean
from birdpop_core.spatial.sphere import distinct_places

FOLDS = 5
_REFIT_UP_TO = 500


@dataclass(frozen=True)
class CrossValidation:
    """Root mean squared errors of the surface and of a constant, on points held out.

    ``improvement`` is ``1 - error / constant_error``. There is a ``pattern`` if the surface's gain
    in squared error is more than the standard error of that gain.
    """

    error: float
    constant_error: float
    improvement: float
    pattern: bool


def cross_validate(
    fitted: Smoother, degrees: Floats, values: Floats, se: Floats | None, *, seed: int, progress: Progress
) -> CrossValidation:
    """Five-fold cross-validation in which points at one place are held out together.

    Errors are weighted as in `common_mean`, whatever the smoother, so methods can be compared.
    """
    errors = np.zeros(len(values)) if se is None else se
    places, place = distinct_places(degrees)
    fold = np.random.default_rng(seed).permutation(len(places))[place] % FOLDS
    smoother = _for_refitting(fitted, len(places))
    smoothed, constant = np.empty((2, len(values)))
    for held in range(FOLDS):
        test, train = fold == held, fold != held
        part = stage(progress, held / FOLDS, (held + 1) / FOLDS)
        with recorded(quiet=True):
            smoother.fit(
                degrees[train],
                values[train],
                errors[train],
                progress=lambda share, _, part=part: part(share, "Cross-validating"),  # type: ignore[misc]
            )
        part(1, "Cross-validating")
        smoothed[test] = smoother.predict(degrees[test])
        constant[test] = common_mean(values[train], errors[train])[0]
    weights = common_mean(values, errors)[1]
    weights = weights / weights.sum()
    misses, constant_misses = weights * (values - smoothed) ** 2, weights * (values - constant) ** 2
    gains = np.bincount(place, constant_misses - misses)
    error, constant_error = float(np.sqrt(misses.sum())), float(np.sqrt(constant_misses.sum()))
    improvement = 1 - error / constant_error if constant_error > 0 else 0.0
    pattern = bool(gains.sum() > gains.std(ddof=1) * np.sqrt(len(gains)))
    return CrossValidation(error, constant_error, improvement, pattern)


def _for_refitting(fitted: Smoother, places: int) -> Smoother:
    """An unfitted copy. Four hyperparameters cannot overfit hundreds of places, so there they are kept."""
    smoother: Smoother = clone(fitted)
    if isinstance(fitted, GaussianProcessSmoother) and places > _REFIT_UP_TO and fitted.nugget_sd_ > 0:
        smoother.set_params(
            hyperparameters=fitted.hyperparameters_, exact_up_to=0 if fitted.knots_ else fitted.exact_up_to
        )
    return smoother
