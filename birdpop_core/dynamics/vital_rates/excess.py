"""The change in growth rate that counts show beyond steady trends, with an interval from their own scatter.

A group's surplus of birds, as a share of its steady number, is a series over the years. Twice the coefficient of the
squared year in it is the *excess*: the yearly change in the growth rate that steady trends do not explain. The noise is
measured on the summed series, so it holds whatever the sites and species share, such as good and bad years.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize.elementwise import find_root
from scipy.sparse import csr_array
from scipy.spatial import KDTree
from scipy.special import softmax, stdtr, stdtrit

from birdpop_core.arrays import Floats, Integers
from birdpop_core.dynamics.vital_rates.acceleration import Change
from birdpop_core.dynamics.vital_rates.departures import Departures
from birdpop_core.inference.summaries import normal_quantile, tails

FEWEST_YEARS_JUDGED = 6
"""A parabola takes three years, and the rest measure the noise."""
FEWEST_SITES_TO_POOL = 10

# The noise is a random walk plus independent errors, and these are the shares of the walk that are tried. Each is tried
# with a variance that falls with the number of birds, as chance does, and with a constant one, as weather has.
_WALK_SHARES = (0.0, 0.01, 0.03, 0.1, 0.2, 0.4, 0.7, 0.95)
_TINY = 1e-9
_LEAST_SHARE = 0.02  # of a group's mean number of birds, as a divisor
_UNSURVEYED = 1e9  # the variance of a year without birds to expect
_SPREADS = 200


@dataclass(frozen=True)
class _Bends:
    """Each series' excess as a mixture of Student's t, with a row for each noise model, and the leeway of its bias."""

    weights: Floats
    centres: Floats
    scales: Floats
    df: Floats
    leeway: Floats

    @property
    def estimate(self) -> Floats:
        return np.asarray((self.weights * self.centres).sum(axis=0))

    def quantile(self, share: float) -> Floats:
        def beyond(at: Floats, column: Integers) -> Floats:
            scores = (at - self.centres[:, column]) / self.scales[:, column]
            return np.asarray((self.weights[:, column] * stdtr(self.df[column], scores)).sum(axis=0) - share)

        own, margin = self.centres + stdtrit(self.df, share) * self.scales, 1e-3 * self.scales.min(axis=0)
        bracket = own.min(axis=0) - margin, own.max(axis=0) + margin
        return np.asarray(find_root(beyond, bracket, args=(np.arange(len(self.df)),), tolerances={"fatol": 1e-8}).x)

    def error(self, level: float) -> Floats:
        """The standard error of a normal estimate whose interval is as wide."""
        lower, upper = map(self.quantile, tails(level))
        return (upper - lower) / (2 * normal_quantile(level))


def can_be_judged(departures: Departures) -> NDArray[np.bool_]:
    """Whether each group has birds to expect in enough of its surveyed years."""
    return np.asarray((departures.steady > 0).sum(axis=-1) >= FEWEST_YEARS_JUDGED)


def separate_excess(departures: Departures, level: float) -> Change:
    """Each group's excess from its own series alone, as suits species, which need not be alike."""
    bends = _bends(departures, alike=False)
    return _interval(bends.estimate, bends.error(level), bends.leeway, level)


def pooled_excess(departures: Departures, level: float) -> Change:
    """Each site's excess: what sites with its trend have in common, plus the rest, shrunk as a random effect.

    The common part is a series too, so the noise that sites share is measured on it and does not average out.
    """
    if len(departures.steady) < FEWEST_SITES_TO_POOL:
        return separate_excess(departures, level)
    surplus, leeway = (_in_common(part, departures.steady) for part in (departures.surplus, departures.leeway))
    shared = _bends(departures._replace(surplus=surplus, leeway=leeway), alike=False)
    own = _bends(departures._replace(surplus=departures.surplus - surplus), alike=True)
    mean, sd = _shrunk(own.estimate, own.error(level))
    return _interval(shared.estimate + mean, np.hypot(shared.error(level), sd), shared.leeway, level)


def neighbourhood_excess(departures: Departures, places_km: Floats, level: float) -> Change:
    """The excess of the birds around each site: its nearest ``2 sqrt(sites)``, weighted down with their rank."""
    sites = len(places_km)
    size = min(round(2 * np.sqrt(sites)), sites)
    _, nearest = KDTree(places_km).query(places_km, size)
    weights = np.tile(1 - np.arange(size) / size, sites)
    around = csr_array((weights, nearest.ravel(), size * np.arange(sites + 1)), shape=(sites, sites))
    return separate_excess(Departures(*(around @ part for part in departures)), level)


def _interval(estimate: Floats, error: Floats, leeway: Floats, level: float) -> Change:
    """The leeway is a bias, not a noise, so it is added whole."""
    reach = normal_quantile(level) * error + leeway
    return Change(estimate, estimate - reach, estimate + reach)


def _divisor(steady: Floats) -> Floats:
    return np.asarray(np.maximum(steady, _LEAST_SHARE * steady.mean(axis=-1, keepdims=True)))


def _in_common(birds: Floats, steady: Floats) -> Floats:
    """The birds as fitted, year by year, by a regression of their share of the steady number on the sites' trends."""

    def centred(values: Floats, axis: int) -> Floats:
        totals = np.maximum(steady.sum(axis, keepdims=True), _TINY)
        return np.asarray(values - (steady * values).sum(axis, keepdims=True) / totals)

    time = centred(np.arange(steady.shape[1], dtype=np.float64), 1)
    trends = (steady * time * np.log(_divisor(steady))).sum(axis=1) / np.maximum((steady * time**2).sum(axis=1), _TINY)
    trends = centred(trends.clip(*np.quantile(trends, (0.05, 0.95)))[:, None], 0)
    shapes = np.ones_like(trends), trends
    shares = [each * (each * birds).sum(axis=0) / np.maximum((steady * each**2).sum(axis=0), _TINY) for each in shapes]
    return np.asarray(steady * np.sum(shares, axis=0))


def _bends(departures: Departures, *, alike: bool) -> _Bends:
    """The excess under each noise model, weighted by the model's restricted likelihood.

    The size of the noise is each series' own, and is integrated out. It is measured about a polynomial of up to fourth
    degree, so that a smooth change is not taken for noise. Series that are `alike` also learn from each other which
    models are common. Years count by the square of their birds, as they do in the slope of the recruitment rate.
    """
    known, divisor = departures.steady > 0, _divisor(departures.steady)
    sizes = np.where(known, divisor / np.mean(divisor, axis=1, where=known, keepdims=True), 1)
    surplus, leeway = departures.surplus / divisor, departures.leeway / divisor
    terms = (known.sum(axis=1) // 3).clip(3, 5)
    df, used = known.sum(axis=1) - terms, np.arange(5) < terms[:, None]
    shapes = np.polynomial.legendre.legvander(np.linspace(-1, 1, known.shape[1]), 4) * used[:, None]
    columns, rows = np.dstack([shapes, surplus]), []
    for walk in _WALK_SHARES:
        noises = [(walk / size, np.where(known, (1 - walk) / size, _UNSURVEYED)) for size in (sizes, sizes**0)]
        of_years = _year_weights(*(each / sizes for each in noises[0])) * known
        of_steps = of_years[:, ::-1].cumsum(axis=1)[:, ::-1]
        for steps, errors in noises:
            products, log_determinant = _whitened(columns, steps, errors)
            # The last pivot of the factor is what the polynomial leaves unexplained.
            padding = np.column_stack([~used, np.zeros(len(used))]) + _TINY
            pivots = np.linalg.cholesky(products + padding[..., None] * np.eye(6)).diagonal(axis1=1, axis2=2) ** 2
            deviance = log_determinant + np.log(pivots[:, :-1]).sum(axis=1) + df * np.log(pivots[:, -1])
            variance = (of_years**2 * errors + of_steps**2 * steps).sum(axis=1) * pivots[:, -1] / df
            rows.append([-deviance / 2, np.sqrt(variance), *(of_years * [surplus, leeway]).sum(axis=2)])
    likelihoods, scales, centres, leeways = np.array(rows).swapaxes(0, 1)
    weights = softmax(likelihoods, axis=0)
    for _ in range(50 if alike else 0):
        weights = softmax(likelihoods + np.log(1 + weights.sum(axis=1, keepdims=True)), axis=0)
    return _Bends(weights, centres, scales, df, np.abs((weights * leeways).sum(axis=0)))


def _year_weights(of_steps: Floats, of_errors: Floats) -> Floats:
    """What each year adds to the coefficient of ``year^2 / 2``, by generalised least squares."""
    years = np.arange(of_steps.shape[1])
    time = years - years.mean()
    shapes = np.column_stack([np.ones_like(time), time, time**2 / 2])
    covariance = of_steps.cumsum(axis=1)[:, np.minimum.outer(years, years)] + of_errors[..., None] * np.eye(len(years))
    weighted = np.linalg.solve(covariance, shapes[None]).transpose(0, 2, 1)
    return np.asarray(np.linalg.solve(weighted @ shapes, weighted)[:, 2], dtype=np.float64)


def _whitened(columns: Floats, of_steps: Floats, of_errors: Floats) -> tuple[Floats, Floats]:
    """``X' V^-1 X`` and ``log |V|`` for each series, where V is that of a random walk plus errors, by Kalman filter."""
    series, years, width = columns.shape
    level, variance, log_determinant = np.zeros((series, width)), np.zeros(series), np.zeros(series)
    scores = np.empty_like(columns)
    for year in range(years):
        variance = variance + of_steps[:, year]
        total, surprise = variance + of_errors[:, year], columns[:, year] - level
        scores[:, year] = surprise / np.sqrt(total)[:, None]
        level += surprise * (variance / total)[:, None]
        variance *= of_errors[:, year] / total
        log_determinant += np.log(total)
    return scores.transpose(0, 2, 1) @ scores, log_determinant


def _shrunk(estimates: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """Posterior means and sds of effects that are normal about zero, with a flat prior on their spread."""
    spreads = np.geomspace(errors.min() / 100, 3 * (np.abs(estimates).max() + errors.min()), _SPREADS)[:, None]
    totals = spreads**2 + errors**2
    weights = softmax(np.log(spreads[:, 0]) - (np.log(totals) + estimates**2 / totals).sum(axis=1) / 2)
    kept = spreads**2 / totals
    mean = weights @ (kept * estimates)
    return mean, np.sqrt(weights @ (kept * errors**2 + (kept * estimates - mean) ** 2))
