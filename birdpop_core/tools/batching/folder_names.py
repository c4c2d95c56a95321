"""A folder name for each species that is safe on every file system."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

_LONGEST = 50
_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)[0-9]")


def folder_names(species: Iterable[str]) -> dict[str, str]:
    """Lower-case words joined by hyphens. Names that would share a folder each get a suffix made from the name.

    >>> folder_names(["Cooper's Hawk", "../Mésange bleue", "CON"])
    {"Cooper's Hawk": 'coopers-hawk', '../Mésange bleue': 'mesange-bleue', 'CON': 'con-a3dbc4b6'}
    """
    plain = {name: _plain(name) for name in species}
    uses = Counter(plain.values())
    folders = {}
    for name, folder in plain.items():
        if not folder or uses[folder] > 1 or _RESERVED_ON_WINDOWS.fullmatch(folder):
            folder = f"{folder or 'species'}-{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"
        folders[name] = folder
    return folders


def _plain(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name).casefold()
    kept = "".join(letter for letter in letters if not unicodedata.combining(letter) and letter not in "'\u2019")
    return re.sub(r"[\W_]+", "-", kept).strip("-")[:_LONGEST].rstrip("-")
