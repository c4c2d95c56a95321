"""The notebook's variables, as inputs of the tools."""

import keyword
import weakref
from collections.abc import Callable
from typing import Any

from IPython.core.getipython import get_ipython


def notebook_variables() -> dict[str, Any]:
    """The user's own variables, without IPython's ``_`` and ``_12``. Outside a notebook there are none."""
    shell = get_ipython()
    return {
        name: value
        for name, value in (dict(shell.user_ns) if shell else {}).items()
        if isinstance(name, str) and name.isidentifier() and not (name.startswith("_") or keyword.iskeyword(name))
    }


def name_of(value: object) -> str | None:
    """A variable that holds this very object."""
    return next((name for name, held in notebook_variables().items() if held is value), None)


def after_each_cell(method: Callable[[], None]) -> None:
    """Call a bound method whenever a cell has run, for as long as its object lives."""
    shell, reference = get_ipython(), weakref.WeakMethod(method)
    if shell is None:
        return

    def call(result: object) -> None:
        if (alive := reference()) is None:
            shell.events.unregister("post_run_cell", call)
        else:
            alive()

    shell.events.register("post_run_cell", call)
