"""Undo and redo, as lists of earlier values."""

from collections import deque
from typing import Any

Snapshot = dict[str, Any]


class History:
    """While `gesture` keeps one value other than None, as in a drag, all changes make one step."""

    def __init__(self) -> None:
        self.gesture: object = None
        self.past: deque[Snapshot] = deque(maxlen=200)
        self.future: deque[Snapshot] = deque(maxlen=200)
        self._recorded: object = None

    def record(self, before: Snapshot) -> None:
        if self.gesture is None or self.gesture != self._recorded or not self.past:
            self.past.append(before)
        self._recorded = self.gesture
        self.future.clear()
