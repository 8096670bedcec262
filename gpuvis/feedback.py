"""Notes and progress: how deep code speaks to whichever shell is listening.

Like `warnings`, both travel by context, so readers and kernels need no extra argument.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[str, float | None], None]

_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_CONTROL = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


class Cancelled(BaseException):
    """Raised out of `progress` when the user cancels.

    Like KeyboardInterrupt, it passes `except Exception`.
    """


def note(text: str) -> None:
    """Tell the user of something that was assumed, dropped or repaired."""
    notes = _notes.get()
    if notes is not None and text not in notes:
        notes.append(text)


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    """Gather the notes made inside the block, keeping them from any outer collector."""
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


def progress(label: str, fraction: float | None = None) -> None:
    """Report how far long work has come. This is also where it is cancelled, so call it often."""
    watcher = _watcher.get()
    if watcher is not None:
        watcher(label, fraction)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Send the progress made inside the block to `watcher`, which may raise `Cancelled`."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def printable(text: str) -> str:
    """Replace the characters that would steer a terminal or break XML."""
    return _CONTROL.sub("\ufffd", text)
