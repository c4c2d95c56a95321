"""Recent results, kept so that going back costs nothing."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from birdpop_core.notices import recorded, warn

Value = TypeVar("Value")


class Memory:
    """The last few values of a step. One that is recalled repeats its warnings."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._kept: dict[Hashable, tuple[Any, list[str]]] = {}

    def recall(self, key: Hashable, work: Callable[[], Value]) -> Value:
        if key in self._kept:
            value, sentences = self._kept.pop(key)
            for sentence in sentences:
                warn(sentence)
        else:
            with recorded() as sentences:
                value = work()
        self._kept = dict([*self._kept.items(), (key, (value, sentences))][-self._most :])
        return value
