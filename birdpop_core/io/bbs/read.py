"""Reading a release of the Breeding Bird Survey."""

import math
from collections.abc import Iterable
from os import PathLike

import pandas as pd

from birdpop_core.bbs_survey import BbsSurvey
from birdpop_core.errors import InputError
from birdpop_core.io.bbs.acceptance import accepted_runs
from birdpop_core.io.bbs.records import read_records
from birdpop_core.io.bbs.release import open_release
from birdpop_core.io.bbs.runs import describe_runs, read_runs
from birdpop_core.io.bbs.sightings import every_taxon, on_runs, report_forms, report_unidentified, tally
from birdpop_core.io.bbs.species_choice import Taxon, choose_species, lumped
from birdpop_core.io.bbs.species_list import parse_species_list
from birdpop_core.io.bbs.start_points import read_route_table, start_points
from birdpop_core.notices import recorded
from birdpop_core.progress import Progress, no_progress, stage

Choice = str | int | Iterable[str | int]


def read_bbs(
    source: str | PathLike[str],
    *,
    species: Choice,
    states: Choice | None = None,
    from_year: int | None = None,
    to_year: int | None = None,
    lump: bool = False,
    progress: Progress = no_progress,
) -> BbsSurvey:
    """Read the counts of some or all species from the USGS files, in a folder or a zip.

    A species gets a 0 on each accepted run that has records of other species and none of it.
    A run with no records at all in the files is unknown, and gets no row.

    Args:
        source: a release of any year, with its zips unpacked or not.
        species: English, French or scientific names or AOU codes; or ``"all"``, which gives every
            code seen on the chosen runs.
        states: names, postal abbreviations or numbers; by default, all that have count files.
        from_year: the first year to keep.
        to_year: the last year to keep.
        lump: count each species together with those that share an "unid." code with it, and that code.
        progress: called with the share done and what is being done.
    """
    years = (-math.inf if from_year is None else from_year, math.inf if to_year is None else to_year)
    if years[0] > years[1]:
        raise InputError(f"The first year, {from_year}, is after the last, {to_year}. Swap them.")
    wanted = _words(species)
    if not wanted:
        raise InputError("No species was chosen. Give a name, an AOU code, or 'all'.")

    with recorded() as warnings:
        with open_release(source) as release:
            listed = parse_species_list(release.species_list())
            everything = any(str(word).lower() == "all" for word in wanted)
            taxa = [] if everything else choose_species(wanted, listed)
            routes = read_route_table(release.routes())
            weather = read_runs(release.weather())
            records = read_records(release.counts(), stage(progress, 0.05, 0.85))
        progress(0.85, "Finding the accepted runs")
        runs = accepted_runs(records, weather, routes, states=_words(states), years=years)
        records = on_runs(records, runs, listed)
        taxa = taxa or every_taxon(records, listed)
        taxa = lumped(taxa, listed) if lump else taxa
        report_forms([] if everything else taxa, records, listed)
        sightings = tally(records, taxa, runs)
        described = describe_runs(runs).reset_index(drop=True)
        report_unidentified(taxa, records, described["year"], listed)
        sites = start_points(routes.loc[described["site"].unique()])
    progress(1.0, "Read the survey")
    table = _species_table(taxa, sightings, listed)
    return BbsSurvey(described, sites, table, sightings, tuple(warnings))


def _words(choice: Choice | None) -> list[str | int]:
    """The items of a list, or of one comma-separated text."""
    if choice is None:
        return []
    if isinstance(choice, str):
        return [word.strip() for word in choice.split(",") if word.strip()]
    return list(choice) if isinstance(choice, Iterable) else [choice]


def _species_table(taxa: list[Taxon], sightings: tuple[pd.Series, ...], listed: pd.DataFrame) -> pd.DataFrame:
    table = listed.set_index("aou").reindex([taxon.aou for taxon in taxa]).reset_index()
    table = table.assign(
        species=[taxon.name for taxon in taxa],
        runs=[int((counts > 0).sum()) for counts in sightings],
        birds=[int(counts.sum()) for counts in sightings],
    )
    summed = [len(taxon.codes) > 1 for taxon in taxa]
    table.loc[summed, "french_name"] = table["french_name"].str.replace(r" *\(.*", "", regex=True)
    return table[[*listed.columns, "runs", "birds"]]
