"""How far a species' counts depart from steady trends, and what the departures add to its Dail-Madsen fit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.draws import DynamicsDraws
from birdpop_core.dynamics.fitted_surveys import Surveys
from birdpop_core.dynamics.vital_rates.steady_counts import log_linear_curves, steady_counts

_TINY = 1e-9


class Departures(NamedTuple):
    """Birds, with years along the last axis. Every part can be summed over sites and species.

    ``steady`` is what steady trends put at the sites surveyed, and ``surplus`` what the counts show beyond it,
    give or take ``leeway``. ``abundance`` and ``recruits`` are what the surplus adds to the posterior means of the fit.
    """

    steady: Floats
    surplus: Floats
    leeway: Floats
    abundance: Floats
    recruits: Floats

    def of(self, rows: NDArray[np.bool_]) -> Departures:
        """Those of some groups."""
        return Departures(*(part[rows] for part in self))


def surveys_of(fit: DynamicsDraws) -> Surveys | None:
    """The counts that go with the draws, unless there are none or the draws were since cut to other sites or years."""
    surveys = fit._surveys
    return surveys if surveys and (surveys.sites, surveys.years) == (fit.sites, fit.years) else None


def departures_of(fit: DynamicsDraws) -> Floats | None:
    """The `Departures`, stacked by part, site and year. None if the draws come without their counts."""
    surveys = surveys_of(fit)
    if surveys is None:
        return None
    abundance, recruits, losses = fit._means()
    surveyed, counts = ~np.isnan(surveys.counts), np.nan_to_num(surveys.counts)
    detection = np.where(surveyed, 1.0 if surveys.detection is None else np.maximum(surveys.detection, _TINY), 0)
    detection = np.minimum(detection * counts.sum() / max((detection * abundance).sum(), _TINY), 1)
    curve, expected, leeway = steady_counts(counts, detection)
    trends = (log_linear_curves(each, np.ones_like(each)) for each in (abundance, recruits, losses))
    added = _response(counts - expected, detection, *trends)
    birds_a_count = abundance[surveyed].sum() / max(counts.sum(), 1)
    return np.array([*birds_a_count * np.array([curve, counts - expected, leeway]), *added])


def _response(
    surplus: Floats, detection: Floats, abundance: Floats, recruits: Floats, losses: Floats
) -> tuple[Floats, Floats]:
    """What a surplus of counts adds to the posterior means of N and R, by site and year, at the fit's parameters.

    The model's means are linear in the birds of the year before. With its Poisson and binomial variances taken along
    the site's steady trends in N, R and L, the response is therefore that of a Kalman smoother.
    """
    before, years = abundance[:, :-1], range(abundance.shape[1])
    survival = 1 - losses.sum() / max(before.sum(), _TINY)
    of_recruits = np.column_stack([np.zeros(len(recruits)), recruits])
    of_steps = of_recruits + np.column_stack(
        [abundance[:, 0], losses * (1 - losses / np.maximum(before, _TINY)).clip(min=0)]
    )
    of_counts = abundance * detection * (1 - detection) + _TINY
    mean, variance = np.zeros((2, len(abundance)))
    pulls, kept, added = np.zeros((3, *abundance.shape))
    for year in years:
        seen = detection[:, year]
        mean, variance = survival * mean, survival**2 * variance + of_steps[:, year]
        total = seen**2 * variance + of_counts[:, year]
        pulls[:, year], kept[:, year] = seen * (surplus[:, year] - seen * mean) / total, of_counts[:, year] / total
        mean, variance = mean + variance * pulls[:, year], variance * kept[:, year]
    for year in reversed(years[:-1]):
        pulls[:, year] += survival * kept[:, year] * pulls[:, year + 1]
    for year in years:
        added[:, year] = survival * added[:, year - 1] + of_steps[:, year] * pulls[:, year]
    return added, of_recruits * pulls
