"""What `vital-rates` makes of changes planted in the west of a simulated community. Takes about two minutes."""

import warnings

import numpy as np
import pandas as pd
from common import print_table

import birdpop_core as bp
from birdpop_core.notices import BirdpopWarning
from birdpop_core.simulate.dynamics import simulate_dynamics

SITES, SPECIES, COMMUNITIES, YEARS = 120, 4, 5, range(2000, 2025)
SCENARIOS = {
    "Loss rises from 10% to 25%": (0.15, 0, "declining, loss-rising"),
    "Recruits fall by 90%": (0, 0.9, "declining, recruitment-falling"),
    "Nothing changes": (0, 0, None),
}


def analyse(seed, rise_in_loss, fall_in_recruits):
    """Each site's changes, whether it is in the west, and the true changes there."""
    random = np.random.default_rng(seed)
    names = [f"s{number}" for number in range(SITES)]
    sites = pd.DataFrame(
        {"site": names, "longitude": random.uniform(-95, -75, SITES), "latitude": random.uniform(35, 46, SITES)}
    )
    west = (sites["longitude"] < -89).to_numpy()
    planted = west[:, None] * np.linspace(0, 1, len(YEARS) - 1)
    rates = {"recruitment": 2 * (1 - fall_in_recruits * planted), "survival": 0.9 - rise_in_loss * planted}
    species = [
        simulate_dynamics(names, YEARS, initial=20, detection=0.7, **rates, seed=seed * SPECIES + number)
        for number in range(SPECIES)
    ]
    fits = (bp.fit_dail_madsen(each.counts, draws=200) for each in species)
    changes = bp.fit_vital_rates(fits, sites=sites, include_doubtful=True).changes
    before = sum(each.truth.abundance()[0, west, :-1].sum(axis=0) for each in species)
    truth = {
        f"true_{name}": np.polyfit(
            YEARS[1:], sum(getattr(each.truth, birds)[0, west].sum(0) for each in species) / before, 1
        )[0]
        for name, birds in (("l", "losses"), ("r", "recruits"))
    }
    return changes.merge(sites[["site"]].assign(west=west), left_on="group", right_on="site").assign(**truth)


def main():
    rows = []
    for name, (loss, recruits, right) in SCENARIOS.items():
        changes = pd.concat(analyse(seed, loss, recruits) for seed in range(COMMUNITIES))
        west, elsewhere = changes[changes["west"]], changes[~changes["west"]]
        found = [
            f"{1000 * west[f'delta_{rate}'].mean():.1f} ({1000 * west[f'true_{rate}'].mean():.1f})" for rate in "lr"
        ]
        shares = (west["class"] == "declining, loss-rising", west["credible"], elsewhere["credible"])
        classed = f"{(west['class'] == right).mean():.0%}" if right else ""
        rows.append((name, *found, classed, *(f"{share.mean():.0%}" for share in shares)))
    header = ("Planted", "1000 delta-l (true)", "1000 delta-r (true)", "Classed rightly", "Declining, loss-rising")
    print_table((*header, "Credible", "Credible elsewhere"), rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", BirdpopWarning)
    main()
