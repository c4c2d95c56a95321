"""Which runs count as surveys, so that a species' absence from one is a true zero."""

import pandas as pd

from birdpop_core.errors import DataError
from birdpop_core.io.bbs.numeric_columns import runs_from_numbers
from birdpop_core.io.bbs.runs import listed_runs, site_ids, states_of
from birdpop_core.io.bbs.states import State, choose_states
from birdpop_core.notices import warn

STANDARD_PROTOCOL = 101


def accepted_runs(
    records: pd.DataFrame,
    weather: pd.DataFrame,
    routes: pd.DataFrame,
    *,
    states: list[str | int],
    years: tuple[float, float],
) -> pd.DataFrame:
    """The weather rows of the accepted runs that have records, within the states and years.

    Accepted means RunType 1 and RPID 101, on a route whose RouteTypeID and RouteTypeDetailID
    are 1. A run without any record is unknown, not a run of zeros. Every other run is listed.
    """
    held = records["run"].value_counts().sort_index()
    recorded = runs_from_numbers(held.index.to_numpy())
    present = set(states_of(recorded))
    chosen = choose_states(states, present) if states else present
    recorded = _within(recorded, chosen, years)
    weather = _within(weather, chosen, years)

    for reason, failing in _faults(recorded, weather, routes).items():
        left_out = failing.reindex(recorded.index)
        _report(reason, recorded[left_out])
        recorded = recorded[~left_out]
    if recorded.empty:
        raise DataError(
            "No accepted run has records in the chosen states and years"
            f"{_years_held(held)}. Choose other years or states."
        )
    sound = weather[~pd.DataFrame(_faults(weather, weather, routes)).any(axis=1)]
    _report("have no records in the count files", sound[~sound.index.isin(held.index)])
    runs = weather.loc[recorded.index]
    _report_partial(runs[held[runs.index] < runs["totalspp"]])
    return runs


def _within(runs: pd.DataFrame, states: set[State], years: tuple[float, float]) -> pd.DataFrame:
    in_states = pd.Series([state in states for state in states_of(runs)], runs.index, dtype=bool)
    return runs[in_states & runs["year"].between(*years)]


def _faults(runs: pd.DataFrame, weather: pd.DataFrame, routes: pd.DataFrame) -> dict[str, pd.Series]:
    """Each reason to leave a run out, with the runs to which it applies."""
    sites = site_ids(runs)
    up_to_standard = weather.index[weather["runtype"] == 1]
    faults = {
        "followed another protocol than the standard one (RPID 101)": (runs["rpid"] != STANDARD_PROTOCOL),
        "are on routes that the routes file lacks": ~sites.isin(routes.index),
        "are on water routes or routes that were not placed at random": (~sites.isin(routes.index[routes["standard"]])),
        "are not in the weather file": ~runs.index.isin(weather.index),
        "did not meet the survey's standards (RunType is not 1)": ~runs.index.isin(up_to_standard),
    }
    return {reason: pd.Series(failing, runs.index) for reason, failing in faults.items()}


def _report(reason: str, runs: pd.DataFrame) -> None:
    if len(runs):
        warn(f"Runs that {reason} were left out ({len(runs):,}): {listed_runs(runs)}.")


def _report_partial(runs: pd.DataFrame) -> None:
    if len(runs):
        warn(
            f"The count files hold fewer species than the weather file reports for {len(runs):,} "
            f"of the runs: {listed_runs(runs)}. If the files were filtered or cut short, "
            "zeros on those runs may be false."
        )


def _years_held(held: pd.Series) -> str:
    years = runs_from_numbers(held.index.to_numpy())["year"]
    return f" (the count files cover {years.min()} to {years.max()})" if len(years) else ""
