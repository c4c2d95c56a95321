"""Progress is a callback of the fraction done and what is being done. It stops a run by raising `Cancelled`."""

from collections.abc import Callable

Progress = Callable[[float, str], None]


def no_progress(fraction: float, message: str) -> None:
    """The callback that ignores progress."""


def stage(progress: Progress, start: float, end: float) -> Progress:
    """A callback for one step of a job, whose 0 to 1 fills `start` to `end` of the whole."""
    return lambda fraction, message: progress(start + (end - start) * fraction, message)
