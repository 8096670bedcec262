"""Notes and progress: how deep code speaks to whichever shell is listening.

Like `warnings`, both travel by context, so readers and kernels need no extra argument.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[str, float | None], None]

_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)
_CONTROL = re.compile(
    "[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
_FILE_FIRST = re.compile(r"^\S+\.\w+(?=[:,]? )")
_MOST_REPEATS = 3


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


def said_once(notes: Iterable[str]) -> list[str]:
    """Make one note of those that say the same of many files, each after the file's name."""
    remarks = {text: _FILE_FIRST.sub("", text) for text in notes}
    files = Counter(remarks.values())

    said: dict[str, str] = {}
    for text, remark in remarks.items():
        if files[remark] <= _MOST_REPEATS:
            said[text] = text
        elif remark not in said:
            said[remark] = f"{text} The same holds for {files[remark] - 1:,} more files."
    return list(said.values())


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
