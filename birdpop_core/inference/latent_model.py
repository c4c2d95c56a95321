"""A latent Gaussian model of counts: a sparse design, and a normal prior made of terms with unknown scales.

``count ~ negative binomial(mean exp(design @ x + offset), phi)``, with variance ``mean + mean^2 / phi``. The prior of x
is the product over its terms of ``sd^-rank exp(-|rows @ x|^2 / (2 sd^2))``.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import digamma

from birdpop_core.arrays import Floats, Integers
from birdpop_core.inference.elimination import Elimination
from birdpop_core.inference.negative_binomial import log_rising

#: The scale of the counts' own scatter, ``1 / sqrt(phi)``.
NOISE = "noise"
#: The log density of a scale's logarithm, up to a constant.
LogPrior = Callable[[Floats], Floats]

#: Every unknown also has this sd, which keeps the sparse part of the precision definite where there are no data.
_VAGUE_SD = 1000.0


def half_student(width: float, power: float = 1) -> LogPrior:
    """The scale to this `power` is the positive half of Student's t on 3 degrees of freedom, times `width`."""
    return lambda log_sd: power * log_sd - 2 * np.log1p(np.exp(2 * power * log_sd) / (3 * width**2))


def half_normal(width: float) -> LogPrior:
    """The scale is the positive half of a normal with sd `width`."""
    return lambda log_sd: log_sd - np.exp(2 * log_sd) / (2 * width**2)


def gamma(shape: float, rate: float) -> LogPrior:
    """The scale has a gamma distribution."""
    return lambda log_sd: shape * log_sd - rate * np.exp(log_sd)


@dataclass(frozen=True)
class Scale:
    """An unknown standard deviation: its prior, and where the search for it starts."""

    prior: LogPrior
    start: float


@dataclass(frozen=True, eq=False)
class Term:
    """Combinations of the unknowns that are normal about 0, with the `sd` that is given or named.

    `rank` is the number of independent ones, if fewer than the rows. Rows that span many blocks, such as a mean over
    all strata, are `dense` and stay out of the sparse factor. Those may have an sd of 0, which is a constraint.
    """

    rows: sparse.csr_array
    sd: str | float
    rank: int | None = None
    dense: bool = False


class LatentModel:
    """The model, laid out for fitting. `blocks` labels the unknowns for `Elimination`; `start` meets the constraints.

    `scales` has one named `NOISE`, and one for each name in the `terms`. Their logarithms come in that order.
    """

    def __init__(
        self,
        counts: Floats,
        design: sparse.csr_array,
        terms: Sequence[Term],
        scales: Mapping[str, Scale],
        blocks: Integers,
        start: Floats,
        offset: Floats | float = 0,
    ) -> None:
        self.counts, self.design, self.offset, self.start = counts, design, offset, start
        self.scales, self.noise = dict(scales), list(scales).index(NOISE)
        terms = sorted([Term(sparse.eye_array(len(start), format="csr"), _VAGUE_SD), *terms], key=lambda one: one.dense)
        numbers = {name: number for number, name in enumerate(scales)}
        lengths = [term.rows.shape[0] for term in terms]
        own = [numbers[term.sd] if isinstance(term.sd, str) else len(scales) for term in terms]
        ranks = [term.rows.shape[0] if term.rank is None else term.rank for term in terms]
        self.ranks = np.bincount(own, ranks)[:-1]
        #: All terms' rows, and each one's scale. Those whose sd is fixed have a number past the last scale.
        self.rows, self.row_scale = sparse.vstack([term.rows for term in terms], format="csr"), np.repeat(own, lengths)
        self._fixed = np.repeat([1.0 if isinstance(term.sd, str) else term.sd for term in terms], lengths)
        self.sparse_count = sum(length for length, term in zip(lengths, terms, strict=True) if not term.dense)
        self.dense_rows = self.rows[self.sparse_count :]
        #: The rows that make up the sparse precision: the counts', and then the prior's.
        self.sparse_rows = sparse.vstack([design, self.rows[: self.sparse_count]], format="csr")
        self.elimination = Elimination(abs(self.sparse_rows).T.tocsr() @ abs(self.sparse_rows), blocks)
        self.products = self.elimination.products(self.sparse_rows)
        self._values, self._repeats = np.unique(counts[counts > 0], return_counts=True)

    def row_variances(self, log_scales: Floats) -> Floats:
        """The prior variance of each of `rows`."""
        return np.asarray((self._fixed * np.exp(np.append(log_scales, 0))[self.row_scale]) ** 2)

    def by_scale(self, amounts: Floats) -> Floats:
        """Amounts for each of `rows`, summed by their scale."""
        return np.asarray(np.bincount(self.row_scale, amounts), float)[:-1]

    def log_priors(self, log_scales: Floats) -> Floats:
        """The log prior of each scale's logarithm."""
        return np.array([scale.prior(value) for scale, value in zip(self.scales.values(), log_scales, strict=True)])

    def log_likelihood(self, predictor: Floats, phi: float) -> float:
        """The counts' log likelihood, less the sum of ``log(count!)``. It stays exact as phi grows."""
        with np.errstate(over="ignore"):
            rest = self.counts @ predictor - (self.counts + phi) @ np.log1p(np.exp(predictor) / phi)
        return float(self._repeats @ log_rising(self._values, phi) + rest)

    def rising_slope(self, phi: float) -> float:
        """The slope in log(phi) of the sum of ``log(Gamma(count + phi) / Gamma(phi))``."""
        return float(phi * self._repeats @ (digamma(self._values + phi) - digamma(phi)))
