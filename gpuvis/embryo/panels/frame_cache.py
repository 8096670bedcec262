"""What a panel keeps between frames, where its size or camera matters as well as settings."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


class FrameCache:
    """Results of earlier frames, so that what a frame does not change costs nothing."""

    def __init__(self) -> None:
        self._slots: dict[Hashable, tuple[Sequence[Any], Any]] = {}

    def __call__(self, slot: Hashable, key: Sequence[Any], make: Callable[[], T]) -> T:
        """Return the slot's value, made anew if the key differs.

        Arrays in a key are compared by identity.
        """
        if not self.holds(slot, key):
            self._slots[slot] = key, make()
        value: T = self._slots[slot][1]
        return value

    def holds(self, slot: Hashable, key: Sequence[Any]) -> bool:
        old = self._slots.get(slot, ((), None))[0]
        return len(old) == len(key) and all(map(_same, old, key))

    def drop(self, unwanted: Callable[[Any], bool]) -> None:
        self._slots = {slot: entry for slot, entry in self._slots.items() if not unwanted(slot)}


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return first is second
    return bool(first is second or first == second)
