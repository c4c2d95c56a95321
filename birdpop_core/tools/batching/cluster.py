"""Running tasks on dask.distributed: a local cluster, or the scheduler of an existing one."""

import logging
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from pathlib import Path

import dask
from distributed import Client, Future, KilledWorker, LocalCluster

from birdpop_core import __version__
from birdpop_core.errors import BirdpopError, InputError
from birdpop_core.tools.batching.task import Reply, run_task

CONNECT_SECONDS = 30
_POLL_SECONDS = 0.25
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
_LOCAL_SETTINGS = {
    # A fit may hold the interpreter for minutes, which Dask would take for a dead worker.
    "distributed.scheduler.worker-ttl": None,
    "distributed.worker.profile.enabled": False,
    # By default workers hand freed memory straight back to the system, and pay for fresh pages with every array.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}
_DEATH = "Its worker died each time that it ran, most likely for lack of memory. Use fewer workers."


class Cluster:
    """Hands out no more tasks than can run at once, so that few wait on disk, or on a worker that may die."""

    def __init__(self, client: Client, most: int | None) -> None:
        self._client, self._most = client, most
        self._running: dict[Future, str] = {}
        self._ended = threading.Event()

    @property
    def running(self) -> list[str]:
        """The species that have been handed out and not yet collected."""
        return list(self._running.values())

    def threads(self) -> int:
        """How many species the workers that are now connected can run at once."""
        try:
            if self._client.status == "running":
                return sum(self._client.nthreads().values())
        except OSError:
            pass
        raise _lost()

    def has_room(self) -> bool:
        """Whether another species should be handed out now."""
        return len(self._running) < (self._most or max(self.threads(), 1))

    def submit(self, species: str, task: Path) -> None:
        """Hand out one saved task."""
        future = self._client.submit(run_task, str(task), __version__, pure=False)
        future.add_done_callback(lambda _: self._ended.set())
        self._running[future] = species

    def collect(self) -> Iterator[tuple[str, Reply]]:
        """The species that have ended, after a short wait for one."""
        self._ended.wait(_POLL_SECONDS)
        self._ended.clear()
        for future in [future for future in self._running if future.done()]:
            yield self._running.pop(future), self._reply(future)

    def _reply(self, future: Future) -> Reply:
        try:
            return future.result()
        except KilledWorker:
            return Reply(reason=_DEATH)
        except BirdpopError:
            raise
        except (CancelledError, OSError) as error:
            raise _lost() from error
        except Exception as error:
            raise InputError(
                f"The cluster could not run birdpop ({error}). Install birdpop {__version__} with its cluster extra "
                "for the scheduler and every worker."
            ) from error


@contextmanager
def connected(scheduler: str | None, workers: int | None) -> Iterator[Cluster]:
    """The cluster at `scheduler`, which is left running; or else one of `workers` processes on loopback."""
    with ExitStack() as stack:
        client = _client_of(scheduler or _local_cluster(workers, stack).scheduler_address)
        stack.callback(client.close)
        yield Cluster(client, workers)


def _client_of(scheduler: str) -> Client:
    try:
        if scheduler.endswith(".json"):
            Path(scheduler).stat()  # Dask would wait for the file without end.
            return Client(scheduler_file=scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answered at {scheduler}. Give its address, such as tcp://HOST:8786, or its "
            "scheduler file; or leave out `scheduler` to use this computer."
        ) from error


def _local_cluster(workers: int | None, stack: ExitStack) -> LocalCluster:
    stack.enter_context(dask.config.set(_LOCAL_SETTINGS))
    cluster = LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        memory_limit=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        silence_logs=logging.CRITICAL,
        env=dict.fromkeys(_THREAD_SETTINGS, "1"),
    )
    return stack.enter_context(cluster)


def _lost() -> InputError:
    return InputError("The scheduler was lost. Finished species are kept; run the same command again to resume.")
