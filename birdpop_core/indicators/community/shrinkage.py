"""Smooth trajectories of many species, each drawn toward the mean of its group as far as it is poorly known.

``log index = level + curve @ (group's mean + species' deviation) + error + fluctuation``

The curve is a line and the slowest waves of a smoothing spline. The deviations are normal, with scales that differ
among species, and the groups' means vary in the same way around that of all species. Every scale is judged on a grid by
its marginal likelihood, so all else is Gaussian and needs no sampler.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_softmax, logsumexp, softmax

from birdpop_core.arrays import Floats, Integers
from birdpop_core.indicators.species_series import SpeciesSeries

#: The sd of a deviation's slope, and of its second differences.
_SLOPE_SDS, _BEND_SDS = np.geomspace(0.004, 0.15, 12), np.geomspace(0.0003, 0.03, 5)
#: The correlation of one year's error with the next's, and the sd of fluctuations that last a year.
_PERSISTENCE, _FLUCTUATIONS = (0, 0.5, 0.8, 0.95), (0.01, 0.03, 0.07, 0.15, 0.3, 0.6)
#: The sd among groups' means, over that among species.
_GROUP_SHARES = np.geomspace(0.125, 2, 9)
#: On the log scale, how far a species' sd of slope strays from its group's, and a group's from that of all.
_STRAY = 0.5
_USUAL_SLOPE_SD, _WIDE_SLOPE_SD, _LEVEL_VARIANCE = 0.02, 0.05, 100.0
_YEARS_A_WAVE, _MOST_WAVES, _ROUNDS, _PRIOR_SPECIES = 4, 15, 10, 5


class _Evidence(NamedTuple):
    """Log likelihoods ``pull @ b - b @ precision @ b / 2`` of coefficients b. There may be leading axes."""

    precision: Floats
    pull: Floats

    def beyond(self, mean: Floats) -> Floats:
        """The pull on the coefficients' deviation from a `mean`."""
        return np.asarray(self.pull - self.precision @ mean)

    def covariances(self, variances: Floats) -> tuple[Floats, Floats]:
        """Under each row of prior `variances`: the posterior covariance, and its log determinant over the prior's."""
        found = np.linalg.inv(self.precision[..., None, :, :] + np.eye(variances.shape[1]) / variances[:, None])
        return np.asarray(found), np.linalg.slogdet(found)[1] - np.log(variances).sum(axis=1)

    def marginal(self, mean: Floats, covariances: Floats, determinants: Floats) -> Floats:
        """The log marginal likelihood under each of those priors, up to a constant."""
        pull = self.beyond(mean)[..., None, :, None]
        return np.asarray(determinants + (pull * (covariances @ pull)).sum(axis=(-2, -1))) / 2


class _Pool(NamedTuple):
    """Some species together: their `evidence` on their mean, each one's `chances` of each scale, and the usual ones."""

    evidence: _Evidence
    mean: Floats
    covariance: Floats
    chances: Floats
    slope_sd: float
    bend_shares: Floats


@dataclass(frozen=True, eq=False)
class Shrinkage:
    """The fitted model, from which each species' trajectory is drawn."""

    _curve: Floats
    _evidence: _Evidence
    _covariances: Floats
    #: For each species: its group's pool, its row in that, and draws of the group's mean.
    _members: Mapping[int, tuple[_Pool, int, Floats]]
    #: The positions of each series' first and last year.
    _spans: Integers

    @classmethod
    def fitted(
        cls,
        series: Sequence[SpeciesSeries],
        groups: Sequence[str],
        years: range,
        draws: int,
        random: np.random.Generator,
    ) -> Shrinkage:
        """`groups` has each series' group."""
        curve = _curve(len(years))
        evidence = _Evidence(*map(np.array, zip(*(_evidence_of(one, curve, years) for one in series), strict=True)))
        size, zero = curve.shape[1], np.zeros(curve.shape[1])
        covariances, determinants = evidence.covariances(_variances(_SLOPE_SDS, _BEND_SDS, size))

        def pool(rows: Integers, mean: Floats, variances: Floats, slope_sd: float, bend_shares: Floats) -> _Pool:
            own = _Evidence(evidence.precision[rows], evidence.pull[rows])
            return _pooled(own, covariances[rows], determinants[rows], mean, variances, slope_sd, bend_shares)

        wide, even = _variances([_WIDE_SLOPE_SD], _BEND_SDS[2:3], size)[0], np.full(len(_BEND_SDS), 1 / len(_BEND_SDS))
        whole = pool(np.arange(len(series)), zero, wide, _USUAL_SLOPE_SD, even)
        members = [np.flatnonzero(np.array(groups) == name) for name in dict.fromkeys(groups)]
        pools = [whole]
        if len(members) > 1:
            usual = _usual_variances(whole)
            pools = [pool(rows, whole.mean, usual, whole.slope_sd, whole.bend_shares) for rows in members]
            apart = _between_groups(pools, whole.mean, usual)
            pools = [pool(rows, whole.mean, apart, whole.slope_sd, whole.bend_shares) for rows in members]
        found: dict[int, tuple[_Pool, int, Floats]] = {}
        centre = random.multivariate_normal(zero, whole.covariance, draws, method="eigh") * (len(members) > 1)
        for rows, one in zip(members, pools, strict=True):
            means = random.multivariate_normal(one.mean, one.covariance, draws, method="eigh")
            # What a group takes from the mean of all species is as uncertain as that mean.
            means += centre - centre @ one.evidence.precision @ one.covariance
            found |= {int(row): (one, place, means) for place, row in enumerate(rows)}
        spans = np.array([one.years[[0, -1]] for one in series]) - years[0]
        return cls(curve, evidence, covariances, found, spans)

    def log_draws(self, row: int, random: np.random.Generator) -> Floats:
        """A species' smooth, by year and draw, at any level. Beyond its series it is as a new member of its group."""
        pool, place, means = self._members[row]
        chosen = random.choice(pool.chances.shape[1], len(means), p=pool.chances[place])
        pulls = self._evidence.pull[row] - means @ self._evidence.precision[row]
        coefficients = means.copy()
        for scale in np.unique(chosen):
            covariance, own = self._covariances[row, scale], chosen == scale
            noise = random.standard_normal(pulls[own].shape) @ np.linalg.cholesky(covariance).T
            coefficients[own] += pulls[own] @ covariance + noise
        nearest = np.arange(len(self._curve)).clip(*self._spans[row])
        unseen = means + np.sqrt(_usual_variances(pool)) * random.standard_normal(means.shape)
        return np.asarray(self._curve[nearest] @ coefficients.T + (self._curve - self._curve[nearest]) @ unseen.T)


def _curve(years: int) -> Floats:
    """Columns by year: the line, and waves whose coefficients have the sd of the second differences."""
    differences = np.diff(np.eye(years), 2, axis=0)
    values, vectors = np.linalg.eigh(differences.T @ differences)
    waves = slice(2, 2 + min((years - 1) // _YEARS_A_WAVE, _MOST_WAVES))
    return np.column_stack([np.arange(years) - (years - 1) / 2, vectors[:, waves] / np.sqrt(values[waves])])


def _variances(slope_sds: Sequence[float] | Floats, bend_sds: Sequence[float] | Floats, size: int) -> Floats:
    return np.array([[slope, *[bend] * (size - 1)] for slope in slope_sds for bend in bend_sds]) ** 2


def _usual_variances(pool: _Pool) -> Floats:
    return np.asarray(_variances([pool.slope_sd], np.exp([pool.bend_shares @ np.log(_BEND_SDS)]), len(pool.mean))[0])


def _evidence_of(series: SpeciesSeries, curve: Floats, years: range) -> tuple[Floats, Floats]:
    """Under the likeliest persistence and fluctuation, with the level summed out.

    An index that is much smoother than its errors would allow has errors that persist, and tells less about its trend.
    """
    logs, lags, design = (
        np.log(series.estimate),
        np.abs(series.years - series.years[:, None]),
        curve[series.years - years[0]],
    )
    errors = np.array([np.outer(series.sd, series.sd) * share**lags for share in _PERSISTENCE])
    noise = (errors[:, None] + np.multiply.outer(np.square(_FLUCTUATIONS), np.eye(len(logs)))).reshape(-1, *lags.shape)
    noise, logs = noise + _LEVEL_VARIANCE, logs - logs.mean()
    columns = np.column_stack([design, logs])
    products = columns.T @ np.linalg.solve(noise, np.broadcast_to(columns, (len(noise), *columns.shape)))
    each = _Evidence(products[:, :-1, :-1], products[:, :-1, -1])
    alone = each.marginal(
        np.zeros(design.shape[1]), *each.covariances(_variances([_WIDE_SLOPE_SD], _BEND_SDS, design.shape[1]))
    )
    best = np.argmax(logsumexp(alone, axis=1) - (np.linalg.slogdet(noise)[1] + products[:, -1, -1]) / 2)
    return each.precision[best], each.pull[best]


def _pooled(
    species: _Evidence,
    covariances: Floats,
    determinants: Floats,
    prior_mean: Floats,
    prior_variances: Floats,
    slope_sd: float,
    bend_shares: Floats,
) -> _Pool:
    """Expectation-maximisation of the mean and the usual scales, whose priors the last four arguments give."""
    logs = np.log(_SLOPE_SDS)
    strays = log_softmax(-(((logs[:, None] - logs) / _STRAY) ** 2) / 2, axis=1)
    mean, shares, prior = prior_mean, bend_shares, -(((logs - np.log(slope_sd)) / _STRAY) ** 2) / 2
    for _ in range(_ROUNDS):
        fits = species.marginal(mean, covariances, determinants).reshape(len(covariances), len(logs), -1) + np.log(
            shares
        )
        usual = np.argmax(logsumexp(logsumexp(fits, axis=2)[:, None] + strays, axis=2).sum(axis=0) + prior)
        chances = softmax(fits + strays[usual][:, None], axis=(1, 2))
        shares = (chances.sum(axis=(0, 1)) + _PRIOR_SPECIES * bend_shares) / (len(fits) + _PRIOR_SPECIES)
        chances = chances.reshape(len(fits), -1)
        passed_on = np.eye(len(mean)) - species.precision @ np.einsum("sk,skij->sij", chances, covariances)
        together = _Evidence(
            (passed_on @ species.precision).sum(axis=0), np.einsum("sij,sj->i", passed_on, species.pull)
        )
        covariance = together.covariances(prior_variances[None])[0][0]
        mean = prior_mean + covariance @ together.beyond(prior_mean)
    return _Pool(together, mean, (covariance + covariance.T) / 2, chances, float(_SLOPE_SDS[usual]), shares)


def _between_groups(pools: Sequence[_Pool], mean: Floats, usual: Floats) -> Floats:
    """The variances of the groups' means: those among species, times the posterior mean of a share."""
    groups = _Evidence(*map(np.array, zip(*(pool.evidence for pool in pools), strict=True)))
    fits = groups.marginal(mean, *groups.covariances(np.outer(_GROUP_SHARES**2, usual))).sum(axis=0)
    return np.asarray(usual * np.exp(2 * softmax(fits) @ np.log(_GROUP_SHARES)))
