"""The result of a Dail-Madsen fit."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from birdpop_core.data.annual_index import AnnualIndex
from birdpop_core.dynamics.dail_madsen.diagnostics import Diagnostics
from birdpop_core.dynamics.draws import DynamicsDraws
from birdpop_core.inference.summaries import Estimate
from birdpop_core.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class DailMadsenFit(Result):
    """The abundance, recruits and losses of one species, as `fit_dail_madsen` gives them.

    Attributes
    ----------
    coefficients
        A row for each parameter, on the log or logit scale. estimate and se are the posterior mode and its standard
        error under the published priors. lower and upper are limits of the draws, under `priors`. A covariate's
        coefficient is for one unit of it, and ``logit_p`` is at the covariates in `reference`.
    totals
        A row for each year, summed over all sites. abundance, recruits and losses are medians of the draws in birds,
        each with columns ending in ``_lower``, ``_upper`` and ``_mean``. Recruits and losses are NaN in the first year.
        surveys is the number of sites surveyed, and count the birds counted there.
    by_site
        The same medians, limits and means for each site and year, with the survey's count and its probability of
        detection. Those two are missing where there was no survey.
    draws
        The draws of the birds at each site in each year. Draw k was made under row k of `parameter_draws`.
    parameter_draws
        A row for each draw and a column for each parameter, on the scales of `coefficients`.
    initial_abundance
        The mean number of birds at a site in the first year (lambda), with its interval.
    recruitment
        The mean number of recruits (gamma), in birds a site and year, with its interval.
    survival
        The probability that a bird survives and stays from one year to the next (phi), with its interval.
    detection
        The share of the birds present on all surveys that were counted, with its interval.
    reference
        The value of each detection covariate at which ``logit_p`` holds: the mean of a number, or the first category.
    log_likelihood
        The log-likelihood of the counts at the posterior mode.
    diagnostics
        The checks of convergence, of whether detection can be told from abundance, and of the fit to the counts.
    priors
        The priors of the draws: ``"natural"`` or ``"paper"``.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    warnings
        The warnings that were given, as sentences: what was left out or assumed, and any doubts.

    Examples
    --------
    Each year's change is its recruits less its losses.

    >>> import birdpop_core as bp
    >>> simulated = bp.simulate_dynamics(30, range(2001, 2009))
    >>> totals = bp.fit_dail_madsen(simulated.counts, draws=20).totals
    >>> gap = totals["abundance_mean"].diff() - (totals["recruits_mean"] - totals["losses_mean"])
    >>> round(float(gap.abs().max()), 2)
    0.0
    """

    coefficients: pd.DataFrame
    totals: pd.DataFrame
    by_site: pd.DataFrame
    draws: DynamicsDraws
    parameter_draws: pd.DataFrame
    initial_abundance: Estimate
    recruitment: Estimate
    survival: Estimate
    detection: Estimate
    reference: dict[str, float | str]
    log_likelihood: float
    diagnostics: Diagnostics
    priors: str
    level: float
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"DailMadsenFit({self.draws!r}, doubtful={self.doubtful})"

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why the fit is doubtful, if it is."""
        return self.draws.doubts

    @property
    def doubtful(self) -> bool:
        """Whether a diagnostic failed. The estimates are kept either way."""
        return self.draws.doubtful

    def annual_index(self) -> AnnualIndex:
        """The birds at all sites, as the region ``all``, with their draws."""
        return self.draws._annual_index(self.level)

    def summary(self) -> dict[str, Any]:
        """Return a dict of the sites and years, the four rates with their intervals, and the diagnostics."""
        return {
            "species": self.draws.species,
            "sites": len(self.draws.sites),
            "surveys": int(self.totals["surveys"].sum()),
            "first_year": self.draws.years[0],
            "last_year": self.draws.years[-1],
            "draws": len(self.draws),
            "priors": self.priors,
            "initial_abundance": self.initial_abundance,
            "recruitment": self.recruitment,
            "survival": self.survival,
            "detection": self.detection,
            "reference": self.reference,
            "log_likelihood": self.log_likelihood,
            "doubtful": self.doubtful,
            "doubts": list(self.doubts),
            "diagnostics": asdict(self.diagnostics),
        }

    def plot(self) -> Figure:
        """Draw the abundance, recruits and losses at all sites by year, with their intervals."""
        from birdpop_core.figures.dail_madsen import dynamics_figure

        title = f"{self.draws.species or 'Birds'} at {len(self.draws.sites):,} sites"
        return dynamics_figure(self.totals, self.level, title, doubtful=self.doubtful)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Coefficients": self.coefficients, "Totals": self.totals[["year", "abundance", "recruits", "losses"]]}
