"""The route jackknife, every replicate solved to convergence.

Taking a route out changes only weights: its own becomes 0 and those of its degree block rise. So
the replicates start from the full fit and step together with its Hessian, two matrix products a
step. The few that this does not settle, or that change which years are linked, are solved singly.
"""

import numpy as np

from birdpop_core.arrays import Floats, Integers
from birdpop_core.progress import Progress, no_progress
from birdpop_core.trends.ml_index.model import TOLERANCE, Totals, YearModel

BATCH = 64
SHARED_STEPS = 40


def replicate_weights(weights: Floats, degree_block: Integers, routes: Integers) -> Floats:
    """Routes x replicates: ``A_h / n_h`` afresh, with each of ``routes`` taken out in turn.

    >>> replicate_weights(np.array([3.0, 3.0, 5.0]), np.array([0, 0, 1]), np.array([0, 2])).tolist()
    [[0.0, 3.0], [6.0, 3.0], [5.0, 0.0]]
    """
    sharing = np.bincount(degree_block)[degree_block[routes]]
    neighbour = degree_block[:, None] == degree_block[routes]
    changed = weights[:, None] * np.where(neighbour, sharing / np.maximum(sharing - 1, 1), 1)
    changed[routes, np.arange(len(routes))] = 0
    return changed


def replicate_indices(
    model: YearModel, effects: Floats, weights: Floats, degree_block: Integers, progress: Progress = no_progress
) -> Floats:
    """Years x routes: the annual indices without each route, given the full fit's ``effects``."""
    routes, years, _ = model.runs.shape
    indices = np.empty((years, routes))
    pivotal = model.runs.pivotal_routes()
    inverse = model.inverse_information(effects, model.totals(weights[:, None]))
    ordinary = np.flatnonzero(~pivotal)
    for first in range(0, len(ordinary), BATCH):
        progress(first / routes, "Leaving out each route in turn")
        batch = ordinary[first : first + BATCH]
        changed = replicate_weights(weights, degree_block, batch)
        solved, settled = _step_together(model, effects, inverse, model.totals(changed))
        for fit in np.flatnonzero(~settled):
            solved[:, [fit]] = model.solve(changed[:, [fit]], effects)
        indices[:, batch] = model.indices(solved, changed)
    for done, route in enumerate(np.flatnonzero(pivotal).tolist(), start=len(ordinary)):
        progress(done / routes, "Leaving out each route in turn")
        changed = replicate_weights(weights, degree_block, np.array([route]))
        indices[:, [route]] = _refit_without(model, effects, route, changed)
    return indices


def _step_together(model: YearModel, start: Floats, inverse: Floats, totals: Totals) -> tuple[Floats, np.ndarray]:
    """Newton steps with a fixed Hessian: the effects, and which replicates reached their root.

    A replicate is given up as soon as a step fails to halve, so the last step bounds its error.
    """
    fits = totals.years.shape[1]
    effects = np.repeat(start, fits, axis=1)
    last_step = np.full(fits, 2.0)
    active = np.arange(fits)
    for _ in range(SHARED_STEPS):
        step = inverse @ model.score(effects[:, active], totals)
        size = np.abs(step).max(axis=0)
        going = (size < last_step[active] / 2) & (size >= TOLERANCE)
        effects[:, active] += step
        last_step[active] = size
        if not going.any():
            break
        if not going.all():
            active, totals = active[going], totals.select(going)
    return effects, last_step < TOLERANCE


def _refit_without(model: YearModel, effects: Floats, route: int, weights: Floats) -> Floats:
    start = np.zeros((model.runs.shape[1], 1))
    start[model.runs.linked_years] = effects
    smaller = YearModel(model.runs.without(route))
    return smaller.indices(smaller.solve(weights, start[smaller.runs.linked_years]), weights)


def jackknife_se(replicates: Floats) -> float:
    """``sqrt((n - 1) / n * sum((x - mean(x))**2))``; NaN if a replicate is, or with only one.

    >>> jackknife_se(np.array([1.0, 3.0]))
    1.0
    """
    if len(replicates) < 2:
        return float("nan")
    return float(np.sqrt((len(replicates) - 1) * replicates.var()))


def jackknife_covariance(replicates: Floats, se: Floats) -> Floats:
    """The years' own standard errors, joined by the correlations of all replicates. One that is NaN adds nothing."""
    known = ~np.isnan(replicates)
    means = np.nansum(replicates, axis=1) / np.maximum(known.sum(axis=1), 1)
    deviations = np.where(known, replicates - means[:, None], 0)
    scaled = deviations * (se / np.maximum(np.linalg.norm(deviations, axis=1), 1e-300))[:, None]
    return scaled @ scaled.T
