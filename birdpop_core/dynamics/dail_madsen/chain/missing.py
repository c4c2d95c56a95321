"""Integration over missing numeric covariates.

Whatever a survey lacks adds ``spread * z`` to its logit, with z standard normal. Each z is
integrated by three-point Gauss-Hermite quadrature around the joint mode, the others staying there.
"""

import math

import numpy as np

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.dail_madsen.chain.compiler import kernel
from birdpop_core.dynamics.dail_madsen.chain.likely_path import trace_means
from birdpop_core.dynamics.dail_madsen.chain.one_site import impute, score_site, trace_site
from birdpop_core.dynamics.dail_madsen.chain.sighting_years import expect_years
from birdpop_core.dynamics.dail_madsen.chain.workspace import Chain, Rates
from birdpop_core.inference.quadrature import hermite_rule

# Plain floats, which numba freezes. The rule is symmetric about its middle node, 0.
(_, _, _NODE), (_, _MIDDLE_WEIGHT, _OUTER_WEIGHT) = (part.tolist() for part in hermite_rule(3))
_MOST_STEPS = 30


@kernel
def centre_missing(chain: Chain, rates: Rates) -> None:
    """Find each `centre` and `scale` along the likely path, and leave the logits at the centres."""
    years = chain.years
    for t in range(len(years)):
        years[t].centre, years[t].scale = 0.0, 1.0
    for attempt in range(_MOST_STEPS):
        found, value = trace_site(chain, rates, 1e-6)
        if not math.isfinite(value):
            return
        trace_means(chain.sightings, chain.nodes, found)
        expect_years(years, chain.sightings, chain.nodes, found, rates)
        longest = 0.0
        for t in range(len(years)):
            year = years[t]
            if year.spread > 0:
                seen = year.odds * year.missed
                # Knowing N would give the information N p q. Its variance is near half its uncounted part.
                known = year.abundance * seen * year.missed
                information = max(known - seen**2 * (year.abundance - year.count) / 2, known / 2)
                year.scale = 1 / math.sqrt(1 + year.spread**2 * information)
                step = (year.spread * year.score - year.centre) * year.scale**2
                limit = 4 / (2 + attempt) / year.spread
                year.centre += min(max(step, -limit), limit)
                longest = max(longest, abs(step) / year.scale)
                impute(years, t, year.centre)
        if longest < 0.01:
            return


@kernel
def integrate_site(chain: Chain, rates: Rates, reach: float, scored: bool, scores: Floats, spare: Floats) -> float:
    """The site's log-likelihood. If `scored`, `scores` becomes its derivative, as `_visit` lays it out."""
    years = chain.years
    total = middle = _visit(chain, rates, reach, scored, -1, 0.0, spare[0])
    for i in range(len(scores)):
        scores[i] = spare[0, i]
    for t in range(len(years)):
        year = years[t]
        if year.spread > 0 and math.isfinite(middle):
            offset = _NODE * year.scale
            below = _visit(chain, rates, reach, scored, t, -offset, spare[1]) - middle + _NODE**2 / 2
            above = _visit(chain, rates, reach, scored, t, offset, spare[2]) - middle + _NODE**2 / 2
            top = max(below, above, 0.0)
            below, above = _OUTER_WEIGHT * math.exp(below - top), _OUTER_WEIGHT * math.exp(above - top)
            weight = _MIDDLE_WEIGHT * math.exp(-top) + below + above
            total += top + math.log(weight * year.scale) - year.centre**2 / 2
            for i in range(len(scores)):
                scores[i] += (below * (spare[1, i] - spare[0, i]) + above * (spare[2, i] - spare[0, i])) / weight
    return total if total < np.inf else -np.inf


@kernel
def _visit(chain: Chain, rates: Rates, reach: float, scored: bool, moved: int, offset: float, scores: Floats) -> float:
    """The log-likelihood with one year's z moved off its centre, plus the change in its log prior.

    `scores` takes the derivatives by each year's logit, then by each spread, then by the three rates.
    """
    years, span = chain.years, len(chain.years)
    if moved >= 0:
        impute(years, moved, years[moved].centre + offset)
    value, rate_scores = score_site(chain, rates, reach, scored)
    if scored:
        for t in range(span):
            scores[t] = years[t].score
            scores[span + t] = years[t].score * (years[t].centre + offset * (t == moved))
        scores[2 * span], scores[2 * span + 1], scores[2 * span + 2] = rate_scores
    if moved >= 0:
        impute(years, moved, years[moved].centre)
        value -= offset * (years[moved].centre + offset / 2)
    return value
