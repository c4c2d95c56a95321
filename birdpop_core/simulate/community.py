"""Several simulated species on the sites of a simulated survey, for the tools of recruitment and loss."""

import numpy as np
import pandas as pd

from birdpop_core.simulate.dynamics import simulate_dynamics
from birdpop_core.simulate.survey import YEARS, SimulatedSurvey

_YEARS = YEARS[-16:].tolist()
# habitat, first abundance, recruitment, survival. Recruits balance losses until survival falls.
_SPECIES = {
    "Simulated Warbler": ("woodland", 20.0, 1.2, 0.94),
    "Simulated Vireo": ("woodland", 14.0, 0.7, 0.95),
    "Simulated Lark": ("farmland", 25.0, 1.75, 0.93),
}
_GREATEST_FALL = 0.2
_BIRDS_FOR_EACH, _RECENT, _LIMITS = 500, 10, (1, 0.8, 1.25)


def simulate_community(survey: SimulatedSurvey, seed: int) -> dict[str, pd.DataFrame]:
    """Counts from the Dail-Madsen model, the species' habitats, and their population sizes, by the name of each table.

    Survival falls over the years in the west. A population is a fixed multiple of the birds at the sites.
    """
    longitude = survey.sites.geometry.x.to_numpy()
    westness = np.clip(2 * (np.median(longitude) - longitude) / np.ptp(longitude), 0, 1)
    fall = _GREATEST_FALL * np.outer(westness, np.linspace(0, 1, len(_YEARS) - 1))
    surveys = survey.counts[["site", "year"]]
    sites, counts, birds = survey.sites["site"].tolist(), [], []
    for number, (species, (_, first, recruits, survival)) in enumerate(_SPECIES.items()):
        simulated = simulate_dynamics(
            sites, _YEARS, initial=first, recruitment=recruits, survival=survival - fall, seed=seed + number
        )
        counts.append(simulated.counts.merge(surveys).assign(species=species))
        birds.append(_BIRDS_FOR_EACH * simulated.truth.abundance()[0, :, -_RECENT:].sum(axis=0).mean())
    traits = pd.DataFrame({"species": list(_SPECIES), "habitat": [habitat for habitat, *_ in _SPECIES.values()]})
    sizes = pd.DataFrame(np.outer(birds, _LIMITS).round(-3).astype(int), columns=["population", "lower", "upper"])
    populations = traits[["species"]].join(sizes).assign(from_year=_YEARS[-_RECENT], to_year=_YEARS[-1])
    return {"community": pd.concat(counts, ignore_index=True), "traits": traits, "populations": populations}
