"""Damped Newton steps to a maximum: each is cut to a longest length, and then shortened until it gains.

The curvature may be exact, taken from differences (`by_differences`), or learnt on the way (`maximise_by_bfgs`).
SciPy's optimisers cannot step back from a value of -inf, nor give the curvature at the top.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from birdpop_core.arrays import Floats

#: The gradient and the inverse of minus the Hessian. It is asked for only at the last position that was tried.
Derivatives = Callable[[], tuple[Floats, Any]]
#: The value at a position, and the way to its derivatives, which may cost much more.
Objective = Callable[[Floats], tuple[float, Derivatives]]
#: The values at rows of positions.
LogDensity = Callable[[Floats], Floats]

LONGEST_STEP = 2.0
#: What to add to a curvature that may be singular.
LEAST_CURVATURE = 1e-6


@dataclass(frozen=True, eq=False)
class Point:
    """A position with the value and gradient there. `covariance` is the inverse of minus the Hessian.

    That is an array, or anything else that can multiply a vector.
    """

    position: Floats
    value: float
    gradient: Floats
    covariance: Any

    @cached_property
    def step(self) -> Floats:
        """The way to the top, if the function were quadratic."""
        return np.asarray(self.covariance @ self.gradient)

    @property
    def shortfall(self) -> float:
        """The squared length of `step` in standard errors, which is twice the value that is left to gain."""
        return float(self.gradient @ self.step)


def largest(step: Floats) -> float:
    """The usual length of a step: its largest change."""
    return float(np.abs(step).max())


@dataclass(frozen=True, kw_only=True)
class Damping:
    """How long a step may be, by its `length`.

    The limit starts at `LONGEST_STEP`. After a step that fails it is that step's length over `shrink`, for so many
    `tries`; after one that gains, it grows by the factor `regrow`. A step is shortened along its line, or with
    `bend` turned toward the gradient (Levenberg), which suits a curvature that is nearly singular. A step that
    promises under `least_gain` ends the climb.
    """

    length: Callable[[Floats], float] = largest
    shrink: float = 2
    regrow: float = np.inf
    tries: int = 30
    most_steps: int = 200
    bend: bool = False
    least_gain: float = -np.inf

    def step(self, point: Point, longest: float) -> Floats:
        """The step from a point, within the limit."""
        step, added = point.step, LEAST_CURVATURE
        while self.bend and self.length(step) > longest:
            added *= 1.5
            stiffer = np.eye(len(step)) + (added - LEAST_CURVATURE) * point.covariance
            step = np.linalg.solve(stiffer, point.step).astype(float)
        return step * (longest / max(self.length(step), longest))


_HALVING = Damping()


def maximise(
    objective: Objective,
    start: Floats,
    *,
    stop: Callable[[Point], bool] | None = None,
    damping: Damping = _HALVING,
    trusted: float = 0,
    bounds: tuple[Floats | float, Floats | float] = (-np.inf, np.inf),
    on_step: Callable[[int], None] | None = None,
) -> Point:
    """Climb until `stop` holds, no step gains, or the steps run out. The caller judges the point that comes back.

    A step of length up to `trusted` is taken untested: near the top of a concave function its gain is lost in
    rounding. Positions are clipped to `bounds`. `on_step` is told how many steps have been taken.

    >>> def objective(x):
    ...     return float(3 * x[0] - np.exp(x[0])), lambda: (3 - np.exp(x), np.diag(np.exp(-x)))
    >>> top = maximise(objective, np.array([-20.0]), stop=lambda point: point.shortfall < 1e-12)
    >>> np.exp(top.position).round(5).tolist()
    [3.0]
    """

    def advance(point: Point, step: Floats) -> Point | None:
        position = np.clip(point.position + step, *bounds)
        value, derivatives = objective(position)
        gains = value > point.value or damping.length(step) <= trusted
        return Point(position, value, *derivatives()) if gains else None

    value, derivatives = objective(start)
    return _climb(Point(start, value, *derivatives()), advance, stop, damping, on_step)


def maximise_by_bfgs(
    value_and_gradient: Callable[[Floats], tuple[float, Floats]],
    start: Point,
    *,
    stop: Callable[[Point], bool],
    damping: Damping = _HALVING,
    on_step: Callable[[int], None] | None = None,
) -> Point:
    """`maximise` without a Hessian. The covariance of `start` is a guess, which each step's gradient improves."""

    def advance(point: Point, step: Floats) -> Point | None:
        value, gradient = value_and_gradient(point.position + step)
        # Near the top the slope is a surer guide than the value, which may carry the error of an approximation.
        flatter = value > point.value - 1e-3 and abs(gradient @ step) < 0.9 * point.gradient @ step
        if not (value > point.value or flatter):
            return None
        return Point(point.position + step, value, gradient, _updated(point, step, point.gradient - gradient))

    return _climb(start, advance, stop, damping, on_step)


def by_differences(log_density: LogDensity) -> Objective:
    """The objective of a smooth density of a few parameters, each of which has a scale of about 1 or less."""
    return lambda position: (float(log_density(position[None])[0]), partial(_differences, log_density, position))


def _climb(
    point: Point,
    advance: Callable[[Point, Floats], Point | None],
    stop: Callable[[Point], bool] | None,
    damping: Damping,
    on_step: Callable[[int], None] | None,
) -> Point:
    longest = LONGEST_STEP
    for taken in range(damping.most_steps):
        if on_step:
            on_step(taken)
        if stop and stop(point):
            break
        for _ in range(damping.tries):
            step = damping.step(point, longest)
            if point.gradient @ step < damping.least_gain:
                return point
            if higher := advance(point, step):
                break
            longest = damping.length(step) / damping.shrink
            if not longest > 0:
                return point
        else:
            break
        point, longest = higher, min(longest * damping.regrow, LONGEST_STEP)
    return point


def _updated(point: Point, step: Floats, fall: Floats) -> Floats:
    """The covariance after the gradient's `fall` over a step. Where the function is not concave, it only widens."""
    covariance, curvature = point.covariance, step @ fall
    if curvature <= 0:
        return np.asarray(covariance + 2 * np.outer(step, step) / (step @ np.linalg.solve(covariance, step)))
    across = np.eye(len(step)) - np.outer(step, fall) / curvature
    return np.asarray(across @ covariance @ across.T + np.outer(step, step) / curvature)


def _differences(log_density: LogDensity, position: Floats, step: float = 1e-2) -> tuple[Floats, Floats]:
    """Central differences along each axis, and along the sum of each pair of axes."""
    first, second = np.triu_indices(len(position))
    axes = np.eye(len(position))
    shifts = step * np.maximum(axes[first], axes[second])
    values = log_density(np.vstack([position, position + shifts, position - shifts]))
    ahead, behind = values[1:].reshape(2, -1)
    along = np.zeros_like(axes)
    along[first, second] = along[second, first] = (2 * values[0] - ahead - behind) / step**2
    own = np.diag(along)
    sizes, vectors = np.linalg.eigh(np.where(axes == 1, along, (along - own[:, None] - own) / 2))
    return (ahead - behind)[first == second] / (2 * step), vectors / np.maximum(sizes, 0.01) @ vectors.T
