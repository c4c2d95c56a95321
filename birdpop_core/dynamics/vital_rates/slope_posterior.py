"""The posterior of random slopes with known errors, by quadrature over the two spreads.

Given the sds of the intercepts and of the slopes between groups, everything else is normal. Each
slope's posterior is therefore a mixture of normals, one for each node of a grid of the two sds.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize.elementwise import find_root
from scipy.special import chdtrc, ndtr, ndtri

from birdpop_core.arrays import Floats, Integers

FEWEST_TO_POOL = 3
"""With flat priors on the spreads, fewer groups have no proper posterior."""

_NODES = 33
_NEGLIGIBLE_LOG_DENSITY = 11
_NUMBERS_AT_ONCE = 500_000


@dataclass(frozen=True)
class GroupLines:
    """Each group's weighted least-squares line, and the precision matrix P of its intercept and slope.

    ``weight``, ``cross`` and ``square`` are the sums of w, w t and w t^2, with ``w = 1 / sd^2``.
    """

    intercept: Floats
    slope: Floats
    weight: Floats
    cross: Floats
    square: Floats
    determinant: Floats
    chi_square: float
    df: int

    @classmethod
    def fit(cls, group: NDArray[np.intp], time: Floats, value: Floats, sd: Floats) -> GroupLines:
        """A group with one year gets slope 0, which its singular P makes harmless."""
        precision, several = sd**-2.0, np.bincount(group) > 1

        def total(amounts: Floats | float) -> Floats:
            return np.asarray(np.bincount(group, precision * amounts), dtype=np.float64)

        weight = total(1.0)
        middle, mean = total(time) / weight, total(value) / weight
        centred, deviation = time - middle[group], value - mean[group]
        spread = total(centred**2) * several
        slope = np.divide(total(centred * deviation), spread, out=np.zeros_like(spread), where=several)
        chi_square = float(total((deviation - slope[group] * centred) ** 2).sum())
        df = int(len(group) - len(weight) - several.sum())
        return cls(mean - slope * middle, slope, weight, total(time), total(time**2), weight * spread, chi_square, df)

    @property
    def dispersion(self) -> float | None:
        """Chi-square over its degrees of freedom, if there are any."""
        return self.chi_square / self.df if self.df else None

    @property
    def misfit_is_clear(self) -> bool:
        """Whether chance would give so much scatter less than once in a hundred times."""
        return bool(chdtrc(self.df, self.chi_square) < 0.01)


@dataclass(frozen=True)
class NormalMixtures:
    """One mixture a column: ``means`` and ``sds`` have a row for each of the ``weights``."""

    weights: Floats
    means: Floats
    sds: Floats

    def moments(self) -> tuple[Floats, Floats]:
        """Each mixture's mean and standard deviation."""
        mean = self.weights @ self.means
        return mean, np.sqrt(self.weights @ (self.sds**2 + (self.means - mean) ** 2))

    def quantile(self, share: float) -> Floats:
        """Each mixture's quantile, which lies among those of its parts."""

        def excess(at: Floats, column: Integers) -> Floats:
            return np.asarray(self.weights @ ndtr((at - self.means[:, column]) / self.sds[:, column]) - share)

        own, margin = self.means + ndtri(share) * self.sds, 1e-3 * self.sds.min(axis=0)
        bracket = own.min(axis=0) - margin, own.max(axis=0) + margin
        return np.asarray(find_root(excess, bracket, args=(np.arange(own.shape[1]),), tolerances={"fatol": 1e-10}).x)


@dataclass(frozen=True)
class SlopePosterior:
    """The groups' slopes, the grand slope, and the median of the slopes' spread."""

    slopes: NormalMixtures
    grand: NormalMixtures
    spread: float | None


def separate_slopes(lines: GroupLines) -> SlopePosterior:
    """Each group's own slope, and their plain mean."""
    variance, one = lines.weight / lines.determinant, np.ones(1)
    grand = NormalMixtures(one, np.array([[lines.slope.mean()]]), np.array([[np.sqrt(variance.sum()) / len(variance)]]))
    return SlopePosterior(NormalMixtures(one, lines.slope[None], np.sqrt(variance)[None]), grand, None)


def pooled_slopes(lines: GroupLines) -> SlopePosterior:
    """The posterior under equations 13 to 16 of Leroy and others, with flat priors."""
    axes, log_density = _grid_of_spreads(lines)
    weights = np.exp(log_density - log_density.max())
    weights /= weights.sum()
    by_spread = weights.sum(axis=0)
    spread = float(np.exp(np.interp(0.5, np.cumsum(by_spread) - by_spread / 2, axes[1])))
    used = log_density > log_density.max() - _NEGLIGIBLE_LOG_DENSITY
    given = _GivenSpreads(lines, np.stack(np.meshgrid(*axes, indexing="ij"))[:, used])
    weights = weights[used] / weights[used].sum()
    return SlopePosterior(NormalMixtures(weights, *given.slopes()), NormalMixtures(weights, *given.grand()), spread)


class _GivenSpreads:
    """The normal model at each column of log sds (intercepts, slopes). Arrays are nodes by groups.

    With T the diagonal matrix of the two variances, a group's own line tells of the grand means with
    precision ``M = (I + P T)^-1 P``. They are thus a weighted mean, with covariance ``(sum M)^-1``.
    """

    def __init__(self, lines: GroupLines, log_sds: Floats) -> None:
        self.log_sds = log_sds
        of_intercepts, self.of_slopes = np.exp(2 * log_sds)[..., None]
        partial = 1 + of_intercepts * lines.weight
        slope_part = lines.square + of_intercepts * lines.determinant
        self.scale = partial + self.of_slopes * slope_part
        self.kept = partial / self.scale
        cross = lines.cross / self.scale
        intercept_part = lines.weight + self.of_slopes * lines.determinant
        self.precision = np.array([[intercept_part / self.scale, cross], [cross, slope_part / self.scale]])
        own = np.array([lines.intercept, lines.slope])
        self.covariance = np.linalg.inv(self.precision.sum(axis=3).transpose(2, 0, 1))
        self.means = np.einsum("nab,nb->an", self.covariance, np.einsum("abng,bg->na", self.precision, own))
        self.deviation = own[:, None] - self.means[..., None]
        self.pull = np.einsum("abng,bng->ang", self.precision, self.deviation)

    def log_density(self) -> Floats:
        """The log posterior of the log sds: the last term carries the flat prior on the sds themselves."""
        misfit = np.einsum("ang,ang->n", self.deviation, self.pull)
        deviance = np.log(self.scale).sum(axis=1) + misfit - np.linalg.slogdet(self.covariance)[1]
        return np.asarray(self.log_sds.sum(axis=0) - deviance / 2)

    def grand(self) -> tuple[Floats, Floats]:
        """Mean and sd of the grand slope."""
        return self.means[1][:, None], np.sqrt(self.covariance[:, 1, 1:])

    def slopes(self) -> tuple[Floats, Floats]:
        """Mean and sd of each slope, with the uncertainty of the grand means carried through."""
        reliance = np.array([-self.of_slopes * self.precision[0, 1], self.kept])
        carried = np.einsum("ang,nab,bng->ng", reliance, self.covariance, reliance)
        return self.means[1][:, None] + self.of_slopes * self.pull[1], np.sqrt(self.of_slopes * self.kept + carried)


def _grid_of_spreads(lines: GroupLines) -> tuple[Floats, Floats]:
    """Two axes of log sds, narrowed until they just hold the posterior, and its log density on them."""
    sloped = lines.determinant > 0
    errors = np.sqrt(np.array([lines.square, lines.weight])[:, sloped] / lines.determinant[sloped])
    widest = errors.max(axis=1) + np.array([np.ptp(lines.intercept), np.ptp(lines.slope[sloped])])
    smallest = np.array([lines.weight.max(), lines.square.max()]) ** -0.5
    ends = np.column_stack([np.log(smallest) - _NEGLIGIBLE_LOG_DENSITY, np.log(widest) + _NEGLIGIBLE_LOG_DENSITY])
    while True:
        axes = np.linspace(ends[:, 0], ends[:, 1], _NODES, axis=1)
        nodes = np.stack(np.meshgrid(*axes, indexing="ij")).reshape(2, -1)
        parts = np.array_split(nodes, min(1 + nodes.size * len(lines.slope) // _NUMBERS_AT_ONCE, _NODES**2), axis=1)
        log_density = np.concatenate([_GivenSpreads(lines, part).log_density() for part in parts]).reshape(_NODES, -1)
        held = np.argwhere(log_density > log_density.max() - _NEGLIGIBLE_LOG_DENSITY)
        box = np.clip(np.column_stack([held.min(axis=0) - 1, held.max(axis=0) + 1]), 0, _NODES - 1)
        if np.ptp(box, axis=1).min() > 0.7 * _NODES:
            return axes, log_density
        ends = np.take_along_axis(axes, box, axis=1)
