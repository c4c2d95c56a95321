"""The rules of a batch, with a small tool in the place of calibrate that records each time that it runs."""

import importlib.util
import json
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import ANY

import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from birdpop_core.errors import Cancelled, DataError, InputError, OutputError
from birdpop_core.inference.summaries import Estimate
from birdpop_core.notices import warn
from birdpop_core.tools import batch as batch_tool
from birdpop_core.tools.batching import species_counts, task
from birdpop_core.tools.batching.folder_names import folder_names
from birdpop_core.tools.frame import Number, Outcome, Raster
from birdpop_core.tools.frame.registry import all_tools, find_tool
from birdpop_core.tools.frame.run import run_tool
from birdpop_core.tools.options.inputs import CountOptions

NAMES = ["Wood Thrush", "Cooper's Hawk", "Mésange bleue"]
FOLDERS = ["wood-thrush", "coopers-hawk", "mesange-bleue"]


@pytest.fixture
def spy(monkeypatch):
    seen = SimpleNamespace(ran=[], shared=[], faults={})

    def run(job):
        seen.ran.append(job.options.species)
        if fault := seen.faults.get(job.options.species):
            raise fault
        counts = job.options.read_counts()
        job.out.write_table("counts.csv", counts)
        if job.options.buffer_m > 5000:
            warn("That is wide.")
        summary = {
            "birds": Estimate(counts["count"].sum(), 1, 1e6),
            "raster": job.options.abundance and Path(job.options.abundance).read_text(),
            "width": job.options.buffer_m,
            "shared_width": job.shared,
            "threads": max(library["num_threads"] for library in threadpool_info()),
        }
        return Outcome(summary)

    def share(options):
        seen.shared.append(options.buffer_m)
        return options.buffer_m

    class SpyOptions(CountOptions):
        abundance = Raster("", "")
        buffer_m = Number("", "", default=1000, minimum=10)

    tool = replace(
        find_tool("calibrate"),
        options=SpyOptions,
        run=run,
        share=share,
        headline=("birds", "raster", "width", "shared_width", "threads"),
    )
    monkeypatch.setitem(batch_tool._TOOLS, "calibrate", tool)
    monkeypatch.setattr(task, "find_tool", lambda name: tool)
    return seen


@pytest.fixture
def table(community, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    counts = community(NAMES)
    counts.to_csv("counts.csv", index=False)
    return counts


@pytest.fixture
def batch(spy, table):
    def run(**options):
        spy.ran.clear()
        return run_tool("batch", **{"tool": "calibrate", "counts": "counts.csv", "workers": 1, "out": "out"} | options)

    return run


def write_rasters(names, folder="rasters"):
    Path(folder).mkdir(exist_ok=True)
    for name in names:
        Path(folder, f"{name}.tif").write_text(f"raster of {name}")


def test_each_species_gets_a_folder_and_a_row_of_headline_numbers(batch, table):
    run = batch()
    rows = pd.read_csv("out/species.csv")
    assert rows[["species", "folder"]].to_dict("list") == {"species": NAMES, "folder": FOLDERS}
    assert rows["birds"].tolist() == table.groupby("species", sort=False)["count"].sum().tolist()
    assert (set(rows["status"]), set(rows["birds_lower"]), set(rows["width"])) == ({"ok"}, {1}, {1000})
    assert run.summary() == {"species_warnings": ANY, "species": 3, "succeeded": 3, "failed": 0, "reused": 0}
    own = json.loads(Path("out/wood-thrush/summary.json").read_text())
    assert own["inputs"]["counts"] == json.loads(Path("out/summary.json").read_text())["inputs"]["counts"]
    assert Path("out/wood-thrush/counts.csv").read_text().splitlines()[1].startswith("000,2000")


@pytest.mark.parametrize(
    ("fault", "words"),
    [(DataError("Too few."), "Too few."), (ZeroDivisionError("oops"), "ZeroDivisionError"), (MemoryError(), "memory")],
)
def test_a_failure_is_recorded_and_tried_again_next_time(batch, spy, fault, words):
    spy.faults[NAMES[0]] = fault
    run = batch()
    assert run.result["status"].tolist() == ["failed", "ok", "ok"] and words in run.result["reason"][0]
    assert NAMES[0] in run.warnings[0] and not Path("out", FOLDERS[0]).exists()
    spy.faults.clear()
    assert batch().summary()["failed"] == 0 and spy.ran == NAMES[:1]


def test_a_bad_cell_fails_its_own_species_by_its_row_in_the_file(batch, table):
    table.assign(count=table["count"].astype(str).mask(table.index == 100, "many")).to_csv("counts.csv", index=False)
    rows = batch().result
    assert rows["status"].tolist() == ["ok", "ok", "failed"]
    assert "counts.csv, row 102" in rows["reason"][2]


def test_if_every_species_fails_the_batch_is_refused_and_earlier_results_stay(batch, spy, contents):
    batch()
    before = contents(Path("out"))
    spy.faults.update(dict.fromkeys(NAMES, DataError("Too few.")))
    with pytest.raises(DataError, match=r"No species could be run.*Too few"):
        batch(buffer_m=400)
    assert contents(Path("out")) == before


def test_a_full_disk_stops_the_batch(batch, spy):
    spy.faults[NAMES[1]] = OSError(28, "No space left on device")
    with pytest.raises(OutputError, match="No space"):
        batch()
    assert spy.ran == NAMES[:2]


def test_only_what_has_changed_is_redone(batch, spy, table):
    write_rasters(NAMES)
    options = {"abundance": "rasters/{species}.tif"}

    def redone(**changes):
        batch(**options | changes)
        return spy.ran

    assert redone() == NAMES
    assert redone() == redone(buffer_m=1000) == []
    Path("rasters").rename("moved")
    options["abundance"] = "moved/{species}.tif"
    assert redone() == []
    Path("moved", f"{NAMES[0]}.tif").write_text("another")
    assert redone() == NAMES[:1]
    table.assign(count=table["count"].mask(table.index == 50, 999)).to_csv("counts.csv", index=False)
    assert redone() == NAMES[1:2]
    Path("out", FOLDERS[2], "counts.csv").unlink()
    assert redone() == NAMES[2:]
    assert redone(buffer_m=400) == NAMES


def test_a_stopped_batch_resumes_and_never_vouches_for_a_mixture(batch, spy, contents):
    batch()
    spy.faults[NAMES[1]] = Cancelled()
    with pytest.raises(Cancelled):
        batch(buffer_m=400)
    assert sorted(path.name for path in Path("out").iterdir()) == sorted(FOLDERS)
    spy.faults.clear()
    assert batch(buffer_m=400).summary()["reused"] == 1 and spy.ran == NAMES[1:]
    batch(buffer_m=400, out="straight")
    assert contents(Path("out")) == contents(Path("straight"))


def test_stale_results_of_a_species_that_now_fails_are_pointed_out(batch, spy):
    batch()
    spy.faults[NAMES[0]] = DataError("Too few.")
    run = batch(buffer_m=9000)
    assert "earlier run: wood-thrush" in run.warnings[1]
    assert "Cooper's Hawk and Mésange bleue: That is wide." in run.warnings
    assert pd.isna(run.result["folder"][0])


def test_state_from_a_later_release_is_refused(batch):
    batch()
    path = Path("out/wood-thrush/summary.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"batch": {"format": 2}}))
    with pytest.raises(InputError, match="later birdpop"):
        batch()


@pytest.mark.parametrize(
    ("word", "names"), [("species", NAMES), ("aou", [100, 101, 102]), ("folder", FOLDERS), ("Code", "abc")]
)
def test_a_pattern_gives_each_species_its_input(batch, word, names):
    write_rasters(names[:2])
    codes = pd.DataFrame({"species": ["wood thrush", 101, NAMES[2]], "code": list("abc")})
    rows = batch(abundance=f"rasters/{{{word}}}.tif", species_table=codes if word == "Code" else None).result
    assert rows["raster"][:2].tolist() == [f"raster of {name}" for name in names[:2]]
    assert f"{names[2]}.tif does not exist" in rows["reason"][2]


def test_a_table_gives_options_with_paths_relative_to_itself(batch, spy):
    write_rasters("ab", "inputs")
    lines = ["Species;Abundance;Buffer m;Notes", f"{NAMES[0]};a.tif;;x", f"{NAMES[1]};b.tif;;y", f"{NAMES[2]};;400,5;z"]
    Path("inputs/table.csv").write_text("\n".join(lines), encoding="utf-8")
    run = batch(species_table="inputs/table.csv", buffer_m=2000)
    assert run.result["raster"][:2].tolist() == ["raster of a", "raster of b"]
    assert run.result["width"].tolist() == [2000, 2000, 400.5]
    assert "not used: notes" in run.warnings[0]
    assert spy.shared == [2000] and run.result["shared_width"].fillna(0).tolist() == [2000, 2000, 0]


def test_a_species_is_chosen_by_name_or_code(batch):
    assert batch(species="102, wood-thrush").result["species"].tolist() == [NAMES[0], NAMES[2]]
    assert batch(species="all").summary()["reused"] == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"stepwise": True}, "calibrate has no option `stepwise`"),
        ({"buffer_m": 1}, "at least 10"),
        ({"abundance": "rasters/{code}.tif"}, "column 'code'"),
        ({"abundance": "absent.tif"}, "absent.tif does not exist"),
        ({"species": "Wood Trush"}, "Did you mean 'Wood Thrush'"),
        ({"counts": pd.DataFrame({"site": ["a"], "year": 2000, "count": 1})}, "no column 'species'"),
        (
            {"counts": pd.DataFrame({"species": ["a", None, "b", None], "year": 2000, "count": 1})},
            "row 2.*which species",
        ),
        ({"species_table": pd.DataFrame({"species": ["Owl", "owl"], "buffer_m": [10, 20]})}, "more than one row"),
        ({"tool": "route-trends"}, "`sites` is required"),
    ],
)
def test_what_is_wrong_for_every_species_is_refused_before_any_runs(batch, spy, options, words):
    with pytest.raises(InputError, match=words):
        batch(**options)
    assert spy.ran == [] and not Path("out").exists()


def test_an_input_in_the_output_folder_is_not_overwritten(batch, spy):
    Path("counts.csv").rename("species.csv")
    with pytest.raises(InputError, match="would be overwritten"):
        batch(counts="species.csv", out=".")
    assert spy.ran == []


@pytest.mark.parametrize("form", ["frame", "parquet", "large parquet", "years across"])
def test_every_form_of_the_counts_gives_the_same_rows(batch, table, monkeypatch, form):
    batch(out="plain")
    table.sample(frac=1, random_state=1).to_parquet("counts.parquet", row_group_size=25)
    table.pivot(index=["species", "aou", "site"], columns="year", values="count").to_csv("wide.csv", sep=";")
    if form == "large parquet":
        monkeypatch.setattr(species_counts, "MOST_ROWS_AT_ONCE", 10)
    batch(counts={"frame": table, "years across": "wide.csv"}.get(form, "counts.parquet"))
    for folder in FOLDERS:
        ours, plain = (pd.read_csv(Path(out, folder, "counts.csv"), index_col=[0, 1]) for out in ("out", "plain"))
        pd.testing.assert_frame_equal(ours.sort_index(), plain, check_like=True)


def test_a_species_runs_on_one_thread(batch):
    with threadpool_limits(2):
        assert set(batch().result["threads"]) == {1}


def test_without_dask_the_species_run_in_turn(batch, spy, monkeypatch):
    find_spec = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name, *rest: name != "distributed" and find_spec(name, *rest)
    )
    assert "in turn" in batch(workers=2).warnings[0] and spy.ran == NAMES
    with pytest.raises(InputError, match=r"needs Dask.*\[cluster\]"):
        batch(scheduler="scheduler.json")


def test_folder_names_are_safe_and_distinct():
    names = ["../../up", "a/b", "a\\b", "A B", "NUL", "com1", "..", "?", "=1+1", "鶯" * 300, "species.csv", "x" * 300]
    folders = folder_names(names)
    assert len(set(folders.values())) == len(names) and folders == folder_names(reversed(names))
    for folder in folders.values():
        assert folder.replace("-", "").isalnum() and folder[0] != "-"
        assert len(folder.encode()) < 255 and folder not in ("nul", "com1")


def test_the_options_are_those_of_every_per_species_tool_without_defaults():
    merged = {parameter.name: parameter for parameter in find_tool("batch").parameters}
    tools = [tool for tool in all_tools() if tool.per_species]
    assert merged["tool"].choices == tuple(tool.name for tool in tools)
    assert [name for name, one in merged.items() if one.required or one.default is not None] == ["tool", "counts"]
    assert {"ratio", "gam"} <= set(merged["method"].choices)
    for tool in tools:
        assert not {one.name for one in tool.parameters} & {"tool", "species_table", "workers", "scheduler"}
        for parameter in tool.parameters:
            if parameter.name not in ("counts", "species"):
                assert tool.name in merged[parameter.name].help or "every tool" in merged[parameter.name].help
