"""The options of the tool for each species: those given to all, patterns in paths, and the species table."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from birdpop_core.data.columns import header_key
from birdpop_core.errors import InputError
from birdpop_core.io.tables.parsing.cells import cell_text, is_missing
from birdpop_core.io.tables.parsing.species_names import species_key
from birdpop_core.io.tables.parsing.table_format import TableFormat
from birdpop_core.io.tables.read import read_headers, read_table
from birdpop_core.notices import listing, warn
from birdpop_core.tools.frame import Input, Number, Parameter, Tool
from birdpop_core.tools.frame.parameters import PART_MARK, Source, path_of

_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
_SET_BY_BATCH = ("counts", "species")


@dataclass(frozen=True)
class SpeciesTable:
    """A row of text for each species, by its name. A path in it is relative to the table's own `folder`."""

    rows: Mapping[str, Mapping[str, str]]
    columns: tuple[str, ...] = ()
    folder: Path = Path()

    def row(self, *names: str | None) -> Mapping[str, str]:
        """The filled cells of the species that has one of these names or codes."""
        return next((self.rows[species_key(name)] for name in names if name and species_key(name) in self.rows), {})


def read_species_table(source: Input | None, tool: Tool, table_format: TableFormat) -> SpeciesTable:
    """The table that ``--species-table`` names, or an empty one. The numeric options of `tool` are numbers in it."""
    if source is None:
        return SpeciesTable({})
    columns = read_headers(source, sought=["species"], table_format=table_format)
    numeric = [one.name for one in tool.parameters if isinstance(one, Number) and not one.multiple]
    text = [name for name in columns if name not in numeric]
    table = read_table(source, required=["species"], numbers=numeric, text=text, table_format=table_format)
    if unnamed := int(table["species"].isna().sum()):
        warn(f"Rows of `species_table` that name no species were left out ({unnamed:,}).")
    table = table.dropna(subset="species").drop_duplicates()
    repeated = table["species"][table["species"].map(species_key).duplicated()]
    if len(repeated):
        raise InputError(f"`species_table` has more than one row for {repeated.iloc[0]}. Keep one.")
    rows = {}
    for row in table.to_dict("records"):
        texts = {name: cell_text(cell) for name, cell in row.items()}
        rows[species_key(row["species"])] = {name: text for name, text in texts.items() if not is_missing(text)}
    path = path_of(source)
    return SpeciesTable(rows, tuple(name for name in columns if name != "species"), path.parent if path else Path())


@dataclass(frozen=True)
class SpeciesOptions:
    """The options `given` to every species of a batch of `tool`, and the `table` of those that differ."""

    tool: Tool
    given: Mapping[str, Any]
    table: SpeciesTable

    def __post_init__(self) -> None:
        """Refuse at once what would be wrong for every species."""
        for name in self.given.keys() - self._parameters.keys():
            raise InputError(
                f"{self.tool.name} has no option `{name}`. `birdpop {self.tool.name} --help` lists its options."
            )
        known = ["species", "aou", "folder", *self.table.columns]
        for name, parameter in self._parameters.items():
            if name in self.table.columns:
                parameter = replace(parameter, required=False)
            value = parameter.checked(self.given.get(name))
            for word in _placeholders(parameter, value):
                if word not in known:
                    raise InputError(
                        f"{parameter.argument} holds {{{word}}}, which stands for nothing. Use "
                        f"{listing(f'{{{name}}}' for name in known).replace(' and ', ' or ')}, "
                        f"or give a `species_table` with a column '{word}'."
                    )
            if not _placeholders(parameter, value):
                _located(parameter, value)
        self._report_unused_columns()

    def of(self, species: str, aou: str | None, folder: str) -> dict[str, Any]:
        """One species' checked options, without its counts. Paths are absolute, since workers start elsewhere."""
        row = self.table.row(species, aou)
        words = {"aou": aou, "folder": folder, **row, "species": species}
        options = {"species": species}
        for name, parameter in self._parameters.items():
            value = row.get(name, self.given.get(name))
            if value is None and parameter.required:
                raise InputError(f"`species_table` gives no {name} for {species}. Add it.")
            value = _filled(parameter, parameter.checked(value), words)
            options[name] = _located(parameter, value, self.table.folder if name in row else Path())
        return options

    @property
    def _parameters(self) -> dict[str, Parameter]:
        return {one.name: one for one in self.tool.parameters if one.name not in _SET_BY_BATCH}

    def _report_unused_columns(self) -> None:
        used = set(self._parameters)
        for name, parameter in self._parameters.items():
            for value in (self.given.get(name), *(row.get(name) for row in self.table.rows.values())):
                used.update(_placeholders(parameter, value))
        if unused := [name for name in self.table.columns if name not in used]:
            warn(
                f"Columns of `species_table` that are neither options of {self.tool.name} nor in a pattern "
                f"were not used: {listing(unused)}."
            )


def _placeholders(parameter: Parameter, value: Any) -> list[str]:
    """The words in braces of an input's path. A path that exists as it stands is no pattern."""
    if not (isinstance(parameter, Source) and isinstance(value, str)):
        return []
    is_literal = os.path.exists(value) or (os.path.exists(value.partition(PART_MARK)[0]) and value[-1] != "}")  # noqa: PTH110
    return [] if is_literal else [header_key(word) for word in _PLACEHOLDER.findall(value)]


def _filled(parameter: Parameter, value: Any, words: Mapping[str, str | None]) -> Any:
    wanted = _placeholders(parameter, value)
    for word in wanted:
        if not words.get(word):
            raise InputError(
                f"{parameter.argument} needs the {word} of {words['species']}. Give it in `species_table`."
            )
    return _PLACEHOLDER.sub(lambda match: str(words[header_key(match[1])]), value) if wanted else value


def _located(parameter: Parameter, value: Any, folder: Path = Path()) -> Any:
    """An input's path made absolute; it must exist. Any other value comes back as it is."""
    if not (isinstance(parameter, Source) and isinstance(value, str)):
        return value
    file, mark, part = value.partition(PART_MARK)
    path = (folder / file).absolute()
    if not os.path.exists(path):  # noqa: PTH110
        raise InputError(f"{folder / file} does not exist; check {parameter.argument}.")
    return f"{path}{mark}{part}"
