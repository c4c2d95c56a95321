"""Lets a batch process list its reports in the Results Viewer of QGIS 3.22.

Its batch dialog leaves out the time that the viewer requires, so any algorithm with a report ends in a Python error.
"""

from __future__ import annotations

import inspect
import time
from typing import Any, Callable


def supply_missing_time() -> Callable[[], None]:
    """Give the time a default where it has none. The answer undoes this."""
    try:
        from processing.core.ProcessingResults import resultsList
    except ImportError:
        return lambda: None
    add = resultsList.addResult
    required = [name for name, one in inspect.signature(add).parameters.items() if one.default is one.empty]
    if required != ["icon", "name", "timestamp", "result"]:
        return lambda: None

    def add_with_time(icon: Any, name: str, timestamp: Any = None, result: Any = None) -> None:
        add(icon, name, timestamp or time.localtime(), result)

    resultsList.addResult = add_with_time
    return lambda: setattr(resultsList, "addResult", add)
