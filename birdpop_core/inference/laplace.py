"""Laplace's approximation to the posterior of a `LatentModel`'s unknowns, given its scales.

It also gives the likelihood of those scales, with its exact gradient and its average information.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import expit

from birdpop_core.arrays import Floats
from birdpop_core.inference.latent_model import LatentModel
from birdpop_core.inference.newton import Damping, Derivatives, maximise
from birdpop_core.inference.sparse_cholesky import SparseCholesky


class Covariance:
    """The inverse of the precision ``sparse + C' V^-1 C``, with C the dense rows and V their prior variances.

    It is ``S - S C' (V + C S C')^-1 C S``, where S inverts the sparse part. That holds for a constraint too.
    """

    def __init__(self, model: LatentModel, weights: Floats, variances: Floats) -> None:
        self._model, self._variances = model, variances[model.sparse_count :]
        entries = np.r_[weights, 1 / variances[: model.sparse_count]] @ model.products
        self._factor = SparseCholesky(model.elimination, entries)
        reach = self._factor.solve(model.dense_rows.T.toarray(order="C"))
        root = np.linalg.cholesky(model.dense_rows @ reach + np.diag(self._variances))
        self._whitening = np.linalg.inv(root)
        self._lost = reach @ self._whitening.T
        #: Of the precision, less ``log |V^-1|``, which is infinite for a constraint.
        self.log_determinant = self._factor.log_determinant + 2 * np.log(root.diagonal()).sum()

    def __matmul__(self, right: Floats) -> Floats:
        return np.asarray(self._factor.solve(right) - self._lost @ (self._lost.T @ right))

    def draw(self, size: int, random: np.random.Generator) -> Floats:
        """Columns that are normal about 0 with this covariance."""
        free = self._factor.draw(random.standard_normal((len(self._lost), size)))
        noise = np.sqrt(self._variances)[:, None] * random.standard_normal((len(self._variances), size))
        return np.asarray(free - self._lost @ (self._whitening @ (self._model.dense_rows @ free + noise)))

    def row_variances(self) -> tuple[Floats, Floats]:
        """The posterior variance of each count's linear predictor, and of each of the prior's rows."""
        model, own = self._model, self._variances
        free = model.elimination.variances(model.products, self._factor.inverse_entries())
        lost = model.sparse_rows @ self._lost
        variances = np.r_[free - np.einsum("ij,ij->i", lost, lost), own - own**2 * (self._whitening**2).sum(axis=0)]
        return variances[: len(model.counts)], variances[len(model.counts) :]


@dataclass(frozen=True, eq=False)
class ScaleSlopes:
    """The log likelihood of the log scales, near one point.

    `squares` is each scale's sum of squared standardised effects. `drift` is how the unknowns' mode moves with them.
    """

    gradient: Floats
    information: Floats
    squares: Floats
    drift: Floats


class Laplace:
    """The normal approximation at the mode, which is sought from `start` until under `tolerance` is left to gain.

    `log_likelihood` is that of the `log_scales`, up to a constant. `tick` is called before each factorisation.
    """

    def __init__(
        self, model: LatentModel, log_scales: Floats, start: Floats, tolerance: float, tick: Callable[[], None]
    ) -> None:
        self.model, self.log_scales, self.phi = model, log_scales, float(np.exp(-2 * log_scales[model.noise]))
        variances = model.row_variances(log_scales)
        self._precisions = np.divide(1, variances, out=np.zeros_like(variances), where=variances > 0)

        def objective(unknowns: Floats) -> tuple[float, Derivatives]:
            predictor, effects = model.design @ unknowns + model.offset, model.rows @ unknowns

            def derivatives() -> tuple[Floats, Covariance]:
                tick()
                self._set_predictor(predictor)
                gradient = self._scores @ model.design - (self._precisions * effects) @ model.rows
                return gradient, Covariance(model, self.weights, variances)

            return model.log_likelihood(predictor, self.phi) - self._precisions @ effects**2 / 2, derivatives

        top = maximise(objective, start, stop=lambda point: point.shortfall < tolerance, damping=Damping(most_steps=60))
        self.converged, self.covariance = top.shortfall < tolerance, top.covariance
        self.mode = top.position + top.step * self.converged
        self._set_predictor(model.design @ self.mode + model.offset)
        dense = np.bincount(model.row_scale[model.sparse_count :], minlength=len(log_scales) + 1)[:-1]
        normalising = (model.ranks - dense) @ log_scales + self.covariance.log_determinant / 2
        self.log_likelihood = top.value + top.shortfall / 2 - normalising

    def _set_predictor(self, predictor: Floats) -> None:
        """Each count's share ``mean / (mean + phi)``, its score, and minus its second derivative."""
        self._odds = predictor - np.log(self.phi)
        self._shares, trials = expit(self._odds), self.model.counts + self.phi
        self._scores = self.model.counts - trials * self._shares
        self.weights = trials * self._shares * (1 - self._shares)

    @cached_property
    def variances(self) -> tuple[Floats, Floats]:
        """`Covariance.row_variances`, which cost about two factorisations."""
        return self.covariance.row_variances()

    def skew(self, predictor_variances: Floats) -> Floats:
        """How far the posterior mean lies from the mode, by the likelihood's third derivatives.

        It matters where counts are mostly zeros.
        """
        third = -self.weights * (1 - 2 * self._shares)
        return np.asarray(self.covariance @ ((third * predictor_variances / 2) @ self.model.design))

    def slopes(self) -> ScaleSlopes:
        """The gradient allows for the change of the curvature as the mode moves, which comes to ``skew @ pulls``."""
        model, phi, shares, scores, weights = self.model, self.phi, self._shares, self._scores, self.weights
        of_predictors, of_rows = self.variances
        effects = model.rows @ self.mode
        squares = model.by_scale(self._precisions * effects**2)
        gradient = squares + model.by_scale(self._precisions * of_rows) - model.ranks
        own_information = 2 * squares
        # Each column of pulls is the slope, in one log scale, of the gradient in the unknowns.
        places = np.arange(len(effects)), model.row_scale
        pulls = (model.rows.T @ sparse.csr_array((2 * self._precisions * effects, places))).toarray()[:, :-1]

        pulls[:, model.noise] = (-2 * shares * scores) @ model.design
        by_phi = model.rising_slope(phi) - phi * np.logaddexp(0, self._odds).sum() - scores.sum()
        by_phi -= of_predictors @ (phi * shares * (1 - shares) - weights * (1 - 2 * shares)) / 2
        pearson = scores**2 / np.maximum(weights, 1e-300)
        gradient[model.noise], squares[model.noise] = -2 * by_phi, shares @ pearson
        own_information[model.noise] = 2 * shares**2 @ pearson

        drift = self.covariance @ np.ascontiguousarray(pulls)
        information = np.diag(own_information) - pulls.T @ drift / 2
        return ScaleSlopes(gradient + self.skew(of_predictors) @ pulls, information, squares, drift)
