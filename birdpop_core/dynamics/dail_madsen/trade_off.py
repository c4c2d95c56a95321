"""The curve along which survival and detection trade off against the other parameters.

Counts fix products such as ``lambda p`` far better than their factors. With many birds and few sites the posterior lies
so close to this curve that a straight proposal soon leaves it, and then gives narrow intervals with even weights.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.dail_madsen.design import RATE_NAMES
from birdpop_core.dynamics.dail_madsen.mode import Mode
from birdpop_core.dynamics.dail_madsen.model import DRAW_REACH
from birdpop_core.dynamics.dail_madsen.posterior import Posterior

ALONG = [RATE_NAMES.index("logit_phi"), RATE_NAMES.index("logit_p")]
_PROBES = np.array([[1, 0], [0, 1], [0.5**0.5, 0.5**0.5]])  # in standard errors
_LEAST_GAIN = 0.5  # in the log density, two standard errors out


@dataclass(frozen=True, eq=False)
class TradeOff:
    """A shift of the other coordinates that is quadratic in those of survival and detection, so its Jacobian is 1."""

    centre: Floats
    whitening: Floats
    shifts: Floats

    def follow(self, positions: Floats) -> Floats:
        """A position, or rows of them, moved from the straight line to the curve."""
        return np.asarray(positions + _squares((positions - self.centre)[..., ALONG] @ self.whitening) @ self.shifts)


def find_trade_off(posterior: Posterior, mode: Mode) -> TradeOff:
    """Take the shifts from Newton steps back to the curve. It stays straight unless that is clearly worse."""
    centre, covariance = mode.position, mode.covariance
    whitening = np.linalg.inv(np.linalg.cholesky(covariance[np.ix_(ALONG, ALONG)])).T
    axes = covariance[:, ALONG] @ whitening
    across = covariance - axes @ axes.T
    across[ALONG] = 0
    steps = _PROBES @ axes.T
    straight = TradeOff(centre, whitening, np.zeros_like(steps))
    values, gradients = zip(
        *(posterior.log_density_and_gradient(centre + step) for step in (*steps, *-steps)), strict=True
    )
    if not np.isfinite(values).all():
        return straight
    offsets = np.reshape(gradients, (2, *steps.shape)).mean(axis=0) @ across.T
    curved = TradeOff(centre, whitening, np.linalg.solve(_squares(_PROBES), offsets))
    far = centre + 2 * np.vstack([steps, -steps])
    before, after = (
        np.median([posterior.log_density(row, DRAW_REACH) for row in one.follow(far)]) for one in (straight, curved)
    )
    return curved if after > before + _LEAST_GAIN else straight


def _squares(scores: Floats) -> Floats:
    return np.asarray(scores[..., [0, 1, 0]] * scores[..., [0, 1, 1]])
