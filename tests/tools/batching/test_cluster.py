"""Real schedulers and worker processes on loopback. Only processes started here are killed."""

import json
import logging
import socket
import subprocess
import sys
from contextlib import contextmanager

import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster

from birdpop_core.errors import InputError
from birdpop_core.tools.batching import cluster as cluster_module
from birdpop_core.tools.batching.task import run_task
from birdpop_core.tools.frame.run import run_tool

SPECIES = [f"Bird {number}" for number in range(6)]


@pytest.fixture(scope="module")
def options(community, tmp_path_factory):
    path = tmp_path_factory.mktemp("counts") / "counts.csv"
    community(SPECIES, sites=1, years=12).to_csv(path, index=False)
    return {"tool": "growth", "counts": str(path), "bootstrap": 100}


@pytest.fixture(scope="module")
def in_turn(options, contents, tmp_path_factory):
    run = run_tool("batch", **options, workers=1, out=tmp_path_factory.mktemp("in-turn"))
    assert run.summary()["succeeded"] == len(SPECIES)
    return contents(run.folder)


@contextmanager
def scheduler():
    """A scheduler without workers, which gives up on a task at its second death."""
    own = {"dashboard_address": "127.0.0.1:0", "dashboard": False, "allowed_failures": 1}
    with (
        LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=own, silence_logs=logging.CRITICAL
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def workers(client, number):
    """Worker processes that nothing restarts, by their addresses."""
    command = [sys.executable, "-m", "distributed.cli.dask_worker", client.scheduler.address, "--host", "127.0.0.1"]
    command += ["--no-nanny", "--nthreads", "1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    started = [subprocess.Popen([*command, "--name", f"w{n}"], stderr=subprocess.DEVNULL) for n in range(number)]
    try:
        client.wait_for_workers(number, timeout=120)
        yield {address: started[int(one["name"][1:])] for address, one in client.scheduler_info()["workers"].items()}
    finally:
        for process in started:
            process.kill()
            process.wait()


def kill_one_at_work(client, processes):
    busy = [address for address, tasks in client.processing().items() if tasks and address in processes]
    if busy:
        processes.pop(busy[0]).kill()


def test_a_species_is_what_the_tool_gives_alone(options, in_turn, tmp_path):
    alone = run_tool("growth", counts=options["counts"], bootstrap=100, species="Bird 3", out=tmp_path)
    for name, path in alone.files.items():
        if name != "summary.json":
            assert path.read_bytes() == in_turn[f"bird-3/{name}"]
    in_batch = json.loads(in_turn["bird-3/summary.json"])
    assert in_batch == json.loads(alone.files["summary.json"].read_text()) | {"batch": in_batch["batch"]}


def test_a_worker_killed_midway_loses_nothing(options, in_turn, contents, tmp_path):
    with scheduler() as client, workers(client, 2) as alive:

        def progress(fraction, message):
            if fraction > 0.3 and len(alive) == 2:
                kill_one_at_work(client, alive)

        run_tool("batch", **options, scheduler=client.scheduler.address, out=tmp_path, progress=progress)
        assert len(alive) == len(client.nthreads()) == 1
    assert contents(tmp_path) == in_turn


def test_a_species_whose_workers_keep_dying_fails_alone(options, tmp_path):
    with scheduler() as client, workers(client, 3) as alive:
        client.write_scheduler_file(str(tmp_path / "scheduler.json"))

        def progress(fraction, message):
            if len(alive) > 1:
                kill_one_at_work(client, alive)

        own = {"scheduler": tmp_path / "scheduler.json", "workers": 1, "species": SPECIES[:2]}
        run_tool("batch", **options, **own, out=tmp_path / "out", progress=progress)
    rows = pd.read_csv(tmp_path / "out/species.csv")
    assert rows["status"].tolist() == ["failed", "ok"] and "worker died" in rows["reason"][0]


def test_a_killed_batch_takes_its_workers_along_and_resumes(options, in_turn, contents, tmp_path):
    words = [word for name, value in options.items() for word in (f"--{name}", str(value))]
    command = [sys.executable, "-m", "birdpop_core", "batch", *words, "--workers", "2", "--out", tmp_path, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as batch:
        next(line for line in batch.stdout if json.loads(line).get("fraction", 0) > 0.3)
        children = psutil.Process(batch.pid).children()
        batch.kill()
    assert len(children) >= 2
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, timeout=10)[1])
    done = {path: path.stat().st_mtime_ns for path in tmp_path.glob("bird-*/summary.json")}
    assert 2 <= len(done) < len(SPECIES) and not (tmp_path / "summary.json").exists()

    resumed = run_tool("batch", **options, workers=2, out=tmp_path)
    assert resumed.summary()["reused"] == len(done)
    assert {path: path.stat().st_mtime_ns for path in done} == done
    assert contents(tmp_path) == in_turn


def test_a_lost_scheduler_is_one_sentence(options, tmp_path):
    with scheduler() as client:
        address = client.scheduler.address

        def progress(fraction, message):
            if "Waiting for a worker" in message:
                client.cluster.close()

        with pytest.raises(InputError, match="scheduler was lost"):
            run_tool("batch", **options, scheduler=address, out=tmp_path, progress=progress)


def test_a_scheduler_that_does_not_answer_is_refused(options, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.2)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{held.getsockname()[1]}", tmp_path / "absent.json"):
            with pytest.raises(InputError, match="No Dask scheduler answered"):
                run_tool("batch", **options, scheduler=address, out=tmp_path / "out")


def test_a_worker_refuses_another_version_or_a_folder_that_it_cannot_see(tmp_path):
    with pytest.raises(InputError, match="same everywhere"):
        run_task(str(tmp_path / "task"), "0.0.0")
    with pytest.raises(InputError, match="cannot see"):
        run_task(str(tmp_path / "task"))
