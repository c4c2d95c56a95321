"""Seeded property tests of the reader."""

from contextlib import suppress

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from birdpop_core.errors import BirdpopError
from birdpop_core.io.bbs.read import read_bbs

SEEDED = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))
PREFIXES = {(840, 2): "2", (484, 2): "484-2", (124, 65): "65"}
ROUTE_TYPES = {1: (1, 1), 2: (1, 1), 901: (1, 2)}

RUNS = st.dictionaries(
    st.tuples(
        st.sampled_from(list(PREFIXES)),
        st.sampled_from(list(ROUTE_TYPES)),
        st.sampled_from([101, 101, 102]),
        st.integers(2017, 2019),
    ),
    st.tuples(st.dictionaries(st.sampled_from([7550, 4880, 70]), st.integers(1, 3000)), st.sampled_from([1, 1, 0])),
    max_size=15,
)


@settings(SEEDED, max_examples=25)
@given(
    runs=RUNS,
    layout=st.sampled_from(["unpacked", "2025", "2023", "2020"]),
    stops=st.sampled_from([10, 50]),
    style=st.fixed_dictionaries(
        {
            "padded": st.booleans(),
            "case": st.sampled_from([str, str.lower, str.upper]),
            "missing": st.sampled_from(["NA", "NULL", ""]),
        }
    ),
)
def test_any_survey_in_any_layout_gives_what_the_rules_say(new_release, save, runs, layout, stops, style):
    runs = runs | {((840, 2), 1, 101, 2016): ({4880: 1}, 1)}
    release = new_release(**style)
    accepted = {}
    for (state, route, rpid, year), (birds, run_type) in runs.items():
        release.add((*state, route), year, birds, rpid=rpid, route_type=ROUTE_TYPES[route], RunType=run_type)
        if birds and rpid == 101 and run_type == 1 and route != 901:
            accepted[f"{PREFIXES[state]}-{route}", year] = birds
    seen = {aou for birds in accepted.values() for aou in birds}

    survey = read_bbs(save(release.files(layout, stops)), species="all")
    rows = sorted(survey.counts[["site", "year", "aou", "count"]].itertuples(index=False, name=None))
    assert rows == sorted((*run, aou, birds.get(aou, 0)) for run, birds in accepted.items() for aou in seen)
    assert set(survey.sites["site"]) == {site for site, _ in accepted}


@settings(SEEDED, max_examples=80)
@given(
    layout=st.sampled_from(["unpacked", "2023", "2020"]),
    file=st.integers(0, 4),
    place=st.integers(0, 999),
    removed=st.sampled_from([0, 1, 3, 40, 10_000]),
    inserted=st.sampled_from([b"", b",", b"\n", b'"', b"-", b"9" * 20, b"1e999", b"NA", b"\0", b"\xff", b".5"]),
)
def test_a_damaged_release_is_refused_or_read_soundly(new_release, save, layout, file, place, removed, inserted):
    files = new_release().add((840, 87, 1), 2018, {7550: 12}).add((840, 87, 2), 2019, {70: 1}).files(layout)
    name = list(files)[file % len(files)]
    start = len(files[name]) * place // 1000
    files[name] = files[name][:start] + inserted + files[name][start + removed :]
    with suppress(BirdpopError):
        counts = read_bbs(save(files), species="all").counts
        assert (counts["count"] >= 0).all() and not counts.duplicated(["site", "year", "aou"]).any()
