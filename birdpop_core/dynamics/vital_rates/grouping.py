"""One pass over the fits of many species, which sorts their birds into groups."""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np
import pandas as pd

from birdpop_core.data.traits import species_key, trait_of_each_species
from birdpop_core.dynamics.draws import DynamicsDraws
from birdpop_core.dynamics.vital_rates.aggregation import Birds, birds_by_site, birds_in_all
from birdpop_core.dynamics.vital_rates.departures import surveys_of
from birdpop_core.errors import DataError, InputError
from birdpop_core.notices import listing, warn

FEWEST_DRAWS = 10
FEWEST_YEARS = 3
_DOUBTFUL = "a doubtful fit"


class HasDraws(Protocol):
    """A Dail-Madsen fit."""

    @property
    def draws(self) -> DynamicsDraws: ...


class Grouping:
    """Sums fits by ``site``, by ``species`` or by a column of ``traits``, and notes what became of each.

    Only one fit and the groups' running sums are held, and by species not even those.
    """

    def __init__(
        self, by: str, traits: pd.DataFrame | None, *, include_misfits: bool, include_doubtful: bool, seed: int
    ) -> None:
        self.by, self.seed = by, seed
        self.include_misfits, self.include_doubtful = include_misfits, include_doubtful
        self._traits = None if by in ("site", "species") else _traits_by_species(traits, by)
        if self._traits is None and traits is not None:
            warn(f"The traits are not used when grouping by {by}; name one of their columns with `by`.")
        self._fates: dict[str, tuple[str, str, bool, bool, str]] = {}
        self._kinds: dict[str, dict[object, list[str]]] = defaultdict(lambda: defaultdict(list))

    @property
    def species(self) -> pd.DataFrame:
        """Each species seen so far: its group, whether it was used or doubtful, and why."""
        return pd.DataFrame(self._fates.values(), columns=["species", "group", "used", "doubtful", "reason"])

    def sums(self, fits: Iterable[HasDraws | DynamicsDraws]) -> Iterator[tuple[str, Birds]]:
        """Each group and its birds, as soon as they are complete."""
        sums: dict[str, Birds] = {}
        for number, given in enumerate(fits, start=1):
            fit = _draws_of(given)
            for group, birds in self._parts(fit.species or f"fit {number}", fit):
                if self.by == "species":
                    yield group, birds
                else:
                    sums[group] = sums[group] + birds if group in sums else birds
                    self._require_years(sums[group], group)
        self._report()
        for group in list(sums):
            yield group, sums.pop(group)

    def _parts(self, name: str, fit: DynamicsDraws) -> Iterable[tuple[str, Birds]]:
        group = {"site": "", "species": name}.get(self.by, (self._traits or {}).get(species_key(name), ""))
        if not self._admit(name, group, fit):
            return ()
        # Fits made with one seed may share random numbers; shuffling keeps their errors from adding up in step.
        order = np.random.default_rng([self.seed, zlib.crc32(name.encode())]).permutation(len(fit))
        return birds_by_site(fit, order) if self.by == "site" else [(group, birds_in_all(fit, order))]

    def _admit(self, name: str, group: str, fit: DynamicsDraws) -> bool:
        if species_key(name) in self._fates:
            raise InputError(f"There are two fits of {name}, whose birds would be counted twice; give one.")
        faults = {
            _DOUBTFUL: fit.doubtful and not (self.include_doubtful or (self.include_misfits and fit.only_misfit)),
            f"no {self.by} in the traits": self._traits is not None and not group,
            f"fewer than {FEWEST_DRAWS} draws": len(fit) < FEWEST_DRAWS,
            f"fewer than {FEWEST_YEARS} years": len(fit.years) < FEWEST_YEARS,
        }
        fault = next((fault for fault, found in faults.items() if found), "")
        reason = " ".join(fit.doubts) if fault in ("", _DOUBTFUL) else fault
        self._fates[species_key(name)] = (name, group, not fault, fit.doubtful, reason)
        if fit.doubtful and fault in ("", _DOUBTFUL):
            self._kinds["misfit" if fit.only_misfit else "unsound"]["left out" if fault else "used"].append(name)
        if fault:
            self._kinds["fault"][fault].append(name)
        else:
            self._kinds["years"][f"{fit.years[0]}-{fit.years[-1]}"].append(name)
            self._kinds["draws"][len(fit)].append(name)
            self._kinds["sites"][hash(frozenset(fit.sites))].append(name)
            if (surveys := surveys_of(fit)) is None or surveys.lacks_covariates:
                self._kinds["lacking"]["covariates" if surveys else "counts"].append(name)
        return not fault

    def _require_years(self, birds: Birds, group: str) -> None:
        if len(birds.years) < FEWEST_YEARS:
            raise DataError(
                f"The fits for {group} share fewer than {FEWEST_YEARS} years (they cover "
                f"{listing(self._kinds['years'])}); fit all species with the same `from_year` and `to_year`."
            )

    def _report(self) -> None:
        species, faults = self.species, self._kinds["fault"]
        if not species["used"].any():
            tally = listing(f"{len(names)} with {fault}" for fault, names in faults.items()) or "none was given"
            remedy = "use doubtful fits with `include_doubtful`" if _DOUBTFUL in faults else "check the fits and traits"
            raise DataError(f"No species can be used ({tally}); {remedy}.")
        for fault, names in faults.items():
            warn(f"Species with {fault} were left out ({len(names):,}): {listing(names)}.")
        self._report_doubts()
        self._report_baselines()
        consequences = {
            "years": "a sum keeps only the years that all its species share",
            "draws": "a sum keeps as many as its species with the fewest",
            "sites": "a species adds nothing at a site outside its fit",
        }
        for what, consequence in consequences.items():
            _, *others = sorted(self._kinds[what].values(), key=len, reverse=True)
            if others and self.by != "species":
                odd = listing(name for names in others for name in names)
                warn(f"The {what} of {odd} differ from those of the other fits; {consequence}.")

    def _report_baselines(self) -> None:
        if names := self._kinds["lacking"]["counts"]:
            warn(
                "Draws without their counts cannot be compared with a steady trend, so no group that holds them is "
                "marked as supported. Give the fits themselves, or whole folders of dail-madsen with their by_site.csv "
                f"({len(names):,}): {listing(names, most=20)}."
            )
        if names := self._kinds["lacking"]["covariates"]:
            warn(
                "Fits from an earlier release do not hold each survey's detection, so their steady trends ignore the "
                "detection covariates, and a change in those could pass as supported. Run dail-madsen again to allow "
                f"for them ({len(names):,}): {listing(names, most=20)}."
            )

    def _report_doubts(self) -> None:
        misfits, unsound = self._kinds["misfit"], self._kinds["unsound"]
        if names := misfits["left out"]:
            warn(
                "Species left out only because the model fits them badly are often the commonest, so the results may "
                f"lack much of all birds; `include_misfits` adds them ({len(names):,}): {listing(names)}."
            )
        if names := misfits["used"] + unsound["used"]:
            warn(f"Doubtful fits are included, so the rates are doubtful too ({len(names):,}): {listing(names)}.")
        if unsound["used"] and self.by != "species":
            warn(
                "A fit that does not identify detection can turn one bird counted into millions, and swamp every "
                "sum. Check the abundance in the rates, or use `include_misfits` instead of `include_doubtful`."
            )


def _draws_of(fit: HasDraws | DynamicsDraws) -> DynamicsDraws:
    draws = getattr(fit, "draws", fit)
    if not isinstance(draws, DynamicsDraws):
        raise InputError(f"A {type(fit).__name__} is no fit; give results of fit_dail_madsen, or of read_fits.")
    return draws


def _traits_by_species(traits: pd.DataFrame | None, by: str) -> dict[str, str]:
    if traits is None:
        raise InputError(f"Grouping by {by!r} needs `traits`, a table with that column; or group by site or species.")
    return trait_of_each_species(traits, by)
