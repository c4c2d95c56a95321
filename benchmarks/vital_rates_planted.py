"""What `vital-rates` makes of changes planted in the west of a simulated community. Takes about two minutes."""

import warnings

import numpy as np
import pandas as pd
from common import print_table

import birdpop_core as bp
from birdpop_core.notices import BirdpopWarning
from birdpop_core.simulate.dynamics import simulate_dynamics

SITES, SPECIES, COMMUNITIES, YEARS = 120, 4, 3, range(2000, 2025)
BIRDS = 20
LOSS_RISING, RECRUITMENT_FALLING = "declining, loss-rising", "declining, recruitment-falling"
# The usual loss rate, which recruits balance; the west's last loss rate and share of recruits; and its true class.
SCENARIOS = {
    "Loss from 3% to 12%": (0.03, 0.12, 1, LOSS_RISING),
    "Loss from 10% to 25%": (0.1, 0.25, 1, LOSS_RISING),
    "Recruits down by 90%, loss 10%": (0.1, 0.1, 0.1, RECRUITMENT_FALLING),
    "Nothing, loss 10%": (0.1, 0.1, 1, None),
}


def true_change(species, west, birds):
    before = sum(each.truth.abundance()[0, west, :-1].sum(axis=0) for each in species)
    moved = sum(getattr(each.truth, birds)[0, west].sum(axis=0) for each in species)
    return np.polyfit(YEARS[1:], moved / before, 1)[0]


def analyse(seed, loss, last_loss, last_recruits):
    """The smoothed changes and class at each site, with its own class, and the true changes in the west."""
    random, names = np.random.default_rng(seed), [f"s{number}" for number in range(SITES)]
    places = {"longitude": random.uniform(-95, -75, SITES), "latitude": random.uniform(35, 46, SITES)}
    west = places["longitude"] < -89
    planted = west[:, None] * np.linspace(0, 1, len(YEARS) - 1)
    rates = {
        "recruitment": BIRDS * loss * (1 + (last_recruits - 1) * planted),
        "survival": 1 - loss - (last_loss - loss) * planted,
    }
    species = [
        simulate_dynamics(names, YEARS, initial=BIRDS, detection=0.7, **rates, seed=seed * SPECIES + number)
        for number in range(SPECIES)
    ]
    fits = (bp.fit_dail_madsen(each.counts, draws=200) for each in species)
    fit = bp.fit_vital_rates(fits, sites=pd.DataFrame({"site": names, **places}), include_doubtful=True)
    own = fit.changes[["group", "class", "credible"]].add_prefix("own_")
    table = bp.fit_change_surfaces(fit, resolution_km=100).fitted.merge(own, left_on="site", right_on="own_group")
    return table.assign(
        credible=table["direction_credible"] & table["driver_credible"],
        true_l=true_change(species, west, "losses"),
        true_r=true_change(species, west, "recruits"),
    )


def shares(table, chosen):
    """The share of sites, and in brackets of smoothed sites, for which ``chosen(class, credible)`` holds."""
    own, smoothed = (chosen(table[f"{kind}class"], table[f"{kind}credible"]).mean() for kind in ("own_", ""))
    return f"{own:.0%} ({smoothed:.0%})"


def row_of(table, right):
    west, east = table[table["longitude"] < -89], table[table["longitude"] >= -89]
    return (
        *(f"{1000 * west[f'delta_{rate}'].mean():.1f} of {1000 * west[f'true_{rate}'].mean():.1f}" for rate in "lr"),
        shares(west, lambda found, _: found == right) if right else "",
        shares(west, lambda found, credible: credible & (found == right)) if right else "",
        shares(west, lambda found, credible: credible & (found != right)),
        shares(east, lambda _, credible: credible),
    )


def main():
    rows = [
        (name, *row_of(pd.concat(analyse(seed, *rates) for seed in range(COMMUNITIES)), right))
        for name, (*rates, right) in SCENARIOS.items()
    ]
    found = ("Smoothed 1000 Δl, of true", "Smoothed 1000 Δr, of true")
    print_table(("Planted", *found, "Right class", "Right, credible", "Wrong, credible", "Credible elsewhere"), rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", BirdpopWarning)
    main()
