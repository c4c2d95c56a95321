"""What `vital-rates` makes of changes planted in the west of a simulated community. Takes about three minutes."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import print_table

import birdpop_core as bp
from birdpop_core.notices import BirdpopWarning

SITES, SPECIES, COMMUNITIES, YEARS = 120, 4, 3, range(2000, 2025)
BIRDS, WEST_OF = 20, -89
LOSS_RISING, RECRUITMENT_FALLING = "declining, loss-rising", "declining, recruitment-falling"


class Scenario(NamedTuple):
    """Recruits balance `loss`, except in the west, which ends at `last_loss` and `last_recruits` times the recruits.

    `richness` is the sd of the sites' log abundance, and `growth` a constant growth rate at all of them.
    `noise` is the sd of the logit of detection from count to count, which the fits know nothing of.
    """

    loss: float = 0.1
    last_loss: float = 0.1
    last_recruits: float = 1
    richness: float = 0
    growth: float = 0
    noise: float = 0
    true_class: str | None = None


PLANTED = {
    "Loss from 3% to 12%": Scenario(loss=0.03, last_loss=0.12, true_class=LOSS_RISING),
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
}


def simulate(seed, scenario):
    """The sites, and the species on them."""
    random, names = np.random.default_rng(seed), [f"s{number}" for number in range(SITES)]
    places = {"longitude": random.uniform(-95, -75, SITES), "latitude": random.uniform(35, 46, SITES)}
    planted = (places["longitude"] < WEST_OF)[:, None] * np.linspace(0, 1, len(YEARS) - 1)
    survival = 1 - scenario.loss - (scenario.last_loss - scenario.loss) * planted
    recruits = (scenario.loss + scenario.growth) * (1 + scenario.growth) ** np.arange(len(YEARS) - 1)
    recruits = recruits * (1 + (scenario.last_recruits - 1) * planted)
    species = []
    for number in range(SPECIES):
        birds = BIRDS * random.lognormal(0, scenario.richness, SITES)
        odds = 0.7 / 0.3 * random.lognormal(0, scenario.noise, (SITES, len(YEARS)))
        rates = {"initial": birds, "recruitment": birds[:, None] * recruits, "survival": survival}
        rates["detection"] = odds / (1 + odds)
        species.append(bp.simulate_dynamics(names, YEARS, **rates, seed=seed * SPECIES + number))
    return pd.DataFrame({"site": names, **places}), species


def true_change(species, sites, birds):
    before = sum(each.truth.abundance()[0, sites, :-1].sum(axis=0) for each in species)
    moved = sum(getattr(each.truth, birds)[0, sites].sum(axis=0) for each in species)
    return np.polyfit(YEARS[1:], moved / before, 1)[0]


def analyse(seed, scenario):
    """The smoothed changes and class at each site, with its own class, and the true changes in the west."""
    sites, species = simulate(seed, scenario)
    fits = [bp.fit_dail_madsen(each.counts, draws=200) for each in species]
    fit = bp.fit_vital_rates(fits, sites=sites, include_misfits=True)
    own = fit.changes[["group", "class", "credible"]].add_prefix("own_")
    table = bp.fit_change_surfaces(fit, resolution_km=100).fitted.merge(own, left_on="site", right_on="own_group")
    west = (sites["longitude"] < WEST_OF).to_numpy()
    return table.assign(
        credible=table["direction_credible"] & table["driver_credible"],
        true_l=true_change(species, west, "losses"),
        true_r=true_change(species, west, "recruits"),
        doubtful=np.mean([each.doubtful for each in fits]),
    )


def shares(table, chosen):
    """The share of sites, and in brackets of smoothed sites, for which ``chosen(class, credible)`` holds."""
    own, smoothed = (chosen(table[f"{kind}class"], table[f"{kind}credible"]).mean() for kind in ("own_", ""))
    return f"{own:.0%} ({smoothed:.0%})"


def row_of(name, scenario):
    table = pd.concat(analyse(seed, scenario) for seed in range(COMMUNITIES))
    west, east, right = table[table["longitude"] < WEST_OF], table[table["longitude"] >= WEST_OF], scenario.true_class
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
    return name, *changes, *classes, f"{table['doubtful'].mean():.0%}"


def main():
    changes = ("1000 Δl (true)", "1000 Δr (true)")
    classes = ("Right class", "Right, credible", "Wrong, credible", "Credible elsewhere")
    print_table(("Planted", *changes, *classes, "Doubtful fits"), [row_of(*each) for each in PLANTED.items()])
    classes = ("Credible class", "Mostly")
    print_table(("Constant rates", *changes, *classes, "Doubtful fits"), [row_of(*each) for each in CONSTANT.items()])


if __name__ == "__main__":
    warnings.simplefilter("ignore", BirdpopWarning)
    main()
