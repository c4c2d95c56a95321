"""The likelihood of one site whose detection probabilities are known."""

import math

import numpy as np

from birdpop_core.arrays import Floats, Integers
from birdpop_core.dynamics.dail_madsen.chain.compiler import kernel
from birdpop_core.dynamics.dail_madsen.chain.forward import smooth_means, sum_paths
from birdpop_core.dynamics.dail_madsen.chain.likely_path import CLOSE_ENOUGH, find_saddlepoint
from birdpop_core.dynamics.dail_madsen.chain.sighting_years import expect_years, find_sightings
from birdpop_core.dynamics.dail_madsen.chain.windows import place_windows
from birdpop_core.dynamics.dail_madsen.chain.workspace import Chain, Detection, Rates, Records

LOGIT_LIMIT = 60.0
_YEAR_WORK, _SADDLEPOINT_WORK = 8, 25  # in the unit of `Chain.work`, about a nanosecond


@kernel
def load_site(chain: Chain, counts: Integers, detection: Detection, log_weights: Floats, site: int) -> int:
    """Copy a site into the chain. Gives the number of its surveys that lack a covariate."""
    found = gaps = 0
    for t in range(len(chain.years)):
        year = chain.years[t]
        year.count, year.spread = counts[site, t], detection.spread[site, t]
        year.logit = year.known_logit = detection.logit[site, t]
        year.odds, year.log_missed = detection.odds[site, t], detection.log_missed[site, t]
        year.missed = 1 / (1 + year.odds)
        chain.sightings[found].log_weight = log_weights[site, t]
        found += year.count > 0
        gaps += year.spread > 0
    return gaps


@kernel
def impute(years: Records, t: int, value: float) -> None:
    """Set the standardised missing part of a year's logit."""
    year = years[t]
    year.logit = min(max(year.known_logit + year.spread * value, -LOGIT_LIMIT), LOGIT_LIMIT)
    year.odds = math.exp(year.logit)
    year.missed, year.log_missed = 1 / (1 + year.odds), -math.log1p(year.odds)


@kernel
def trace_site(chain: Chain, rates: Rates, tolerance: float) -> tuple[int, float]:
    """Find the likely path. Gives the number of sightings, and log P(no other bird is ever counted)."""
    found, counted = find_sightings(chain.years, chain.sightings, rates)
    passes = find_saddlepoint(chain.sightings, found, tolerance)
    chain.work[0] += _YEAR_WORK * len(chain.years) + _SADDLEPOINT_WORK * found * passes
    return found, -counted if passes else -np.inf


@kernel
def filter_site(chain: Chain, rates: Rates, reach: float) -> tuple[float, int, int]:
    """Run the forward algorithm. Gives the log-likelihood, the number of sightings and the stride."""
    found, value = trace_site(chain, rates, CLOSE_ENOUGH)
    if found == 0 or not math.isfinite(value):
        return value, found, 1
    stride = place_windows(chain.sightings, chain.nodes, found, reach)
    return value + sum_paths(chain, found, stride), found, stride


@kernel
def score_site(chain: Chain, rates: Rates, reach: float, scored: bool) -> tuple[float, tuple[float, float, float]]:
    """The log-likelihood and, if `scored`, the scores of the three rates and of each year's logit."""
    value, found, stride = filter_site(chain, rates, reach)
    if not (scored and math.isfinite(value)):
        return value, (0.0, 0.0, 0.0)
    if found > 0:
        smooth_means(chain.nodes, chain.store, found, stride)
    return value, expect_years(chain.years, chain.sightings, chain.nodes, found, rates)
