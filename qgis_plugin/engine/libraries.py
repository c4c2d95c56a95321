"""Lends QGIS's folder of DLLs to an environment that was made from QGIS's Python on Windows.

OSGeo4W keeps OpenSSL, SQLite and the C runtime in its ``bin`` folder. Its Python finds them through ``PATH`` and a
``sitecustomize`` in QGIS's site-packages, and an environment has neither. So the environment gets a ``.pth`` file for
the DLLs of extension modules, and a list that `with_libraries` puts last in ``PATH`` for those of ``python.exe``.
"""

from __future__ import annotations

import os
from pathlib import Path
from typing import Sequence

_LIST = "qgis-libraries.txt"
_HOOK = "import os; hasattr(os, 'add_dll_directory') and os.path.isdir({0!a}) and os.add_dll_directory({0!a})\n"


def lend_libraries(environment: Path, folders: Sequence[str]) -> None:
    if not folders:
        return
    (environment / _LIST).write_text("\n".join(folders), encoding="utf-8")
    for packages in {*environment.glob("Lib/site-packages"), *environment.glob("lib/*/site-packages")}:
        (packages / "qgis-libraries.pth").write_text("".join(map(_HOOK.format, folders)), encoding="ascii")


def libraries_of(program: str) -> list[str]:
    """The folders lent to the environment that holds `program`. Most have none."""
    try:
        return (Path(program).parent.parent / _LIST).read_text(encoding="utf-8").splitlines()
    except OSError:
        return []


def with_libraries(variables: dict[str, str], folders: Sequence[str]) -> dict[str, str]:
    if not folders:
        return variables
    return {**variables, "PATH": os.pathsep.join(filter(None, [variables.get("PATH"), *folders]))}
