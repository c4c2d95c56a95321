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


@pytest.fixture(scope="session")
def cell_km2():
    """The ground area of each cell of a raster file, which differs from place to place in most projections."""
    import numpy as np

    from birdpop_core import read_abundance
    from birdpop_core.spatial.grid import Grid, Window

    def areas(path):
        grid = Grid.of(read_abundance(path, band=1))
        return grid.cell_areas_km2(Window(0, 0, grid.height, grid.width), np.ones((grid.height, grid.width), bool))

    return areas


@pytest.fixture(scope="session")
def files_of():
    """Every file that a tool declares, with the styles of its layers and the summary."""

    def names(tool):
        styles = {f"{Path(output.file).stem}.qml" for output in tool.outputs if output.style}
        return {"summary.json", *styles, *(output.file for output in tool.outputs)}

    return names
