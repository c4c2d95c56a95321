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
    """Abundance, recruits and losses of one species.

    `coefficients` holds the posterior mode, its standard error and the interval of the draws, on the link
    scale; ``logit_p`` is at the covariates in `reference`. `totals` (by year) and `by_site` (by site and year)
    hold medians, intervals and means of `draws`, whose row k was drawn under row k of `parameter_draws`.
    `by_site` also has each survey's count and chance of detection.
    The mode is under the paper's priors, and the draws are under `priors`.
    `recruitment` is in birds a site and year, and `detection` is the share of the birds present that were counted.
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
        from birdpop_core.figures.dail_madsen import dynamics_figure

        title = f"{self.draws.species or 'Birds'} at {len(self.draws.sites):,} sites"
        return dynamics_figure(self.totals, self.level, title, doubtful=self.doubtful)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"Coefficients": self.coefficients, "Totals": self.totals[["year", "abundance", "recruits", "losses"]]}
