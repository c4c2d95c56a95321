"""Work off the kernel's own thread, so that the page and the other cells stay alive."""

import threading
from collections.abc import Callable
from contextlib import suppress

from birdpop_core.errors import Cancelled

Checkpoint = Callable[[], None]
Task = Callable[[Checkpoint], None]


class Background:
    """Runs one task at a time. A new task cancels the one that is running, and replaces any that is waiting.

    A task is given a checkpoint to call now and then, which raises `Cancelled` once the task is unwanted.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._waiting: Task | None = None
        self._unwanted = False
        self._idle = threading.Event()
        self._idle.set()

    @property
    def busy(self) -> bool:
        return not self._idle.is_set()

    def submit(self, task: Task) -> None:
        with self._lock:
            self._waiting = task
            self._unwanted = self.busy
            if not self.busy:
                self._idle.clear()
                self._start()

    def cancel(self) -> None:
        """Stop the current task at its next checkpoint."""
        self._unwanted = True

    def wait(self, timeout: float | None = None) -> None:
        if not self._idle.wait(timeout):
            raise TimeoutError(f"The work is still going on after {timeout:g} seconds.")

    def _start(self) -> None:
        task, self._waiting = self._waiting, None
        self._unwanted = False
        threading.Thread(target=self._work, args=(task,), name="birdpop", daemon=True).start()

    def _checkpoint(self) -> None:
        if self._unwanted:
            raise Cancelled

    def _work(self, task: Task) -> None:
        try:
            with suppress(Cancelled):
                task(self._checkpoint)
        finally:
            with self._lock:
                if self._waiting is None:
                    self._idle.set()
                else:
                    self._start()
