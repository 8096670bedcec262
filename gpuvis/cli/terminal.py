"""What goes to standard error: notes, warnings, progress and errors."""

import logging
import sys
import time

from gpuvis.feedback import printable


def say(text: str) -> None:
    print(
        ("\r\x1b[K" if sys.stderr.isatty() else "") + printable(text), file=sys.stderr, flush=True
    )


class Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(self.format(record))


class Progress:
    """A line that rewrites itself on a terminal, and an occasional one in a log.

    Quick work shows nothing.
    """

    def __init__(self) -> None:
        self._shown = time.monotonic()

    def __call__(self, label: str, fraction: float | None) -> None:
        terminal = sys.stderr.isatty()
        if time.monotonic() - self._shown > (0.2 if terminal else 10):
            self._shown = time.monotonic()
            text = printable(f"{label}…" if fraction is None else f"{label}: {fraction:.0%}")
            print(
                f"\r\x1b[K{text}" if terminal else f"{text}\n", end="", file=sys.stderr, flush=True
            )

    def clear(self) -> None:
        if sys.stderr.isatty():
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
