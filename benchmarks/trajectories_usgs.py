"""Trends of ``trajectories`` from 1966 to 2019 beside the USGS's, for states with 14 routes or more."""

import pandas as pd
from common import SHARED, print_table

import birdpop_core as bp
from birdpop_core.notices import recorded

SPECIES = {"carolina_wren": 7180, "whip_poor_will": 4171, "mountain_bluebird": 7680}


def agreement(species: str, model: str) -> pd.Series:
    """Whether each state's estimate lies inside the USGS's interval."""
    data = SHARED / "data"
    published = pd.read_csv(data / "bbs/usgs_trends.csv").query(f"species == {SPECIES[species]} and routes >= 14")
    with recorded(quiet=True):
        fit = bp.fit_trajectories(
            bp.read_counts(data / f"bbs/{species}.csv", to_year=2019),
            bp.read_sites(data / "bbs/route_strata.csv"),
            bp.read_regions(data / "regions/bbs_usgs_strata.gpkg", region_field="strata_name"),
            stratum_column="stratum",
            model=model,
        )
        states = bp.read_regions(data / "regions/prov_state_strata.gpkg", region_field="strata_name")
        ours = fit.trends([(fit.years[0], 2019)], states).set_index("region")["estimate"]
    published = published[published["region"].isin(states["region"])].set_index("region")
    return ours.reindex(published.index).between(published["lower"], published["upper"])


if __name__ == "__main__":
    found = {species: [agreement(species, model) for model in ("first-difference", "gamye")] for species in SPECIES}
    rows = [[species, *(f"{one.sum()} of {len(one)}" for one in both)] for species, both in found.items()]
    print_table(["Species", "first-difference", "gamye"], rows)
