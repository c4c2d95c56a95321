"""The survey's species list, which is fixed-width text up to 2023 and CSV since."""

import re
from os import PathLike
from pathlib import Path

import pandas as pd

from birdpop_core.errors import InputError
from birdpop_core.io.bbs.numeric_columns import PUBLISHED, read_columns, whole_numbers
from birdpop_core.io.bbs.release import File, open_release, read_bytes
from birdpop_core.io.files.decoding import text_of

_TEXT = ["english_common_name", "french_common_name", "order", "family", "genus", "species"]
_RULE = re.compile(r"\s*-{2,}( +-{2,})+\s*")


def read_species_list(source: str | PathLike[str]) -> pd.DataFrame:
    """Read the Breeding Bird Survey's list of species and their codes.

    Parameters
    ----------
    source
        The path of ``SpeciesList.txt`` or ``SpeciesList.csv``, or of a release's folder or zip that holds one.

    Returns
    -------
    pandas.DataFrame
        One row for each code, in the list's own order, which is taxonomic. The columns are species (the English name),
        aou (the code), french_name, scientific_name, order, family and genus. A name that the list lacks is empty text.

    Examples
    --------
    >>> import tempfile
    >>> import birdpop_core as bp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     with open(f"{folder}/SpeciesList.csv", "w") as file:
    ...         print("AOU,English_Common_Name,Genus,Species", file=file)
    ...         print("07560,Veery,Catharus,fuscescens", file=file)
    ...     species = bp.read_species_list(folder)
    >>> species[["species", "aou", "scientific_name"]].to_numpy().tolist()
    [['Veery', 7560, 'Catharus fuscescens']]
    """
    path = Path(source)
    if path.is_file() and path.suffix.lower() != ".zip":
        return parse_species_list(path)
    with open_release(path) as release:
        return parse_species_list(release.species_list())


def parse_species_list(file: File) -> pd.DataFrame:
    """The table of `read_species_list`, from one file."""
    if file.name.lower().endswith(".txt"):
        table = _fixed_width(file)
    else:
        table = read_columns(file, keys=["aou"], required=_TEXT[:1], text=_TEXT)
    names = table.reindex(columns=_TEXT).astype("string").fillna("")
    listed = pd.DataFrame(
        {
            "species": names["english_common_name"],
            "aou": table["aou"],
            "french_name": names["french_common_name"],
            "scientific_name": (names["genus"] + " " + names["species"]).str.strip(),
            **{rank: names[rank] for rank in ("order", "family", "genus")},
        }
    ).drop_duplicates(ignore_index=True)
    unclear = listed["aou"].duplicated() | listed["species"].duplicated() | (listed["species"] == "")
    if unclear.any():
        raise InputError(
            f"{file} does not give the code {listed['aou'][unclear].iloc[0]} one name of "
            "its own. Correct it, or download the file again."
        )
    return listed


def _fixed_width(file: File) -> pd.DataFrame:
    """The cells below the dashed line, each running from the start of its dashes to the next."""
    lines = re.split(r"\r\n?|\n", text_of(read_bytes(file), file.name, PUBLISHED.encoding))
    rule = next((row for row, line in enumerate(lines) if row and _RULE.fullmatch(line)), None)
    if rule is None:
        raise InputError(
            f"{file} is not a species list: it has no dashed line under a header. "
            "It may be a saved error page; download it again."
        )
    starts = [dashes.start() for dashes in re.finditer("-+", lines[rule])]
    spans = [slice(start, end) for start, end in zip(starts, [*starts[1:], None], strict=True)]
    header = lines[rule - 1].lower().split()
    if not (len(spans) == len(header) == len(set(header)) and {"aou", _TEXT[0]} <= set(header)):
        raise InputError(f"The header of {file} is not that of a species list. Download the file again.")
    rows = {
        number: [line[span].strip() for span in spans]
        for number, line in enumerate(lines, start=1)
        if number > rule and line.lstrip()[:1].isdigit()
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=header).replace("NULL", "")
    return table.assign(aou=whole_numbers(pd.to_numeric(table["aou"], errors="coerce"), str(file)))
