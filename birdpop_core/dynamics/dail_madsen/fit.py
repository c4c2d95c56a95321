"""Fitting the Dail-Madsen model, from counts to draws."""

import zlib
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from birdpop_core.data.counts import species_of, surveyed
from birdpop_core.defaults import DEFAULT_LEVEL, DEFAULT_SEED
from birdpop_core.dynamics.dail_madsen.design import Design, build_design
from birdpop_core.dynamics.dail_madsen.diagnostics import diagnose
from birdpop_core.dynamics.dail_madsen.mode import find_mode, find_natural_mode, in_parameters
from birdpop_core.dynamics.dail_madsen.model import Model, rates_of
from birdpop_core.dynamics.dail_madsen.parameter_draws import weigh_proposals
from birdpop_core.dynamics.dail_madsen.paths import sample_paths
from birdpop_core.dynamics.dail_madsen.posterior import PaperPosterior
from birdpop_core.dynamics.dail_madsen.result import DailMadsenFit
from birdpop_core.dynamics.dail_madsen.tables import (
    coefficient_table,
    detection_column,
    parameter_table,
    summarise_birds,
    totals_table,
)
from birdpop_core.dynamics.fitted_surveys import Surveys
from birdpop_core.errors import InputError
from birdpop_core.inference.summaries import Estimate, tails
from birdpop_core.limits import MAX_YEAR_SPAN
from birdpop_core.notices import counted, listing, recorded, warn
from birdpop_core.progress import Progress, no_progress, stage

FEWEST_DRAWS = 20
FEW_SITES = 100
DOUBTFUL = "Doubtful fit."
MOST_CELLS = 1_000_000_000  # draws x sites x years


def fit_dail_madsen(
    counts: pd.DataFrame,
    *,
    detection_covariates: Sequence[str] | None = None,
    min_surveys: int | None = None,
    from_year: int | None = None,
    to_year: int | None = None,
    priors: str = "natural",
    draws: int = 500,
    level: float = DEFAULT_LEVEL,
    seed: int = DEFAULT_SEED,
    progress: Progress = no_progress,
) -> DailMadsenFit:
    """Split a species' yearly changes into recruits and losses, from one count a site and year.

    In the Dail-Madsen model, N is the birds at a site, phi the probability that one survives and stays for a year,
    gamma the mean number of recruits a site and year, and p the probability that a bird is counted::

        N[1] ~ Poisson(lambda)
        N[t] = Binomial(N[t-1], phi) + Poisson(gamma)
        count[t] ~ Binomial(N[t], p[t]),  logit(p[t]) = logit_p + covariates[t] . beta

    A missing count is no survey, and the birds of that year are still estimated. A missing number in a covariate is
    integrated over a normal distribution, and a missing category is taken as the commonest. A doubtful fit is marked
    and warned of, and keeps its estimates. The first call compiles the model, and so takes longer.

    Parameters
    ----------
    counts
        The counts of one species, with the columns site, year and count (birds), as `read_counts` gives. Counts must be
        whole numbers, from at least 3 years.
    detection_covariates
        The columns of `counts` that detection depends on. By default they are those of wind, sky, temperature and time
        that the counts have, and an empty list means none. Wind, sky, observer, site, text, booleans and pandas
        categories are taken as categories.
    min_surveys
        The least number of surveys that a site needs. Other sites are left out and listed. By default it is four
        sevenths of the years, rounded up.
    from_year, to_year
        The first and the last year of the model. By default they are those of the surveys.
    priors
        The priors of the draws, and so of all intervals. Those of ``"natural"`` are vague on the scales of birds and
        probabilities, and their intervals hold in small surveys too. Those of ``"paper"`` are the published ones:
        normal with variance 100 on the log and logit scales. The mode in `DailMadsenFit.coefficients` is always under
        the published ones.
    draws
        The number of posterior draws to keep, at least 20.
    level
        The probability that an interval holds the true value: 0.95 gives 95% intervals.
    seed
        The seed of the random numbers. The same seed gives the same result.
    progress
        A function that is called with the fraction done, from 0 to 1, and a message. It can stop the work by raising
        `Cancelled`.

    Returns
    -------
    DailMadsenFit
        The survival, recruitment and detection, and the birds, recruits and losses of every site and year, with
        intervals, draws and diagnostics.

    Examples
    --------
    >>> import birdpop_core as bp
    >>> simulated = bp.simulate_dynamics(40, range(2001, 2011), survival=0.85)
    >>> fit = bp.fit_dail_madsen(simulated.counts, draws=100)
    >>> fit.survival.lower < 0.85 < fit.survival.upper
    True
    """
    tails(level)
    if priors not in ("natural", "paper"):
        raise InputError(f"There are no priors named {priors!r}; choose natural or paper.")
    with recorded() as sentences, threadpool_limits(1):
        rows = surveyed(counts, from_year=from_year, to_year=to_year)
        design = build_design(rows, _window(rows, from_year, to_year), detection_covariates, min_surveys)
        _check_draws(draws, design)
        # Species fitted with one seed must not share their random numbers, since their draws get added up.
        random = np.random.default_rng([seed, zlib.crc32(design.counts.astype("<i8").tobytes())])
        fit = _fit(design, species_of(rows), priors, int(draws), level, random, _never_back(progress))
        for doubt in fit.doubts:
            warn(f"{DOUBTFUL} {doubt}")
        for caution in fit.diagnostics.cautions():
            warn(caution)
        if priors == "paper" and len(design.sites) < FEW_SITES:
            warn(
                f"With the paper's priors and only {counted(len(design.sites), 'site')}, take the intervals as too "
                "narrow: in simulations they often missed the truth, even in fits without a doubt. Use natural priors."
            )
    return replace(fit, warnings=tuple(sentences))


def _fit(
    design: Design,
    species: str | None,
    priors: str,
    draws: int,
    level: float,
    random: np.random.Generator,
    progress: Progress,
) -> DailMadsenFit:
    progress(0, "Preparing the model (the first run compiles it)")
    model = Model(design)
    paper = PaperPosterior(model)
    mode = find_mode(paper, stage(progress, 0, 0.15))
    posterior, centre = (
        (paper, mode) if priors == "paper" else find_natural_mode(model, mode, stage(progress, 0.15, 0.25))
    )
    weighted = weigh_proposals(posterior, centre, draws, random, stage(progress, 0.25, 0.5))
    sample = sample_paths(model, weighted, draws, random, stage(progress, 0.5, 0.9))
    progress(0.9, "Checking the fit")
    sums, by_site = summarise_birds(design, sample.birds, level)
    by_site["detection"] = detection_column(design, sample.parameters)
    surveys = Surveys.from_table(by_site, design.sites, design.years)
    diagnostics = diagnose(model, mode, in_parameters(posterior, centre), weighted, sample, sums)
    doubts = tuple(diagnostics.doubts())
    only_misfit = diagnostics.misfit and len(doubts) == 1
    parameter_draws = parameter_table(design, sample.parameters)
    initial, recruitment, survival, *_ = np.array([rates_of(row) for row in sample.parameters]).T
    return DailMadsenFit(
        coefficients=coefficient_table(design, mode, parameter_draws, level),
        totals=totals_table(design, sums, level),
        by_site=by_site,
        draws=replace(sample.birds, species=species, doubts=doubts, only_misfit=only_misfit, _surveys=surveys),
        parameter_draws=parameter_draws,
        initial_abundance=Estimate.from_draws(initial, level),
        recruitment=Estimate.from_draws(recruitment, level),
        survival=Estimate.from_draws(survival, level),
        detection=Estimate.from_draws(design.counts.sum() / sums.on_surveys, level),
        reference=design.references,
        log_likelihood=model.log_likelihood(mode.position) + diagnostics.missing_error,
        diagnostics=diagnostics,
        priors=priors,
        level=level,
    )


def _never_back(progress: Progress) -> Progress:
    """The search for the mode repeats its stages as often as it must, but a bar should not run backward."""
    furthest = 0.0

    def report(fraction: float, message: str) -> None:
        nonlocal furthest
        furthest = max(furthest, fraction)
        progress(furthest, message)

    return report


def _window(rows: pd.DataFrame, from_year: int | None, to_year: int | None) -> range:
    """Every year from the first to the last asked for, surveyed or not."""
    first = rows["year"].min() if from_year is None else from_year
    last = rows["year"].max() if to_year is None else to_year
    if last - first > MAX_YEAR_SPAN:
        raise InputError(f"The years run from {first} to {last}, more than the limit of {MAX_YEAR_SPAN}; choose fewer.")
    years = range(int(first), int(last) + 1)
    if empty := sorted(set(years) - set(rows["year"])):
        warn(f"No site was surveyed in {listing(empty)}, so the numbers there come from the model alone.")
    return years


def _check_draws(draws: int, design: Design) -> None:
    most = MOST_CELLS // design.counts.size
    if draws % 1 or not FEWEST_DRAWS <= draws <= most:
        raise InputError(f"The draws must be a whole number from {FEWEST_DRAWS} to {most:,} here; they were {draws}.")
