"""Each chosen species' birds on each accepted run."""

from functools import cache

import numpy as np
import pandas as pd

from birdpop_core.data.related_species import candidates_of, warn_of_unidentified, whole_species
from birdpop_core.errors import DataError
from birdpop_core.io.bbs.runs import listed_runs
from birdpop_core.io.bbs.species_choice import SUCCESSORS, Taxon
from birdpop_core.notices import listing, warn


def on_runs(records: pd.DataFrame, runs: pd.DataFrame, listed: pd.DataFrame) -> pd.DataFrame:
    """The records of `runs`, each with its run's position. Codes that the list lacks are reported."""
    position = runs.index.get_indexer(pd.Index(records["run"]))
    records = records.assign(run=position)[position >= 0]
    unlisted = sorted(set(records["aou"].unique().tolist()) - set(listed["aou"]))
    moved = {old: SUCCESSORS[old] for old in unlisted if SUCCESSORS.get(old) in set(listed["aou"])}
    for old, new in moved.items():
        name = listed["species"][listed["aou"] == new].iloc[0]
        warn(f"The species list has dropped the code {old}; its birds count as {name} ({new}).")
    if unknown := [str(code) for code in unlisted if code not in moved]:
        warn(
            f"The count files hold codes that the species list lacks: {listing(unknown)}. Their "
            "birds are added to no other species; asking for all species gives them by code."
        )
    return records.assign(aou=records["aou"].replace(moved)) if moved else records


def every_taxon(records: pd.DataFrame, listed: pd.DataFrame) -> list[Taxon]:
    """Each code with at least one bird, in the order of the list, and then those that it lacks."""
    seen = set(records["aou"][records["count"] > 0].unique().tolist())
    if not seen:
        raise DataError("No bird was counted on the chosen runs. Choose other years or states.")
    names = dict(zip(listed["aou"].tolist(), listed["species"], strict=True))
    names |= {code: f"AOU {code}" for code in sorted(seen - set(names))}
    return [Taxon(name, code, (code,)) for code, name in names.items() if code in seen]


def tally(records: pd.DataFrame, taxa: list[Taxon], runs: pd.DataFrame) -> tuple[pd.Series, ...]:
    """For each species, its count by position of the run; NaN where a record gives no number."""
    rows = records.groupby("aou").indices
    tallies = []
    for taxon in taxa:
        own = pd.concat([records.iloc[rows.get(code, [])] for code in taxon.codes])
        counts = own.groupby("run")["count"].sum(min_count=1)
        gaps = own["run"][~own["complete"]].unique()
        for unknown, outcome in ((True, "the run is left out"), (False, "the others are summed")):
            if affected := [run for run in gaps if pd.isna(counts[run]) == unknown]:
                warn(
                    f"Where {'all' if unknown else 'some'} stops of {taxon.name} lack a number, "
                    f"{outcome}: {listed_runs(runs.iloc[affected])}."
                )
        if not counts.any():
            warn(f"{taxon.name} was not seen on any of these runs, so every count is 0.")
        tallies.append(counts)
    return tuple(tallies)


def report_forms(taxa: list[Taxon], records: pd.DataFrame, listed: pd.DataFrame) -> None:
    """Say which forms of a species were summed, and which were seen but are not included."""
    seen = listed[listed["aou"].isin(records["aou"].unique())]
    parents = seen["species"].map(whole_species)
    for taxon in taxa:
        forms = seen[parents == whole_species(taxon.name)]
        names = forms["species"] + " (" + forms["aou"].astype("str") + ")"
        included = forms["aou"].isin(taxon.codes)
        if len(taxon.codes) > 1 and (parts := seen[seen["aou"].isin(taxon.codes)]).size > forms.size:
            warn(f"{taxon.name} is the sum of: {', '.join(parts['species'])}.")
        elif len(taxon.codes) > 1 and included.any():
            warn(f"{taxon.name} is the sum of its recorded forms: {', '.join(names[included])}.")
        if not included.all():
            warn(f"{taxon.name} does not include the birds of {', '.join(names[~included])}.")


def report_unidentified(taxa: list[Taxon], records: pd.DataFrame, years: pd.Series, listed: pd.DataFrame) -> None:
    """Warn where an "unid." code has many of a species' birds. `years` is that of each run, by its position."""
    codes = listed[listed["species"].map(lambda name: bool(candidates_of(name)))]
    pairs = [
        (taxon, code, name)
        for code, name in zip(codes["aou"], codes["species"], strict=True)
        for taxon in taxa
        if taxon.name in candidates_of(name)
    ]

    @cache
    def by_year(chosen: tuple[int, ...]) -> pd.Series:
        own = records.iloc[np.concatenate([rows.get(code, np.array([], int)) for code in chosen])]
        return own["count"].astype(float).groupby(years.to_numpy()[own["run"]]).sum()

    rows = records.groupby("aou").indices if pairs else {}
    for taxon, code, name in pairs:
        warn_of_unidentified(taxon.name, by_year(taxon.codes), name, by_year((code,)))
