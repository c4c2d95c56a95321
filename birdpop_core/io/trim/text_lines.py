"""The lines of the plain-text files that TRIM reads."""

import re
from pathlib import Path

from birdpop_core.errors import InputError
from birdpop_core.io.files.decoding import text_of

_LINE_END = re.compile(r"\r\n?|\n")
_END_OF_DOS_FILE = "\x1a"


def numbered_lines(path: Path, most_bytes: int, encoding: str | None) -> list[tuple[int, str]]:
    """The lines that are not blank, stripped, with their numbers. A file of over *most_bytes* is refused."""
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}); check the path and its permissions.") from error
    if len(data) > most_bytes:
        raise InputError(
            f"{path.name} is over the limit of {most_bytes / 2**20:g} MB for a TRIM file of its kind; check the path."
        )
    text = text_of(data, path.name, encoding).rstrip().rstrip(_END_OF_DOS_FILE)
    lines = enumerate(map(str.strip, _LINE_END.split(text)), start=1)
    return [(number, line) for number, line in lines if line]
