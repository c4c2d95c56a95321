"""From a site's years to its sightings, and from the chain's means back to yearly expectations."""

from birdpop_core.dynamics.dail_madsen.chain.compiler import kernel
from birdpop_core.dynamics.dail_madsen.chain.workspace import Rates, Records


@kernel
def find_sightings(years: Records, sightings: Records, rates: Rates) -> tuple[int, float]:
    """Fill in the sightings. Gives their number, and the expected number of birds ever counted.

    The mean of the unmarked birds follows ``u[t+1] = u[t] q[t] phi + gamma`` from ``u[1] = lambda``.
    """
    found, counted, unmarked = 0, 0.0, rates.initial
    stays, log_stays, leaves = 1.0, 0.0, 0.0
    for t in range(len(years)):
        year = years[t]
        if t > 0:
            unmarked = unmarked * rates.survival + rates.recruitment
            leaves += stays * rates.loss
            year.loss_share = stays * rates.loss / leaves
            stays *= rates.survival
            log_stays += rates.log_survival
        year.unmarked = unmarked
        if year.count > 0:
            _close_gap(sightings, found, stays, log_stays, leaves)
            sighting = sightings[found]
            sighting.year, sighting.count, sighting.unmarked = t, year.count, unmarked
            sighting.odds, sighting.missed = year.odds, year.missed
            found += 1
            stays, log_stays, leaves = 1.0, 0.0, 0.0
        else:
            stays *= year.missed
            log_stays += year.log_missed
        unmarked *= year.missed
        counted += unmarked * year.odds
    _close_gap(sightings, found, stays, log_stays, leaves)
    return found, counted


@kernel
def _close_gap(sightings: Records, found: int, stays: float, log_stays: float, leaves: float) -> None:
    if found > 0:
        last = sightings[found - 1]
        last.stays, last.log_stays, last.leaves = stays, log_stays, leaves


@kernel
def expect_years(
    years: Records, sightings: Records, nodes: Records, found: int, rates: Rates
) -> tuple[float, float, float]:
    """Fill in E[N] and the score of each logit, from the mean `birds` of the nodes.

    Gives the scores of log(lambda), log(gamma) and logit(phi). A score is the expected score of the
    complete data: ``N[1] - lambda``, ``sum(R - gamma)``, ``sum(S (1 - phi) - L phi)`` and ``y - p N``.
    """
    marked = leaving = recruitment_score = survival_score = 0.0
    if found > 0:
        last, birds = sightings[found - 1], nodes[2 * found - 1].birds
        marked = birds * last.stays / (last.stays + last.leaves)
        leaving = birds * last.leaves / (last.stays + last.leaves)
    unmarked = years[-1].unmarked * years[-1].missed
    for t in range(len(years) - 1, -1, -1):
        year = years[t]
        year.abundance = unmarked + marked
        year.score = year.count - year.odds * year.missed * year.abundance
        if year.count > 0:
            found -= 1
            marked = nodes[2 * found].birds
            unmarked += nodes[2 * found + 1].birds - marked
            leaving = nodes[2 * found - 1].birds - marked if found > 0 else 0.0
        if t > 0:
            recruits = unmarked * rates.recruitment / year.unmarked
            lost_unmarked = years[t - 1].unmarked * years[t - 1].missed * rates.loss
            lost_marked = leaving * year.loss_share
            recruitment_score += recruits - rates.recruitment
            survival_score += (year.abundance - recruits) * rates.loss - (lost_unmarked + lost_marked) * rates.survival
            unmarked += lost_unmarked - recruits
            marked += lost_marked
            leaving -= lost_marked
    return years[0].abundance - rates.initial, recruitment_score, survival_score
