"""What `vital-rates` makes of changes planted in the west of a simulated community. Takes about 15 minutes."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import print_table

import birdpop_core as bp
from birdpop_core.notices import BirdpopWarning

SITES, SPECIES, COMMUNITIES, FIRST_YEAR = 120, 4, 3, 2000
BIRDS, WEST_OF = 20, -89
LOSS_RISING, RECRUITMENT_FALLING = "declining, loss-rising", "declining, recruitment-falling"


class Scenario(NamedTuple):
    """Recruits balance `loss`, except in the west, which ends at `last_loss` and `last_recruits` times the recruits.

    `richness` is the sd of the sites' log abundance, and `growth` a constant growth rate at all of them.
    `noise` is the sd of the logit of detection from count to count, which the fits know nothing of, and
    `year_noise` that from year to year at all sites. `spread` is the sd of growth between sites and between species.
    With `everywhere` the east changes too, and with `breeding` the recruits follow the birds that are really there.
    """

    loss: float = 0.1
    last_loss: float = 0.1
    last_recruits: float = 1
    richness: float = 0
    growth: float = 0
    noise: float = 0
    true_class: str | None = None
    year_noise: float = 0
    spread: float = 0
    everywhere: bool = False
    breeding: bool = False
    birds: float = BIRDS
    years: int = 25


PLANTED = {
    "Loss from 3% to 12%": Scenario(loss=0.03, last_loss=0.12, true_class=LOSS_RISING),
    "Loss from 5% to 25%": Scenario(loss=0.05, last_loss=0.25, true_class=LOSS_RISING),
    "Loss from 5% to 25%, everywhere": Scenario(loss=0.05, last_loss=0.25, everywhere=True, true_class=LOSS_RISING),
    "Loss from 10% to 25%": Scenario(last_loss=0.25, true_class=LOSS_RISING),
    "Loss from 10% to 25%, unequal sites": Scenario(last_loss=0.25, richness=0.7, true_class=LOSS_RISING),
    "Recruits down by 90%": Scenario(last_recruits=0.1, true_class=RECRUITMENT_FALLING),
}
CONSTANT = {
    "Stable": Scenario(),
    "Stable, unequal sites": Scenario(richness=0.7),
    "Stable, unequal sites, noisy counts": Scenario(richness=0.7, noise=1),
    "Growing 3% a year": Scenario(growth=0.03),
    "Declining 3% a year": Scenario(growth=-0.03),
    "Growing 1% a year, 15 years": Scenario(growth=0.01, years=15),
    "Growing 6% a year, 35 years": Scenario(growth=0.06, years=35, birds=8),
    "Declining 6% a year, 35 years": Scenario(growth=-0.06, years=35),
    "Growing 3%, noisy counts and years": Scenario(growth=0.03, richness=0.7, noise=0.7, year_noise=0.3),
    "Declining 3%, recruits bred on site": Scenario(growth=-0.03, breeding=True),
    "Declining 3%, scarce": Scenario(growth=-0.03, birds=2, richness=0.7),
    "Trends differ by site and species": Scenario(growth=-0.01, spread=0.02, richness=0.7),
}


def simulate(seed, scenario, west_growth=None):
    """The sites, and the species on them. With `west_growth`, a steady trend stands in for the planted change."""
    random, names = np.random.default_rng(seed), [f"s{number}" for number in range(SITES)]
    places = {"longitude": random.uniform(-95, -75, SITES), "latitude": random.uniform(35, 46, SITES)}
    years, west = range(FIRST_YEAR, FIRST_YEAR + scenario.years), (places["longitude"] < WEST_OF) | scenario.everywhere
    planted = west[:, None] * (np.linspace(0, 1, len(years) - 1) if west_growth is None else 0.5)
    loss = scenario.loss + (scenario.last_loss - scenario.loss) * planted
    more = np.random.default_rng([seed, 1])
    good_years, species = more.lognormal(0, scenario.year_noise, len(years)), []
    for number in range(SPECIES):
        growth = scenario.growth + more.normal(0, scenario.spread) + more.normal(0, scenario.spread, (SITES, 1))
        growth = np.maximum(growth + west[:, None] * (west_growth or 0), -loss.max(axis=1, keepdims=True))
        per_bird = (scenario.loss if west_growth is None else loss) + growth
        recruits = per_bird * (1 + growth) ** np.arange(len(years) - 1)
        recruits = recruits * (1 + (scenario.last_recruits - 1) * planted * (west_growth is None))
        birds = scenario.birds * random.lognormal(0, scenario.richness, SITES)
        odds = 0.7 / 0.3 * random.lognormal(0, scenario.noise, (SITES, len(years))) * good_years
        rates = {"initial": birds, "recruitment": birds[:, None] * recruits, "survival": 1 - loss}
        rates["detection"] = odds / (1 + odds)
        simulated = bp.simulate_dynamics(names, years, **rates, seed=seed * SPECIES + number)
        species.append(
            bred(simulated, per_bird[:, 0], loss, rates["detection"], more) if scenario.breeding else simulated
        )
    return pd.DataFrame({"site": names, **places, "west": west}), species


def bred(simulated, per_bird, loss, detection, random):
    """The same first year, after which each bird brings its own recruits, so that a site wanders from its trend."""
    present, recruits, losses = simulated.truth.initial[0].astype(int), [], []
    for chance in loss.T:
        recruits.append(random.poisson(per_bird * present))
        losses.append(random.binomial(present, chance))
        present = present + recruits[-1] - losses[-1]
    truth = replace(simulated.truth, recruits=np.transpose(recruits)[None], losses=np.transpose(losses)[None])
    counts = simulated.counts.assign(count=random.binomial(truth.abundance()[0], detection).ravel())
    return replace(simulated, counts=counts, truth=truth)


def true_change(species, sites, birds):
    before = sum(each.truth.abundance()[0, sites, :-1].sum(axis=0) for each in species)
    moved = sum(getattr(each.truth, birds)[0, sites].sum(axis=0) for each in species)
    return np.polyfit(range(len(before)), moved / before, 1)[0]


def refitted(seed, scenario, sites, species):
    """Each site's changes when steady counts with the west's fitted trend go through the whole analysis."""
    counts = sum(each.counts["count"].to_numpy().reshape(SITES, -1)[sites["west"]].sum(axis=0) for each in species)
    trend = np.polyfit(range(len(counts)), np.log(counts), 1, w=np.sqrt(counts))[0]
    fits = [bp.fit_dail_madsen(each.counts, draws=200) for each in simulate(seed, scenario, np.expm1(trend))[1]]
    changes = bp.fit_vital_rates(fits, include_doubtful=True).changes
    return changes[["group", "delta_l", "delta_r"]].add_prefix("refitted_")


def analyse(seed, scenario):
    """The smoothed changes and class at each site, with its own, and the true changes in the west."""
    sites, species = simulate(seed, scenario)
    fits = [bp.fit_dail_madsen(each.counts, draws=200) for each in species]
    fit = bp.fit_vital_rates(fits, sites=sites, include_doubtful=True)
    table = bp.fit_change_surfaces(fit, resolution_km=100).fitted.merge(sites[["site", "west"]])
    table = table.merge(fit.changes.add_prefix("own_"), left_on="site", right_on="own_group")
    if scenario.true_class:
        table = table.merge(refitted(seed, scenario, sites, species), left_on="site", right_on="refitted_group")
    by_species = bp.fit_vital_rates(fits, by="species", include_doubtful=True)
    return table.assign(
        community=seed,
        credible=table["direction_credible"] & table["driver_credible"],
        true_l=true_change(species, sites["west"].to_numpy(), "losses"),
        true_r=true_change(species, sites["west"].to_numpy(), "recruits"),
        doubtful=np.mean([each.doubtful for each in fits]),
        species_supported=by_species.summary()["supported"],
    )


def shares(table, chosen):
    """The share of sites, and in brackets of smoothed sites, for which ``chosen(class, credible)`` holds."""
    own, smoothed = (chosen(table[f"{kind}class"], table[f"{kind}credible"]).mean() for kind in ("own_", ""))
    return f"{own:.0%} ({smoothed:.0%})" if len(table) else ""


def class_row(table, right):
    west, east = table[table["west"]], table[~table["west"]]
    changes = [f"{1e3 * west[f'delta_{rate}'].mean():.1f} ({1e3 * west[f'true_{rate}'].mean():.1f})" for rate in "lr"]
    if right:
        classes = [
            shares(west, lambda found, _: found == right),
            shares(west, lambda found, credible: credible & (found == right)),
            shares(west, lambda found, credible: credible & (found != right)),
            shares(east, lambda _, credible: credible),
        ]
    else:
        credible = pd.concat([table.loc[table[f"{kind}credible"], f"{kind}class"] for kind in ("own_", "")])
        classes = [shares(table, lambda _, credible: credible), next(iter(credible.mode()), "")]
    return *changes, *classes, f"{table['doubtful'].mean():.0%}"


def support_row(table, is_planted):
    def supported(rows):
        return f"{rows['own_supported'].mean():.0%} ({rows['supported'].mean():.0%})" if len(rows) else ""

    def thousandths(rows, pattern):
        return ", ".join(f"{1e3 * rows[pattern.format(rate)].mean():.1f}" for rate in "lr")

    communities = table.groupby("community")
    species = f"{communities['species_supported'].first().sum()} of {SPECIES * COMMUNITIES}"
    rows = table[table["west"]] if is_planted else table
    changes = thousandths(rows, "own_delta_{}"), thousandths(rows, "own_delta_{}_steady")
    if is_planted:
        return (
            supported(rows),
            supported(table[~table["west"]]),
            species,
            *changes,
            thousandths(rows, "refitted_delta_{}"),
        )
    worst = communities[["own_supported", "supported"]].mean().max()
    return supported(rows), "{:.0%} ({:.0%})".format(*worst), species, *changes


def report(kind, scenarios, classes, support):
    tables = {name: pd.concat(analyse(seed, each) for seed in range(COMMUNITIES)) for name, each in scenarios.items()}
    rows = [(name, *class_row(table, scenarios[name].true_class)) for name, table in tables.items()]
    print_table((kind, "1000 Δl (true)", "1000 Δr (true)", *classes, "Doubtful fits"), rows)
    print_table((kind, *support), [(name, *support_row(table, name in PLANTED)) for name, table in tables.items()])


def main():
    shared = ("Species supported", "1000 Δl, Δr", "Baseline")
    classes = ("Right class", "Right, credible", "Wrong, credible", "Credible elsewhere")
    report("Planted", PLANTED, classes, ("Supported", "Supported elsewhere", *shared, "Refitted"))
    report("Constant rates", CONSTANT, ("Credible class", "Mostly"), ("Supported", "Worst community", *shared))


if __name__ == "__main__":
    warnings.simplefilter("ignore", BirdpopWarning)
    main()
