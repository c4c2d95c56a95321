"""Deprecation warnings from the plugin's code, and errors in its slots. Either fails the test that is running."""

import sys
import traceback
import warnings
from pathlib import Path

_seen = []


def watch():
    def note(message, category, filename, lineno, file=None, line=None):
        if "DeprecationWarning" in category.__name__ and "birdpop" in Path(filename).parts:
            _seen.append(warnings.formatwarning(message, category, filename, lineno))

    warnings.simplefilter("always")
    warnings.showwarning = note
    # QGIS's own hook would wait for someone to close its window.
    sys.excepthook = lambda *error: _seen.append("".join(traceback.format_exception(*error)))


def taken():
    text = "\n".join(_seen)
    _seen.clear()
    return text


def provoked():
    """What is seen of a warning that names the plugin's code, and of one that does not."""
    for folder in ("birdpop", "processing"):
        warnings.warn_explicit(f"old call in {folder}", DeprecationWarning, f"plugins/{folder}/a.py", 1)
    return taken()
