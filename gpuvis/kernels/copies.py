"""What a device keeps between calls: a copy of each frozen array, for as long as that lives."""

import weakref
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from gpuvis.arrays import Array


def is_immutable(array: Any) -> bool:
    """Tell whether an array is frozen: a promise that its values last as long as it does."""
    return isinstance(array, np.ndarray) and not array.flags.writeable


def _owner(array: Array) -> Array:
    """Return the array whose promise counts. Equal views of a frozen array share one copy."""
    base: Any = array.base
    return base if is_immutable(base) else array


def _key(array: Array, purpose: Hashable) -> Hashable:
    return id(_owner(array)), array.ctypes.data, array.shape, array.strides, array.dtype, purpose


class _Entry(NamedTuple):
    owner: weakref.ref[Array]
    value: Any
    nbytes: int


class Copies:
    """Values in device memory, by the host array that they stand for and a purpose.

    Past `budget` bytes, those used longest ago are dropped.
    """

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self._entries: OrderedDict[Hashable, _Entry] = OrderedDict()

    def find(self, array: Array, purpose: Hashable) -> Any:
        key = _key(array, purpose)
        entry = self._entries.get(key)
        if entry is None or entry.owner() is None:  # a new array may have a dead one's address
            return None
        self._entries.move_to_end(key)
        return entry.value

    def add(self, array: Array, purpose: Hashable, value: Any, nbytes: int) -> None:
        if nbytes <= self.budget:
            self._make_room(nbytes)
            self._entries[_key(array, purpose)] = _Entry(weakref.ref(_owner(array)), value, nbytes)

    def _make_room(self, nbytes: int) -> None:
        """Drop what belongs to dead arrays, and as much else as it takes."""
        for key in [key for key, entry in self._entries.items() if entry.owner() is None]:
            del self._entries[key]

        excess = sum(entry.nbytes for entry in self._entries.values()) + nbytes - self.budget
        while excess > 0 and self._entries:
            excess -= self._entries.popitem(last=False)[1].nbytes

    def clear(self) -> None:
        self._entries.clear()
