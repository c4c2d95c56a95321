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
    """Read the Breeding Bird Survey's counts of some or all species from the USGS files, and add the zeros.

    Only accepted runs are kept: those that met the survey's standards (RunType 1) under the standard protocol (RPID
    101), on a randomly placed roadside route. The others are listed in warnings. A species gets a 0 on each accepted
    run that has records of other species and none of it. A run with no records at all in the files is unknown, and gets
    no row.

    Parameters
    ----------
    source
        The folder or zip of a release of any year, with its inner zips unpacked or not. It must hold the counts, the
        routes, the weather and the species list.
    species
        English, French or scientific names or AOU codes, as a list or as one text with commas; or ``"all"``, which
        gives every code seen on the chosen runs. The name of a species that is recorded by its forms, such as Dark-eyed
        Junco, gives their sum.
    states
        The names, postal abbreviations or numbers of states and provinces. By default, all that have count files.
    from_year, to_year
        The first and the last calendar year to keep. None sets no limit.
    lump
        Whether to add each species to those that share an "unid." (unidentified) code with it, and to the birds under
        that code. This suits species that observers have not always told apart.
    progress
        Called with the fraction done, from 0 to 1, and a message. It stops the work by raising `Cancelled`.

    Returns
    -------
    BbsSurvey
        The runs, the routes' start points and the species. Its `counts` are birds on a whole route, and its site ids
        are ``STATE-ROUTE``, such as ``49-1``.

    Examples
    --------
    >>> import tempfile
    >>> import birdpop_core as bp
    >>> run = "CountryNum,StateNum,Route,RPID,Year"
    >>> release = {  # made-up lines in the survey's layout
    ...     "SpeciesList.csv": ["AOU,English_Common_Name", "7550,Wood Thrush", "7560,Veery"],
    ...     "Routes.csv": [
    ...         "CountryNum,StateNum,Route,Latitude,Longitude,RouteTypeID,RouteTypeDetailID",
    ...         "840,49,1,46.9,-89.3,1,1",
    ...     ],
    ...     "Weather.csv": [f"{run},RunType", "840,49,1,101,2018,1", "840,49,1,101,2019,1"],
    ...     "Counts.csv": [f"{run},AOU,SpeciesTotal", "840,49,1,101,2018,7550,4", "840,49,1,101,2019,7560,2"],
    ... }
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     for name, lines in release.items():
    ...         with open(f"{folder}/{name}", "w") as file:
    ...             for line in lines:
    ...                 print(line, file=file)
    ...     survey = bp.read_bbs(folder, species="Wood Thrush")
    >>> survey.counts[["site", "year", "count"]]
       site  year  count
    0  49-1  2018    4.0
    1  49-1  2019    0.0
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
