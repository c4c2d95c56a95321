import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from birdpop_core.dynamics.draws import DynamicsDraws
from birdpop_core.errors import InputError
from birdpop_core.io.results.draws_file import read_draws, write_draws


@pytest.fixture
def draws():
    recruits, losses = np.random.default_rng(0).integers(0, 5, (2, 4, 2, 2))
    return DynamicsDraws(("007", "Île"), (1, 2, 3), np.full((4, 2), 70_000), recruits, losses, "Veery", ("Poor.",))


def rewrite(path, name, content):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for member, data in (members | {name: content}).items():
            archive.writestr(member, data)


def test_draws_come_back_whole_in_the_smallest_types(draws, tmp_path):
    write_draws(tmp_path / "draws.npz", replace(draws, only_misfit=True))
    found = read_draws(tmp_path)
    assert found.only_misfit
    assert (found.sites, found.years, found.species, found.doubts) == (("007", "Île"), (1, 2, 3), "Veery", ("Poor.",))
    assert (found.abundance() == draws.abundance()).all()
    assert (found.initial.dtype, found.losses.dtype) == (np.uint32, np.uint8)
    assert json.loads(np.load(tmp_path / "draws.npz")["header.json"])["draws"] == 4
    assert (np.load(tmp_path / "draws.npz")["recruits"] == draws.recruits).all()


def test_a_later_format_is_refused(draws, tmp_path):
    write_draws(tmp_path / "draws.npz", draws)
    rewrite(tmp_path / "draws.npz", "header.json", json.dumps({"format": 2}))
    with pytest.raises(InputError, match="format 2"):
        read_draws(tmp_path)


def test_a_pickled_array_is_refused(draws, tmp_path):
    write_draws(tmp_path / "draws.npz", draws)
    np.save(tmp_path / "objects.npy", np.array([{}], object))
    rewrite(tmp_path / "draws.npz", "initial.npy", (tmp_path / "objects.npy").read_bytes())
    with pytest.raises(InputError, match="not a file of draws"):
        read_draws(tmp_path)


def test_an_absent_or_cut_file_is_refused(draws, tmp_path):
    with pytest.raises(InputError, match="There is no"):
        read_draws(tmp_path)
    write_draws(path := tmp_path / "draws.npz", draws)
    path.write_bytes(path.read_bytes()[:200])
    with pytest.raises(InputError, match="damaged"):
        read_draws(tmp_path)


@pytest.mark.parametrize("fault", [{"years": (1, 2)}, {"initial": np.full((4, 2), -1)}, {"initial": np.ones((4, 2))}])
def test_impossible_draws_are_refused(draws, fault):
    with pytest.raises(InputError):
        replace(draws, **fault)
