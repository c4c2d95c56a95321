"""Sandwich variances for counts whose covariance is given (section 5.2.3)."""

import numpy as np

from birdpop_core.arrays import Floats
from birdpop_core.trends.trim.equations import Information, Surveys


def centred_design(surveys: Surveys, blocks: Information) -> Floats:
    """``B - F``, what each count adds to the profiled score, as sites by years by parameters.

    The rows of cells that were not surveyed are zero.
    """
    design = surveys.design
    shape = design.table.counts.shape
    rows = design.sums(surveys.cells, shape[0] * shape[1], surveys.slots, np.ones(len(surveys.cells)))
    rows[surveys.cells] -= blocks.shifts[surveys.sites]
    return rows.reshape(shape[0], shape[1], design.positions.size)


def propagate(surveys: Surveys, derivatives: Floats) -> Floats:
    """The covariance of statistics, from their derivatives as sites by years by statistics."""
    spread = np.asarray(surveys.design.table.covariance) @ derivatives
    return np.tensordot(derivatives, spread, axes=([0, 1], [0, 1]))


def score_covariance(surveys: Surveys, blocks: Information) -> Floats:
    """The covariance of the profiled score (equation 83)."""
    return propagate(surveys, centred_design(surveys, blocks))
