"""Bytes that can be read more than once, wherever they are kept."""

import io
import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import IO

import pyarrow as pa

#: Opens a stream of a file's bytes from its start, as often as it is called.
Opener = Callable[[], AbstractContextManager[IO[bytes]]]


def file_opener(path: Path) -> Opener:
    """The opener of a file on disk."""
    return lambda: path.open("rb")


def first_bytes(opener: Opener, size: int) -> bytes:
    """The start of a file."""
    with opener() as stream:
        return stream.read(size)


def arrow_stream(opener: Opener) -> pa.NativeFile:
    """The bytes as a stream of Arrow's own, since it reads ahead on threads that must not call into Python."""
    with opener() as stream:
        if isinstance(stream, io.BufferedReader) and os.fsdecode(stream.name).isprintable():
            return pa.OSFile(os.fsdecode(stream.name))
        return pa.BufferReader(stream.read())
