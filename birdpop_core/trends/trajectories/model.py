"""The model of Smith and others (2024) as a `LatentModel`.

``log mean = trajectory[stratum, year] + site + observer + first_year_effect * first + effort_power * log_effort``

Each stratum's trajectory is an unknown for every year, its level included. A survey then touches one of them, and
pooling among strata is all in the prior.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal

import numpy as np
import pandas as pd
from scipy import sparse

from birdpop_core.arrays import Floats, Integers
from birdpop_core.inference.latent_model import NOISE, Scale, gamma, half_normal, half_student
from birdpop_core.inference.model_builder import ModelBuilder, blocks_by_sets
from birdpop_core.trends.trajectories.pooling import SpatialPooling
from birdpop_core.trends.trajectories.spline import year_basis
from birdpop_core.trends.trajectories.surveys import Surveys

Model = Literal["first-difference", "gamye"]
Pooling = Literal["spatial", "exchangeable"]

#: Each is named as in ``summary.json``. A stratum's sd of year effects has its number after the name.
SCALES = {
    NOISE: Scale(half_student(1, power=4), 0.4),
    "site_sd": Scale(half_student(1), 1.0),
    "observer_sd": Scale(half_normal(0.3), 0.35),
    "level_sd": Scale(half_student(1), 1.0),
    "shared_step_sd": Scale(half_student(0.1), 0.07),
    "stratum_step_sd": Scale(half_student(0.2), 0.06),
    "shared_smooth_sd": Scale(half_student(1), 0.4),
    "stratum_smooth_sd": Scale(half_normal(1), 0.4),
    "year_sd": Scale(gamma(2, 10), 0.1),
}


class TrajectoryModel:
    """The `latent` model for these surveys. Without `pairs` of neighbours, the strata are exchangeable."""

    def __init__(self, surveys: Surveys, model: Model, pairs: Integers | None) -> None:
        self.surveys, strata, years = surveys, surveys.strata, len(surveys.years)
        self._basis = year_basis(years) if model == "gamye" else None
        self._spatial = None if pairs is None or strata == 1 else SpatialPooling(pairs, strata)
        self._covariates = {
            name: values
            for name, values in (("first_year_effect", surveys.first), ("effort_power", surveys.log_effort))
            if values is not None
        }
        self._groups = {
            name: members
            for name, members in (("site_sd", surveys.site), ("observer_sd", surveys.observer))
            if members is not None and members.any()
        }
        self._builder = builder = ModelBuilder(self._blocks(exchangeable=pairs is None and strata > 1), SCALES)
        self._at, self._picked, self._add = builder.at, builder.picked, builder.add
        self._add_time()
        self.latent = builder.model(surveys.count, self._add_survey_terms(), self._start())
        distinct = pd.DataFrame({"stratum": surveys.stratum, **self._groups}).drop_duplicates()
        self._pairs = self._group_effects(distinct.index.to_numpy())
        weights = 1 / np.bincount(distinct["stratum"])[distinct["stratum"]]
        self._mean_of_pairs = sparse.csr_array((weights, (distinct["stratum"], np.arange(len(distinct)))))

    def derive(self, unknowns: Floats, scales: Mapping[str, float]) -> dict[str, np.ndarray]:
        """Each column's `index` and any `smooth` at sites with the species, and its covariates' effects."""
        usual = np.log(self._mean_of_pairs @ np.exp(self._pairs @ unknowns))[:, None]
        logs = {"index": self._trajectories(unknowns) + usual}
        if self._basis is not None:
            spread = np.array([scales[f"year_sd {number}"] for number in range(len(usual))])
            logs["smooth"] = self.trend_lines(unknowns) + usual + spread[:, None, None] ** 2 / 2
        indices = {name: np.exp(values.clip(-80, 80), dtype=np.float32) for name, values in logs.items()}
        return indices | {name: unknowns[self._at[name][0]] for name in self._covariates}

    def trend_lines(self, unknowns: Floats) -> Floats:
        """The log trajectories that trends are taken from, by stratum, year and column of unknowns."""
        whole = self._trajectories(unknowns)
        if self._basis is None:
            return whole
        curves = unknowns[self._at["curves"]].reshape(len(whole), self._basis.shape[1], -1)
        return np.asarray(whole.mean(axis=1, keepdims=True) + self._basis @ curves)

    def _trajectories(self, unknowns: Floats) -> Floats:
        return unknowns[self._at["trajectories"]].reshape(self.surveys.strata, len(self.surveys.years), -1)

    def _blocks(self, exchangeable: bool) -> dict[str, Integers]:
        """The unknowns by name, each with its block. Sites and observers go by the set of strata that they are in."""
        surveys, strata = self.surveys, np.arange(self.surveys.strata)
        shared = len(surveys.years) - 1 if self._basis is None else self._basis.shape[1]
        blocks = {"trajectories": np.repeat(strata, len(surveys.years))}
        if self._basis is not None:
            blocks |= {"levels": len(strata) + strata, "curves": len(strata) + np.repeat(strata, shared)}
        numbers: dict[tuple[int, ...], int] = {}
        for name, members in self._groups.items():
            blocks[name] = 2 * len(strata) + blocks_by_sets(members, surveys.stratum, numbers)
        common = dict.fromkeys(self._covariates, 1) | ({"mean level": 1, "mean time": shared} if exchangeable else {})
        return blocks | {name: np.full(size, -1) for name, size in common.items()}

    def _add_time(self) -> None:
        strata, years = self.surveys.strata, len(self.surveys.years)
        trajectories, each = self._picked("trajectories"), sparse.eye_array(strata)
        if self._basis is None:
            self._pool(trajectories[(years - 1) // 2 :: years], "mean level", 1.0, "level_sd")
            steps = sparse.kron(each, np.diff(np.eye(years), axis=0), "csr") @ trajectories
            self._pool(steps, "mean time", "shared_step_sd", "stratum_step_sd")
            return
        self._pool(self._picked("levels"), "mean level", 1.0, "level_sd")
        self._pool(self._picked("curves"), "mean time", "shared_smooth_sd", "stratum_smooth_sd")
        # The year effects' mean is left free and counted with the level, which spares a constraint for each stratum.
        smooths = sparse.kron(each, self._basis, "csr") @ self._picked("curves")
        effects = trajectories - smooths - self._picked("levels", np.repeat(np.arange(strata), years))
        for number in range(strata):
            self._add(effects[number * years : (number + 1) * years], f"year_sd {number}")

    def _pool(self, values: sparse.csr_array, mean: str, shared_sd: str | float, field_sd: str) -> None:
        """Each stratum's `values` are shared ones plus a field over the strata."""
        if self._spatial is not None:
            self._spatial.add(self._builder, values, shared_sd, field_sd)
        elif mean in self._at:
            means = np.tile(np.arange(len(self._at[mean])), self.surveys.strata)
            self._add(self._picked(mean), shared_sd)
            self._add(values - self._picked(mean, means), field_sd)
        else:
            self._add(values, shared_sd)

    def _add_survey_terms(self) -> sparse.csr_array:
        """The priors of sites, observers and covariates. It returns the design."""
        surveys = self.surveys
        design = self._picked("trajectories", surveys.stratum * len(surveys.years) + surveys.year)
        for name in self._groups:
            effects = self._picked(name)
            self._add(effects, name, effects.shape[0] - 1)
            self._add(sparse.csr_array(effects.mean(axis=0)[None]), 0.0, dense=True)
        for name, values in self._covariates.items():
            self._add(self._picked(name), 1.0)
            design += sparse.csr_array(values[:, None]) @ self._picked(name)
        return design + self._group_effects(np.arange(len(surveys.count)))

    def _group_effects(self, surveys: Integers) -> sparse.csr_array:
        """Rows that sum the effects of these surveys' sites and observers."""
        parts = (self._picked(name, members[surveys]) for name, members in self._groups.items())
        return sum(parts, sparse.csr_array((len(surveys), self._builder.size)))

    def _start(self) -> dict[str, Floats]:
        """Flat trajectories, and each site at its mean count."""
        surveys = self.surveys
        sites = np.log(np.bincount(surveys.site, surveys.count) / np.bincount(surveys.site))
        strata = surveys.stratum[np.unique(surveys.site, return_index=True)[1]]
        levels = np.bincount(strata, sites) / np.bincount(strata)
        known = {"trajectories": np.repeat(levels, len(surveys.years)), "levels": levels}
        return known | {"site_sd": sites - levels[strata]}
