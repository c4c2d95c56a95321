"""The loops over all sites, which are what Python calls."""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from birdpop_core.arrays import Floats, Integers
from birdpop_core.dynamics.dail_madsen.chain.compiler import entry
from birdpop_core.dynamics.dail_madsen.chain.missing import centre_missing, integrate_site
from birdpop_core.dynamics.dail_madsen.chain.one_site import filter_site, impute, load_site
from birdpop_core.dynamics.dail_madsen.chain.sampling import sample_nodes, sample_years
from birdpop_core.dynamics.dail_madsen.chain.workspace import Chain, Detection, Rates


@entry
def score_sites(
    chain: Chain,
    counts: Integers,
    detection: Detection,
    log_weights: Floats,
    rates: Rates,
    reach: float,
    scored: bool,
    values: Floats,
    scores: Floats,
    imputed: Floats,
    spare: Floats,
) -> None:
    """Fill in each site's log-likelihood, stopping at the first that is not finite.

    `imputed` takes the centre and scale of what is missing. If `scored`, `scores` takes the
    derivatives, and `log_weights` the saddlepoints, from which later calls start.
    """
    for site in range(len(counts)):
        if load_site(chain, counts, detection, log_weights, site):
            centre_missing(chain, rates)
            for t in range(len(chain.years)):
                imputed[0, site, t], imputed[1, site, t] = chain.years[t].centre, chain.years[t].scale
        values[site] = integrate_site(chain, rates, reach, scored, scores[site], spare)
        if not math.isfinite(values[site]):
            return
        if scored:
            found = 0
            for t in range(len(chain.years)):
                if chain.years[t].count > 0:
                    log_weights[site, t] = chain.sightings[found].log_weight
                    found += 1


@entry
def sample_sites(
    random: Generator,
    chain: Chain,
    counts: Integers,
    detection: Detection,
    log_weights: Floats,
    rates: Rates,
    reach: float,
    initial: NDArray[np.int32],
    recruits: NDArray[np.int32],
    losses: NDArray[np.int32],
) -> bool:
    """Fill the three arrays, by draw and site, with paths under one set of parameters. False on failure.

    The missing part of each logit is drawn first, and left in ``detection.logit``.
    """
    years = chain.years
    for site in range(len(counts)):
        if load_site(chain, counts, detection, log_weights, site):
            centre_missing(chain, rates)
            for t in range(len(years)):
                if years[t].spread > 0:
                    normal = math.sqrt(-2 * math.log1p(-random.random())) * math.cos(2 * math.pi * random.random())
                    impute(years, t, years[t].centre + years[t].scale * normal)
                    detection.logit[site, t] = years[t].logit
        value, found, stride = filter_site(chain, rates, reach)
        if not math.isfinite(value):
            return False
        for draw in range(len(initial)):
            sample_nodes(random, chain.nodes, chain.store, found, stride)
            initial[draw, site] = sample_years(random, chain, found, rates, recruits[draw, site], losses[draw, site])
    return True
