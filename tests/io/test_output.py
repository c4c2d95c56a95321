import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import birdpop_core as bp
from birdpop_core.io.results.output_folder import staged


def write(folder, files, tool="trim", inputs=()):
    with staged(folder, tool, list(inputs)) as out:
        for name, text in files.items():
            out.write_text(name, text)
        out.commit({"format": 1, "tool": tool, "files": out.names()})


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_rerun_removes_its_own_stale_files_alone(tmp_path):
    write(tmp_path, {"a.tif": "1", "b.csv": "1"})
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "a.tif.aux.xml").write_text("old statistics")
    write(tmp_path, {"a.tif": "2"})
    assert sorted(contents(tmp_path)) == ["a.tif", "notes.txt", "summary.json"]
    assert (tmp_path / "a.tif").read_text() == "2"


def test_another_tools_summary_is_kept(tmp_path):
    write(tmp_path, {"a.csv": "1"})
    write(tmp_path, {"b.csv": "2"}, tool="growth")
    assert sorted(contents(tmp_path)) == ["a.csv", "b.csv", "summary-trim.json", "summary.json"]


def test_an_earlier_summary_cannot_remove_files_elsewhere(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "kept.txt").write_text("mine")
    (tmp_path / "out/summary.json").write_text(json.dumps({"format": 1, "tool": "trim", "files": ["../kept.txt"]}))
    write(tmp_path / "out", {"a.csv": "1"})
    assert (tmp_path / "kept.txt").exists()


@pytest.mark.parametrize("name", ["sites.csv", "summary.json", "steps.csv"])
def test_a_users_own_file_is_never_replaced(cli, samples, tmp_path, name):
    (tmp_path / name).write_text("mine")
    options = ("--stepwise", "--from-year", 2020)
    done = cli("trim", "--counts", samples / "counts.csv", *options, "--out", tmp_path)
    assert done.status == 2 and f"{name} is there already" in done.stderr
    assert contents(tmp_path) == {name: b"mine"}


def test_files_of_any_earlier_tool_may_be_replaced_but_no_sidecar_of_the_users(tmp_path):
    write(tmp_path, {"a.csv": "1"})
    write(tmp_path, {"b.csv": "2"}, tool="growth")
    (tmp_path / "c.tif.ovr").write_text("mine")
    write(tmp_path, {"a.csv": "3", "b.csv": "3", "c.tif": "3"}, tool="pif")
    assert [contents(tmp_path)[name] for name in ("a.csv", "b.csv", "c.tif.ovr")] == [b"3", b"3", b"mine"]


def test_results_are_made_in_a_folder_that_is_as_open_as_any_new_one(tmp_path):
    (tmp_path / "plain").mkdir()
    with staged(tmp_path, "trim", []) as out:
        assert {folder.stat().st_mode for folder in out.path("a.csv").parents[:2]} == {
            (tmp_path / "plain").stat().st_mode
        }


def test_a_name_that_the_console_cannot_show_is_escaped(samples, tmp_path):
    command = [sys.executable, "-m", "birdpop_core", "degree-blocks", "--sites", samples / "sites.gpkg"]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([*command, "--out", tmp_path / "Łąka"], capture_output=True, env=environment)
    assert done.returncode == 0, done.stderr
    assert rb"\u0141\u0105ka" in done.stdout


def test_an_input_is_never_overwritten(tmp_path):
    (tmp_path / "routes.csv").write_text("mine")
    with pytest.raises(bp.InputError, match="is an input"):
        write(tmp_path, {"routes.csv": "new"}, inputs=[tmp_path / "routes.csv"])
    assert contents(tmp_path) == {"routes.csv": b"mine"}


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
@pytest.mark.parametrize("move", range(6))
def test_a_fault_at_any_move_puts_the_earlier_results_back(tmp_path, monkeypatch, fault, move):
    write(tmp_path, {"a.csv": "1", "b.csv": "1"})
    before, replace, moves = contents(tmp_path), Path.replace, iter(range(100))

    def failing(source, target):
        if next(moves) == move:
            raise fault
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises((KeyboardInterrupt, bp.OutputError)):
        write(tmp_path, {"a.csv": "2", "b.csv": "2"})
    assert contents(tmp_path) == before


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
@pytest.mark.parametrize("kilobytes", [1, 150, 400])
def test_writes_that_fail_as_on_a_full_disk_spare_the_earlier_results(samples, tmp_path, kilobytes):
    import resource

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1024 * kilobytes,) * 2)

    write(tmp_path, {"density.tif": "earlier"}, tool="calibrate")
    before = contents(tmp_path)
    files = {"counts": "csv", "factors": "csv", "routes": "gpkg", "abundance": "tif"}
    inputs = [f"--{name}={samples / name}.{end}" for name, end in files.items()]
    command = [sys.executable, "-B", "-m", "birdpop_core", "calibrate", *inputs, "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=limit)
    assert done.returncode == 2, done.stderr
    assert "earlier results are untouched" in done.stderr
    assert contents(tmp_path) == before


def test_a_formula_is_written_safely_and_reads_back(tmp_path):
    with staged(tmp_path, "trim", []) as out:
        out.write_table("t.csv", pd.DataFrame({"site": ["=1+1", "@a"], "trend": [-0.5, 1]}))
        out.commit({})
    assert not any(line[0] in "=@" for line in (tmp_path / "t.csv").read_text().splitlines())
    table = bp.read_table(tmp_path / "t.csv", text=["site"], numbers=["trend"])
    assert table.to_numpy().tolist() == [["=1+1", -0.5], ["@a", 1]]


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "summary.json").write_text('{"format": 2}')
    with pytest.raises(bp.InputError, match="later birdpop"):
        bp.read_summary(tmp_path)
