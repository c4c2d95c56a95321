"""The normal approximation at the mode, bent along the axes on which the posterior is not normal.

A category of weather in which the species was never seen has a wall on one side and only the prior
on the other. So has recruitment near zero. No normal curve fits these.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.dail_madsen.mode import Mode
from birdpop_core.dynamics.dail_madsen.model import DRAW_REACH
from birdpop_core.dynamics.dail_madsen.posterior import Posterior
from birdpop_core.dynamics.dail_madsen.trade_off import ALONG, TradeOff, find_trade_off

NEARLY_NORMAL_SE = 0.2  # on the link scale
_SCORES = np.linspace(-3.5, 3.5, 29)
_SHARES = np.array([NormalDist().cdf(score) for score in _SCORES])
_DEEPEST_FALL = 9.0
_MOST_KNOTS = 14


@dataclass(frozen=True, eq=False)
class Proposal:
    """``centre + axes @ u`` moved to the `trade_off`. ``u[j]`` is linear between its `quantiles` at normal scores."""

    centre: Floats
    axes: Floats
    quantiles: Floats
    trade_off: TradeOff

    def transform(self, scores: Floats) -> tuple[Floats, Floats]:
        """The position at each row of normal scores, and the logarithm of the Jacobian up to a constant."""
        piece = np.clip(np.searchsorted(_SCORES, scores) - 1, 0, len(_SCORES) - 2)
        axis = np.arange(len(self.centre))
        slopes = (np.diff(self.quantiles) / np.diff(_SCORES))[axis, piece]
        along = self.quantiles[axis, piece] + slopes * (scores - _SCORES[piece])
        return self.trade_off.follow(self.centre + along @ self.axes.T), np.log(slopes).sum(axis=1)

    def widened(self, factor: Floats, times: float) -> Floats:
        """The Cholesky factor of scores that reach `times` as far along the trade-off as those of `factor`."""
        basis = np.linalg.qr(self.axes[ALONG].T)[0]
        wide = factor + (times - 1) * basis @ (basis.T @ factor)
        return np.linalg.cholesky(wide @ wide.T).astype(float)


def build_proposal(posterior: Posterior, mode: Mode, work_limit: float) -> Proposal:
    """The vaguest parameters come last in the Cholesky factor, so that their axes move little else."""
    se = np.sqrt(np.diag(mode.covariance))
    order = np.argsort(se, kind="stable")
    axes = np.empty_like(mode.covariance)
    axes[order] = np.linalg.cholesky(mode.covariance[np.ix_(order, order)])
    quantiles, trade_off = np.tile(_SCORES, (len(se), 1)), find_trade_off(posterior, mode)
    for axis in reversed(range(len(se))):
        if se[order[axis]] > NEARLY_NORMAL_SE and posterior.model.work < work_limit:
            quantiles[axis] = _profile_quantiles(posterior, mode, trade_off, axes[:, axis])
    return Proposal(mode.position, axes, quantiles, trade_off)


def _profile_quantiles(posterior: Posterior, mode: Mode, trade_off: TradeOff, axis: Floats) -> Floats:
    """Quantiles of the density along a line through the mode, interpolated in the root of its fall."""
    knots = [(0.0, 0.0), *_walk(posterior, mode, trade_off, axis, -1), *_walk(posterior, mode, trade_off, axis, 1)]
    positions, roots = np.array(sorted(knots)).T
    grid = np.interp(np.linspace(0, len(positions) - 1, 600), np.arange(len(positions)), positions)
    masses = np.exp(-(np.interp((grid[1:] + grid[:-1]) / 2, positions, roots) ** 2) / 2) * np.diff(grid)
    return np.asarray(np.interp(_SHARES, np.append(0, np.cumsum(masses)) / masses.sum(), grid))


def _walk(posterior: Posterior, mode: Mode, trade_off: TradeOff, axis: Floats, side: int) -> list[tuple[float, float]]:
    """Positions away from the mode with ``sqrt(2 * fall)`` at each, in steps that shorten at a wall."""
    knots, position, root, step = [], 0.0, 0.0, 0.7
    for _ in range(_MOST_KNOTS):
        point = trade_off.follow(mode.position + side * (position + step) * axis)
        fall = mode.log_density - posterior.log_density(point, DRAW_REACH)
        reached = float(np.sqrt(2 * np.clip(fall, 0, 100)))
        knots.append((side * (position + step), reached))
        if reached > root + 2:
            step /= 2.3
        elif fall > _DEEPEST_FALL:
            break
        else:
            position, root, step = position + step, reached, step * 1.2 / max(reached - root, 0.5)
    return knots
