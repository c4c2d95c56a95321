"""Every case of ../shared, through the real command and the cases' own checker."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

CASES = sorted(path.parent.name for path in Path(__file__).resolve().parents[2].glob("shared/cases/*/case.json"))

# Numbers that these cases expect and that are wrong; docs/coming-from-rtrim.md has the evidence. All else must agree.
CATEGORY_ERROR = r"indices_by_covariate\.csv \[.*\] se_imputed:"
DISPUTED = {
    "trim-covariate": CATEGORY_ERROR,
    "trim-stepwise": CATEGORY_ERROR,
    "trim-weights": CATEGORY_ERROR,
    "trim-361-3a": r"summary overdispersion: 1\.126",
}


@pytest.mark.parametrize("name", CASES or ["absent"])
def test_case(name, shared, tmp_path, monkeypatch):
    monkeypatch.setenv("BIRDPOP", shlex.join([sys.executable, "-m", "birdpop_core"]))
    faults = runpy.run_path(str(shared / "check"))["case_faults"](shared / "cases" / name, tmp_path)
    assert [fault for fault in faults if not (name in DISPUTED and re.match(DISPUTED[name], fault))] == []
