"""The likely path of the marked birds, by reweighting the outcomes (exponential tilting).

Weighting every outcome by ``exp(sum(s[e] * y[e]))``, with s a `log_weight`, gives a model of the same kind
with the same posterior. At the saddlepoint, the minimum of ``K(s) - s . y`` with K the cumulant function of
the counts, its expected counts equal the observed ones. Its means then trace the posterior, even
for counts that the model itself finds absurd, such as a flock of 2,000 after years of none.
"""

import math

from birdpop_core.dynamics.dail_madsen.chain.compiler import kernel
from birdpop_core.dynamics.dail_madsen.chain.workspace import Records

CLOSE_ENOUGH = 0.1  # squared distance of the counts from their reweighted means, in standard deviations
_WARM_START_LIMIT = 50.0
_MOST_STEPS = 200


@kernel
def find_saddlepoint(sightings: Records, found: int, tolerance: float) -> int:
    """Move `log_weight` to the saddlepoint by Newton's method. Gives the passes made, or 0 on failure."""
    value = _reweight(sightings, found)
    distance = _filter_residuals(sightings, found)
    if not distance < _WARM_START_LIMIT:
        _guess_log_weights(sightings, found)
        value = _reweight(sightings, found)
        distance = _filter_residuals(sightings, found)
    length = 0.0
    for passes in range(1, _MOST_STEPS):
        if distance < tolerance:
            return passes
        if length == 0:
            length = move = _newton_step(sightings, found)
        else:
            length /= 2
            move = -length
        for e in range(found):
            sightings[e].log_weight += move * sightings[e].step
        trial = _reweight(sightings, found)
        if trial <= value + 1e-12 * abs(value):
            value, length = trial, 0.0
            distance = _filter_residuals(sightings, found)
    return 0


@kernel
def _guess_log_weights(sightings: Records, found: int) -> None:
    """A start at which no reweighted mean overflows: each count is matched as if no earlier one were reweighted."""
    before = 0.0
    for e in range(found):
        at = sightings[e]
        at.before = before
        before = (before + at.unmarked * at.odds * at.missed) * at.stays
    worth = 1.0
    for e in range(found - 1, -1, -1):
        at = sightings[e]
        worth = at.leaves + at.stays * worth
        match = at.count / (at.before + at.unmarked)
        at.log_weight = math.log(match / (worth * at.odds * at.missed))
        worth = worth * at.missed + match


@kernel
def _reweight(sightings: Records, found: int) -> float:
    """Fill in the reweighted model. Gives ``K(s) - s . y``, up to a constant.

    `worth` is the expected weight that one marked bird gathers from here on.
    """
    worth, value = 1.0, 0.0
    for e in range(found - 1, -1, -1):
        at = sightings[e]
        odds = at.odds * math.exp(at.log_weight)
        staying = at.stays * worth
        worth = at.leaves + staying
        at.kept, at.dropped = (staying / worth, at.leaves / worth) if e < found - 1 else (0.0, 1.0)
        at.seen, at.unseen = odds / (1 + odds), 1 / (1 + odds)
        at.new = at.unmarked * at.missed * odds * worth
        worth *= at.missed * (1 + odds)
        value += at.new - at.count * at.log_weight
    return value


@kernel
def _filter_residuals(sightings: Records, found: int) -> float:
    """Kalman filter of the counts less their reweighted means. Gives their squared Mahalanobis distance.

    Half of each shortfall is added to its variance, which keeps a Newton step below about 2.
    """
    before = variance = shift = distance = 0.0
    for e in range(found):
        at = sightings[e]
        at.before = before
        residual = at.count - at.seen * before - at.new
        covariance = at.seen * variance + at.new
        spread = at.seen * (at.seen * variance + at.unseen * before) + at.new + max(residual, 0.0) / 2 + 1e-9
        surprise = residual - at.seen * shift
        at.innovation, at.gain = surprise / spread, covariance / spread
        distance += surprise * at.innovation
        before = (before + at.new) * at.kept
        shift = (shift + at.gain * surprise) * at.kept
        variance = max(variance + at.new - covariance * at.gain, 0.0) * at.kept**2 + before * at.dropped
    return distance


@kernel
def _newton_step(sightings: Records, found: int) -> float:
    """Fill in `step` by smoothing the filtered residuals. Gives a safe share of it to take."""
    pull = longest = 0.0
    for e in range(found - 1, -1, -1):
        at = sightings[e]
        pull *= at.kept
        at.step = at.innovation - at.gain * pull
        pull += at.seen * at.step
        longest = max(longest, abs(at.step))
    return min(1.0, 4 / longest)


@kernel
def trace_means(sightings: Records, nodes: Records, found: int) -> None:
    """Set each node's `birds` to its reweighted mean."""
    for e in range(found):
        nodes[2 * e].birds = sightings[e].before
        nodes[2 * e + 1].birds = sightings[e].before + sightings[e].new
    nodes[2 * found].birds = 0.0
