"""Steps of a job that run on other threads, which pays where they spend their time in GEOS, PROJ or GDAL.

A step's warnings, error and progress reach the caller only when it asks for the result. So they come in the same order,
and on the same thread, as if the step had run there and then.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from threading import Event
from typing import TypeVar

from birdpop_core.errors import Cancelled
from birdpop_core.notices import recorded, warn
from birdpop_core.progress import Progress

Value = TypeVar("Value")
#: A step takes its progress callback. So does the function that waits for one that was started.
Step = Callable[[Progress], Value]

_THREADS = 2
_POLL_SECONDS = 0.1


class Helpers:
    """`start` begins a step, and gives the function that waits for its result."""

    def __init__(self, pool: ThreadPoolExecutor, stopped: Event) -> None:
        self._pool, self._stopped = pool, stopped

    def start(self, step: Step[Value]) -> Step[Value]:
        latest: dict[str, tuple[float, str]] = {}
        sentences: list[str] = []

        def note(fraction: float, message: str) -> None:
            if self._stopped.is_set():
                raise Cancelled
            latest["progress"] = fraction, message

        def work() -> Value:
            with recorded(quiet=True, echo=sentences.append):
                return step(note)

        future = self._pool.submit(work)

        def result(progress: Progress) -> Value:
            while not wait([future], _POLL_SECONDS).done:
                if latest:
                    progress(*latest["progress"])
            for sentence in sentences:
                warn(sentence)
            return future.result()

        return result


@contextmanager
def helping() -> Iterator[Helpers]:
    """No step outlives the block: one that is still running is stopped when it next reports progress."""
    stopped, pool = Event(), ThreadPoolExecutor(_THREADS)
    try:
        yield Helpers(pool, stopped)
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)
