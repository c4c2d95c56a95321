import os
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def require():
    """Skips a test that lacks something, with the reason. In CI nothing may be lacking, so it fails."""

    def check(condition, reason):
        if not condition:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)

    return check


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared(require):
    """A clone that has no such folder skips these tests, also in CI."""
    folder = ROOT.parent / "shared"
    if not folder.exists():
        pytest.skip("needs the real data and reference cases in ../shared")
    require((folder / "data").is_dir(), "../shared has no folder of data")
    return folder


@pytest.fixture(scope="session")
def samples():
    return ROOT / "sample_layers"


@pytest.fixture
def cli(capsys):
    """Runs the command in this process."""
    from birdpop_core.cli import run_command

    def run(*arguments):
        status = run_command([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return SimpleNamespace(status=status, stdout=printed.out, stderr=printed.err)

    return run
