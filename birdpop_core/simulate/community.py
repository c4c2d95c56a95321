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


def simulate_community(survey: SimulatedSurvey, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Counts from the Dail-Madsen model, and the species' habitats. Survival falls over the years in the west."""
    longitude = survey.sites.geometry.x.to_numpy()
    westness = np.clip(2 * (np.median(longitude) - longitude) / np.ptp(longitude), 0, 1)
    fall = _GREATEST_FALL * np.outer(westness, np.linspace(0, 1, len(_YEARS) - 1))
    surveys = survey.counts[["site", "year"]]
    sites, counts = survey.sites["site"].tolist(), []
    for number, (species, (_, first, recruits, survival)) in enumerate(_SPECIES.items()):
        simulated = simulate_dynamics(
            sites, _YEARS, initial=first, recruitment=recruits, survival=survival - fall, seed=seed + number
        )
        counts.append(simulated.counts.merge(surveys).assign(species=species))
    traits = pd.DataFrame({"species": list(_SPECIES), "habitat": [habitat for habitat, *_ in _SPECIES.values()]})
    return pd.concat(counts, ignore_index=True), traits
