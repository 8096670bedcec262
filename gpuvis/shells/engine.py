"""The one thread that touches workspaces and draws.

Input reaches it as jobs, so a shell's own loop never waits.
"""

import queue
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from gpuvis.feedback import Cancelled, watching

T = TypeVar("T")

_IDLE_SECONDS = 0.015
_JOB_SECONDS = 0.05  # of jobs in a row before drawing gets its turn
_PATIENCE_SECONDS = 0.4  # before work counts as long


class Engine:
    """`turn` runs on the engine's thread; the other methods may be called from any."""

    def __init__(self, on_progress: Callable[[], None] = lambda: None) -> None:
        self._jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()
        self._on_progress = on_progress
        self._began: float | None = None
        self._doing: tuple[str, float | None] = ("Working", None)
        self._cancelled = False
        self._drew = False

    def submit(self, job: Callable[[], T]) -> "Future[T]":
        future: Future[T] = Future()
        self._jobs.put((job, future))
        return future

    def cancel(self) -> None:
        """Stop the current job at its next report of progress."""
        self._cancelled = self._began is not None

    def activity(self) -> tuple[str, float | None] | None:
        """Return the label and fraction of the current job, once it has run for a while."""
        began = self._began
        is_long = began is not None and time.monotonic() - began > _PATIENCE_SECONDS
        return self._doing if is_long else None

    def turn(self, draw: Callable[[], bool]) -> None:
        """Run the jobs that are waiting, then `draw`, which returns whether it drew."""
        try:
            job, future = self._jobs.get(block=not self._drew, timeout=_IDLE_SECONDS)
            deadline = time.monotonic() + _JOB_SECONDS
            while True:
                if future.set_running_or_notify_cancel():
                    try:
                        future.set_result(self.run(job))
                    except (Exception, Cancelled) as error:
                        future.set_exception(error)
                if time.monotonic() > deadline:
                    break
                job, future = self._jobs.get_nowait()
        except queue.Empty:
            pass
        self._drew = self.run(draw)

    def run(self, job: Callable[[], T]) -> T:
        """Run a job now, on this thread, with its progress shown."""
        self._cancelled = False
        self._doing = ("Working", None)
        self._began = time.monotonic()
        try:
            with watching(self._watch):
                return job()
        finally:
            self._began = None

    def _watch(self, label: str, fraction: float | None) -> None:
        self._doing = (label, fraction)
        self._on_progress()
        if self._cancelled:
            raise Cancelled
