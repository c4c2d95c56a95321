"""The weather file, which lists the runs: when each took place, who ran it, and in what weather."""

import numpy as np
import pandas as pd

from birdpop_core.errors import InputError
from birdpop_core.io.bbs.numeric_columns import RUN, read_columns, run_numbers
from birdpop_core.io.bbs.release import File
from birdpop_core.io.bbs.states import State
from birdpop_core.notices import listing, warn

COLDEST_C, HOTTEST_C = -15.0, 45.0
_HIGHEST_CODE = 8
_DETAILS = ["month", "day", "starttemp", "endtemp", "startwind", "startsky", "starttime", "totalspp"]
_TEXT = ["obsn", "tempscale"]


def read_runs(file: File) -> pd.DataFrame:
    """The weather file's rows, indexed by run number. A detail that the file lacks is missing."""
    table = read_columns(file, keys=RUN, required=["runtype"], optional=_DETAILS, text=_TEXT)
    if absent := [name for name in (*_DETAILS, *_TEXT) if name not in table and name != "totalspp"]:
        warn(f"{file} lacks the columns {listing(absent)}; what rests on them is left empty.")
    table = table.reindex(columns=[*RUN, "runtype", *_DETAILS, *_TEXT]).drop_duplicates()
    table.index = pd.Index(run_numbers(table))
    # Of a rejected and an accepted row for one run, the accepted one stands.
    table = table[(table["runtype"] == 1) | ~table.index.isin(table.index[table["runtype"] == 1])]
    repeated = table.index.duplicated()
    if len(clashes := table[repeated & (table["runtype"] == 1)]):
        raise InputError(
            f"{file} has two different rows for the run of {run_names(clashes[:1])[0]}. "
            "Remove one, or download the file again."
        )
    return table[~repeated]


def describe_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """Site, year, observer, date, wind, sky, temperature and time of each run.

    Wind and sky are the codes at the start, 9 being missing. Whatever is impossible is missing.
    """
    described = pd.DataFrame(
        {
            "site": site_ids(runs),
            "year": runs["year"],
            "observer": runs["obsn"].astype("string").str.replace(r"^0+(?=.)|\.0$|[., ](?=[0-9]{3})", "", regex=True),
            "date": _dates(runs),
            "wind": _code(runs["startwind"]),
            "sky": _code(runs["startsky"]),
            "temperature": _temperatures(runs),
            "time": decimal_hours(runs["starttime"]).round(4),
        }
    )
    for name, source in (("date", "day"), ("time", "starttime")):
        _report_impossible(name, runs[described[name].isna() & runs[source].notna()])
    return described


def states_of(table: pd.DataFrame) -> list[State]:
    """The state of each row."""
    return list(map(State, table["countrynum"].tolist(), table["statenum"].tolist()))


def site_ids(table: pd.DataFrame) -> pd.Series:
    """The ``STATE-ROUTE`` id of each row, such as ``49-1``."""
    ids = [f"{state.prefix}-{route}" for state, route in zip(states_of(table), table["route"].tolist(), strict=True)]
    return pd.Series(ids, index=table.index, dtype="str")


def run_names(runs: pd.DataFrame) -> list[str]:
    """What a message calls each run."""
    return [f"{site} in {year}" for site, year in zip(site_ids(runs), runs["year"], strict=True)]


def listed_runs(runs: pd.DataFrame) -> str:
    """All of the runs in few words, as in ``87-1 (1990, 1994) and 87-3 (2001)``."""
    years: dict[str, dict[str, None]] = {}
    for site, year in zip(site_ids(runs), runs["year"], strict=True):
        years.setdefault(site, {})[str(year)] = None
    return listing(f"{site} ({', '.join(own)})" for site, own in years.items())


def decimal_hours(clock: pd.Series) -> pd.Series:
    """Hours after midnight from a time written as HHMM. Zero stands for a time not recorded.

    >>> decimal_hours(pd.Series([430, 575, 0])).tolist()
    [4.5, nan, nan]
    """
    minutes = clock % 100
    return (clock // 100 + minutes / 60).where((clock > 0) & (clock < 2400) & (minutes < 60))


def _code(codes: pd.Series) -> pd.Series:
    return codes.where(codes.isin(range(_HIGHEST_CODE + 1)))


def _dates(runs: pd.DataFrame) -> pd.Series:
    month = runs["month"].where(runs["month"].isin(range(1, 13)))
    day = runs["day"].where(runs["day"].isin(range(1, 32)))
    digits = (runs["year"] * 10_000 + month * 100 + day).fillna(0).astype("int64").astype("str")
    return pd.to_datetime(digits, format="%Y%m%d", errors="coerce")


def _temperatures(runs: pd.DataFrame) -> pd.Series:
    """The mean of start and end in Celsius; missing without a scale, or outside -15 to 45."""
    scale = runs["tempscale"].astype("string").fillna("").str.strip().str.upper()
    start, end = (
        ((runs[name] - 32) / 1.8).where(scale == "F", runs[name].where(scale == "C"))
        for name in ("starttemp", "endtemp")
    )
    mean = ((start + end) / 2).round(4)
    possible = mean.between(COLDEST_C, HOTTEST_C)
    _report_impossible("temperature", runs[mean.notna() & ~possible])
    doubtful = possible & ((np.minimum(start, end) < COLDEST_C) | (np.maximum(start, end) > HOTTEST_C))
    if doubtful.any():
        warn(
            f"The mean temperature was kept although one of its two readings lies outside "
            f"{COLDEST_C:g} to {HOTTEST_C:g} °C: {listed_runs(runs[doubtful])}."
        )
    return mean.where(possible)


def _report_impossible(name: str, runs: pd.DataFrame) -> None:
    if len(runs):
        warn(f"An impossible {name} was left empty, and the count kept: {listed_runs(runs)}.")
