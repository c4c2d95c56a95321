"""Running one species, here or on a worker.

A worker is sent only the name of a file that holds the task, and writes only beside that file. So nothing lives
in a worker's memory alone, and a worker that outlives its batch cannot touch the results.
"""

import importlib
import pickle
import tempfile
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from birdpop_core import __version__
from birdpop_core.errors import BirdpopError, InputError, OutputError
from birdpop_core.progress import Progress, no_progress
from birdpop_core.tools.frame.registry import find_tool
from birdpop_core.tools.frame.run import execute


@dataclass(frozen=True)
class Task:
    """A tool with one species' options and counts, and the file of the work that species share."""

    tool: str
    options: dict[str, Any]
    shared: Path | None


@dataclass(frozen=True)
class Reply:
    """The scratch `folder` of a species' results, or the `reason` that there are none."""

    folder: str = ""
    reason: str = ""


def save(value: Any, folder: Path) -> Path:
    """Pickle a value into a new file that only this account can read or change."""
    with tempfile.NamedTemporaryFile(dir=folder, suffix=".pickle", delete=False) as file:
        pickle.dump(value, file, pickle.HIGHEST_PROTOCOL)
    return Path(file.name)


def run_task(file: str, version: str = __version__, progress: Progress = no_progress) -> Reply:
    """Run a saved task on one thread. A fault of the species is a reply; one of the cluster or the disk is raised."""
    path = Path(file)
    if version != __version__:
        raise InputError(f"A worker has birdpop {__version__}, but this is {version}. Install the same everywhere.")
    if not path.is_file():
        raise InputError(
            f"A worker cannot see {path.parent.parent}. Choose an `out` folder that has the same path on every "
            "machine, and run the workers under your own account."
        )
    task = _load(path)
    shared = _load_once(task.shared) if task.shared else None
    out = tempfile.mkdtemp(dir=path.parent)
    try:
        with one_thread():
            execute(find_tool(task.tool), task.options, out, progress=progress, on_warning=_ignore, shared=shared)
    except OutputError:
        raise
    except BirdpopError as error:
        return Reply(reason=str(error))
    except MemoryError:
        return Reply(reason="It ran out of memory. Use fewer workers, or a smaller area.")
    except Exception as error:
        return Reply(reason=f"Unexpected {type(error).__name__}: {error}. Run this species alone to see where.")
    return Reply(folder=out)


def one_thread() -> threadpool_limits:
    """Keeps the numerical libraries to one thread, so that workers do not compete and sums keep their order."""
    importlib.import_module("scipy.linalg")  # Only libraries that are already loaded can be limited.
    return threadpool_limits(1)


def _load(path: Path) -> Any:
    with path.open("rb") as file:
        return pickle.load(file)


_load_once = lru_cache(maxsize=1)(_load)


def _ignore(sentence: str) -> None:
    """A species' warnings stand in its own summary."""
