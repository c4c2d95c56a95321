"""Sentences name an option as Python does, in backticks. Each front end puts its own words in that place."""

import re
from collections.abc import Mapping
from functools import cache

from birdpop_core.tools.frame.registry import all_tools

_ARGUMENT = re.compile(r"`(\w+)(?:='?([^`']*)'?)?`")
_FLAG = re.compile(r"(?<![^\s(])--[a-z]+(?:-[a-z]+)*(?![\w/-]|\.\w)")


def reworded(sentence: str, words: Mapping[str, str]) -> str:
    """The sentence with the `words` for each option that it names. All else stays as it is."""

    def word(found: re.Match[str]) -> str:
        return " ".join(filter(None, [words[found[1]], found[2]])) if found[1] in words else found[0]

    return _ARGUMENT.sub(word, sentence)


def with_flags(sentence: str) -> str:
    """The sentence as the command prints it, and as output files hold it.

    >>> with_flags("Lower `min_surveys`, use `method='gam'`, or see `read_sites`.")
    'Lower --min-surveys, use --method gam, or see `read_sites`.'
    """
    return reworded(sentence, _flags()) if "`" in sentence else sentence


def with_arguments(sentence: str) -> str:
    """A sentence from an output file, with its flags as arguments again."""
    arguments = {flag: f"`{name}`" for name, flag in _flags().items()}
    return _FLAG.sub(lambda flag: arguments.get(flag[0], flag[0]), sentence)


@cache
def _flags() -> dict[str, str]:
    return {"out": "--out"} | {one.name: one.flag for tool in all_tools() for one in tool.parameters}
