"""The cases of ../shared for what birdpop can do, through the real command and the cases' own checker."""

import runpy
import shlex
import sys
from pathlib import Path

import pytest

# ../shared also holds cases for tools that birdpop does not have.
FINISHED = (
    "buffer-",
    "calibrate-",
    "community-",
    "dail-madsen-",
    "degree-blocks-",
    "extract-",
    "field-",
    "growth-",
    "import-",
    "indicator-",
    "input-",
    "ml-index-",
    "pif-",
    "population-",
    "random-slopes",
    "route-trends-",
    "smooth-",
    "trajectories-",
    "trim-",
)
FOUND = sorted(path.parent.name for path in Path(__file__).resolve().parents[2].glob("shared/cases/*/case.json"))
CASES = [name for name in FOUND if name.startswith(FINISHED)]


def test_every_prefix_has_a_case(shared):
    assert [prefix for prefix in FINISHED if not any(name.startswith(prefix) for name in CASES)] == []


@pytest.mark.parametrize("name", CASES or ["absent"])
def test_case(name, shared, tmp_path, monkeypatch):
    monkeypatch.setenv("BIRDPOP", shlex.join([sys.executable, "-m", "birdpop_core"]))
    assert list(runpy.run_path(str(shared / "check"))["case_faults"](shared / "cases" / name, tmp_path)) == []
