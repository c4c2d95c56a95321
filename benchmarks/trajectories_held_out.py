"""Which model of ``trajectories`` better predicts counts that it has not seen, on real Breeding Bird Survey data.

Each fifth of the surveys is hidden in turn. An observer's first year at a site and a site's first sighting are never
hidden, so that every hidden count has its effects. The score is the log of a hidden count's predicted probability.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from common import SHARED, print_table
from scipy.special import logsumexp
from scipy.stats import nbinom
from threadpoolctl import threadpool_limits

import birdpop_core as bp
from birdpop_core.inference.latent_model import NOISE
from birdpop_core.inference.nested_laplace import draw_posterior
from birdpop_core.notices import recorded
from birdpop_core.progress import no_progress
from birdpop_core.trends.trajectories.model import TrajectoryModel
from birdpop_core.trends.trajectories.stratification import in_polygons, neighbours_of, placed
from birdpop_core.trends.trajectories.surveys import Surveys

SPECIES = ("bairds_sparrow", "carolina_wren", "mountain_bluebird", "whip_poor_will", "wood_thrush")
FOLDS, DRAWS = 5, 240


def laid_out(species: str) -> tuple[Surveys, np.ndarray]:
    """The surveys in the USGS's strata, and the pairs of neighbours."""
    counts, sites = (
        bp.read_counts(SHARED / f"data/bbs/{species}.csv"),
        bp.read_sites(SHARED / "data/bbs/route_strata.csv"),
    )
    strata = bp.read_regions(SHARED / "data/regions/bbs_usgs_strata.gpkg", region_field="strata_name")
    layout = in_polygons(placed(counts, sites), strata, sites, "stratum", 0)
    kept = layout.kept(3, counts["year"].nunique())
    fitted = layout.sites[layout.sites["found"] & layout.sites["stratum"].isin(kept["stratum"])]
    return Surveys.of(counts, fitted, pd.Index(kept["stratum"]), None), neighbours_of(kept, None, kept.index)[0]


def scores(surveys: Surveys, pairs: np.ndarray, model: str, folds: np.ndarray) -> np.ndarray:
    """The score of each survey that has a fold."""
    design, found = TrajectoryModel(surveys, model, pairs).latent.design, np.zeros(len(folds))
    for fold in range(FOLDS):
        hidden = folds == fold
        seen = {name: values[~hidden] for name, values in vars(surveys).items() if isinstance(values, np.ndarray)}

        def derive(unknowns, scales, hidden=hidden):
            phi, means = scales[NOISE] ** -2, np.exp(design[hidden] @ unknowns)
            return {"score": nbinom.logpmf(surveys.count[hidden, None], phi, phi / (phi + means))}

        latent = TrajectoryModel(replace(surveys, **seen), model, pairs).latent
        posterior = draw_posterior(latent, derive, DRAWS, 0.95, np.random.default_rng(fold), no_progress)
        found[hidden] = logsumexp(posterior.draws["score"], axis=1) - np.log(DRAWS)
    return found[folds >= 0]


def main() -> None:
    rows = []
    for species in SPECIES:
        with recorded(quiet=True):
            surveys, pairs = laid_out(species)
        folds = np.where(surveys.first == 1, -1, np.random.default_rng(1).integers(FOLDS, size=len(surveys.count)))
        sightings = np.flatnonzero(surveys.count)
        folds[sightings[np.unique(surveys.site[sightings], return_index=True)[1]]] = -1
        steps, smooth = (scores(surveys, pairs, model, folds) for model in ("first-difference", "gamye"))
        gain = steps - smooth
        error = gain.std() * np.sqrt(len(gain))
        rows.append(
            [
                species,
                f"{len(gain):,}",
                f"{steps.mean():.4f}",
                f"{smooth.mean():.4f}",
                f"{gain.sum():+.0f} ({error:.0f})",
            ]
        )
    print_table(["Species", "Hidden counts", "first-difference", "gamye", "Summed difference (se)"], rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
