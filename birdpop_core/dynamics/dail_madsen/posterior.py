"""The posterior density under each set of priors, in the coordinates in which it is searched and sampled."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import log_expit

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.dail_madsen.design import RATE_NAMES
from birdpop_core.dynamics.dail_madsen.model import REACH, Model
from birdpop_core.dynamics.dail_madsen.reparameterisation import EFFECTS, RATES, TURNOVER, Coordinates

LINK_SD = 10.0
EFFECT_SD = 2.5
_STEP = 1e-5


class Posterior(ABC):
    """A density, up to a constant, over *positions*: vectors that stand for the model's parameters one for one.

    `scales` are about the widths of the priors. No coordinate of a position is taken to be vaguer than that.
    """

    def __init__(self, model: Model, scales: Floats) -> None:
        self.model, self.scales = model, scales

    @abstractmethod
    def unpack(self, positions: Floats) -> tuple[Floats, Floats]:
        """For each row of positions, the model's parameters and the log density of the prior."""

    def log_density(self, position: Floats, reach: float = REACH) -> float:
        """-inf beyond the bound on abundance."""
        (parameters,), (prior,) = self.unpack(position[None])
        return self.model.log_likelihood(parameters, reach) + float(prior)

    def log_density_and_gradient(self, position: Floats) -> tuple[float, Floats]:
        """The same with its gradient, which means nothing where the density is -inf."""
        parameters, jacobian, prior, by_position = self.linearise(position)
        likelihood, by_parameter = self.model.log_likelihood_and_gradient(parameters)
        return likelihood + prior, by_parameter @ jacobian + by_position

    def linearise(self, position: Floats) -> tuple[Floats, Floats, float, Floats]:
        """The parameters and their Jacobian, and the log prior and its gradient, by central differences."""
        steps = _STEP * np.eye(len(position))
        values = np.column_stack(self.unpack(np.vstack([position, position + steps, position - steps])))
        if not np.isfinite(values).all():
            return np.zeros_like(position), np.eye(len(position)), -np.inf, np.zeros_like(position)
        slopes = np.subtract(*np.split(values[1:], 2)).T / (2 * _STEP)
        return values[0, :-1], slopes[:-1], float(values[0, -1]), slopes[-1]


class PaperPosterior(Posterior):
    """Every parameter is normal with variance 100, for one unit of its covariate. A position is the parameters."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, LINK_SD * np.append(np.ones(len(RATE_NAMES)), model.design.units))

    def unpack(self, positions: Floats) -> tuple[Floats, Floats]:
        return positions, -((positions / self.scales) ** 2).sum(axis=1) / 2


class NaturalPosterior(Posterior):
    """Priors that are vague on the natural scales. A position is the parameters. With p at the average bird counted::

        sqrt(lambda p) ~ half-Cauchy(1),    sqrt(gamma p) is flat,    phi ~ Beta(1/2, 1/2),
        p ~ Uniform(0, 1),    beta (1 - p) ~ Normal(0, EFFECT_SD^2)

    The likelihood levels off as gamma nears 0 and as phi or p nears 1. Priors that are vague on the link scale put much
    of their mass there, and more at p near 1 with every coefficient, so they carry a small survey off to those limits.
    """

    def __init__(self, model: Model) -> None:
        super().__init__(model, np.full(len(RATE_NAMES) + len(model.design.names), LINK_SD))
        self.coordinates = Coordinates(model.design)

    def position(self, parameters: Floats) -> Floats:
        """The position of one vector of parameters."""
        return parameters

    def unpack(self, positions: Floats) -> tuple[Floats, Floats]:
        log_lambda, log_gamma, logit_phi, _ = positions[:, RATES].T
        logit = self.coordinates.average_logit(positions)
        log_p, log_missed = log_expit(logit), log_expit(-logit)
        first, recruits = log_lambda + log_p, log_gamma + log_p
        rates = (first + recruits + log_expit(logit_phi) + log_expit(-logit_phi)) / 2 + log_expit(-first)
        scores = positions[:, EFFECTS] * np.exp(log_missed)[:, None] / EFFECT_SD
        effects = (log_missed[:, None] - scores**2 / 2).sum(axis=1)
        return positions, rates + log_p + log_missed + effects


class StraightPosterior(NaturalPosterior):
    """The same posterior over the positions of `Coordinates`, in which the trade-offs are nearly straight."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.scales[TURNOVER] *= self.coordinates.steps
        self.scales[EFFECTS] = EFFECT_SD

    def position(self, parameters: Floats) -> Floats:
        return self.coordinates.position(parameters)

    def unpack(self, positions: Floats) -> tuple[Floats, Floats]:
        with np.errstate(all="ignore"):
            parameters, log_jacobian = self.coordinates.unpack(positions)
            priors = super().unpack(parameters)[1] + log_jacobian
        return parameters, np.where(np.isfinite(priors), priors, -np.inf)
