"""The draws summed and summarised as tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from birdpop_core.arrays import Floats
from birdpop_core.dynamics.dail_madsen.design import RATE_NAMES, Design
from birdpop_core.dynamics.dail_madsen.mode import Mode
from birdpop_core.dynamics.draws import Birds, DynamicsDraws
from birdpop_core.inference.summaries import summarise

QUANTITIES = ("abundance", "recruits", "losses")
_SITES_AT_ONCE = 32


@dataclass(frozen=True, eq=False)
class Sums:
    """Birds over all sites, by draw and year (recruits and losses from the second), and by draw on all surveys."""

    abundance: Birds
    recruits: Birds
    losses: Birds
    on_surveys: Birds


def summarise_birds(design: Design, draws: DynamicsDraws, level: float) -> tuple[Sums, pd.DataFrame]:
    """The sums over sites, and the table by site and year. Abundance is unpacked a few sites at a time."""
    on_surveys = np.zeros(len(draws), np.int64)
    parts = []
    for first in range(0, len(design.sites), _SITES_AT_ONCE):
        sites = slice(first, first + _SITES_AT_ONCE)
        abundance = draws.abundance(sites)
        on_surveys += abundance.sum(axis=(1, 2), dtype=np.int64, where=design.surveyed[sites])
        parts.append(_columns((abundance, draws.recruits[:, sites], draws.losses[:, sites]), level))
    by_site = pd.DataFrame(
        {
            "site": np.repeat(design.sites, len(design.years)),
            "year": np.tile(design.years, len(design.sites)),
            "count": pd.array(np.where(design.surveyed, design.counts, np.nan).ravel(), dtype="Int64"),
            **{name: np.concatenate([part[name] for part in parts]) for name in parts[0]},
        }
    )
    return Sums(*draws._sums(), on_surveys), by_site


def detection_column(design: Design, parameters: Floats) -> Floats:
    """The chance of detection by site and then year, at the mean of rows of parameters. NaN without a survey."""
    logit_p, *effects = parameters.mean(axis=0)[RATE_NAMES.index("logit_p") :]
    return np.where(design.surveyed, expit(logit_p + design.columns @ np.array(effects)), np.nan).ravel().round(6)


def site_means(by_site: pd.DataFrame) -> pd.DataFrame:
    """Each site's mean abundance, recruits and losses over the years."""
    return by_site.groupby("site", sort=False)[[f"{name}_mean" for name in QUANTITIES]].mean().reset_index()


def totals_table(design: Design, sums: Sums, level: float) -> pd.DataFrame:
    """The birds at all sites by year, with the number of sites surveyed and the birds counted there."""
    return pd.DataFrame(
        {
            "year": design.years,
            **_columns((sums.abundance[:, None], sums.recruits[:, None], sums.losses[:, None]), level),
            "surveys": design.surveyed.sum(axis=0),
            "count": design.counts.sum(axis=0),
        }
    )


def parameter_table(design: Design, parameters: Floats) -> pd.DataFrame:
    """Rows of parameters under their names, with coefficients for one unit of each covariate."""
    units = np.concatenate([np.ones(len(RATE_NAMES)), design.units])
    return pd.DataFrame(parameters / units, columns=[*RATE_NAMES, *design.names])


def coefficient_table(design: Design, mode: Mode, drawn: pd.DataFrame, level: float) -> pd.DataFrame:
    """The mode and its standard error, and the interval of the draws."""
    estimate, se = parameter_table(design, np.stack([mode.position, np.sqrt(np.diag(mode.covariance))])).to_numpy()
    _, lower, upper = summarise(drawn.T, level)
    return pd.DataFrame({"parameter": drawn.columns, "estimate": estimate, "se": se, "lower": lower, "upper": upper})


def _columns(quantities: tuple[Birds, Birds, Birds], level: float) -> dict[str, Floats]:
    """Median, interval and mean over draws, by site and then year. Recruits and losses are NaN in the first year."""
    _, sites, years = quantities[0].shape
    columns = {}
    for name, birds in zip(QUANTITIES, quantities, strict=True):
        values = *summarise(np.moveaxis(birds, 0, -1), level), birds.mean(axis=0)
        for ending, value in zip(("", "_lower", "_upper", "_mean"), values, strict=True):
            column = np.full((sites, years), np.nan)
            column[:, years - value.shape[1] :] = value.round(4)
            columns[name + ending] = column.ravel()
    return columns
