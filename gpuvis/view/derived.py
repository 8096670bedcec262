"""Analyses that are computed when first read, and again only when what they name has changed."""

import atexit
import contextvars
import itertools
import logging
import os
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Generic, Self, TypeVar, overload

from gpuvis.errors import GpuvisError
from gpuvis.feedback import Cancelled, collecting_notes, watching

T = TypeVar("T")

_log = logging.getLogger("gpuvis")
_versions = itertools.count()


class Refinement(threading.Thread):
    """Runs the rest of an improving analysis in the background, keeping only its newest result."""

    def __init__(self, results: Iterator[Any]) -> None:
        super().__init__(daemon=True)
        self.activity: tuple[str, float | None] = ("Working", None)
        self.cancelled = False
        self.newest: list[Any] = []
        self.notes: list[str] = []
        self._results = results
        self._context = contextvars.copy_context()
        self.start()

    def run(self) -> None:
        self._context.run(self._refine)

    def _refine(self) -> None:
        with collecting_notes() as self.notes, watching(self._watch):
            try:
                for result in self._results:
                    self.newest[:] = [result]
                    self._watch(*self.activity)
            except Cancelled:
                self.notes.append(
                    f"{self.activity[0]} was cancelled; what is shown is provisional."
                )
            except Exception as error:
                if not isinstance(error, GpuvisError):
                    _log.exception("Background work failed")
                cause = error if isinstance(error, GpuvisError) else "an internal error"
                self.notes.append(
                    f"{self.activity[0]} failed, so what is shown is provisional: {cause}"
                )

    def _watch(self, label: str, fraction: float | None) -> None:
        self.activity = (label, fraction)
        if self.cancelled:
            raise Cancelled


@atexit.register
def _end_refinements() -> None:
    """Python ends a leftover thread by unwinding its stack, and compiled code aborts on that."""
    running = [thread for thread in threading.enumerate() if isinstance(thread, Refinement)]
    for thread in running:
        thread.cancelled = True
    try:
        for thread in running:
            thread.join()
    except KeyboardInterrupt:  # the user will not wait
        os._exit(130)


@dataclass
class Memo:
    key: tuple[Any, ...]
    # The settings, and the count of background results, when the key last matched.
    valid_for: tuple[object, int]
    value: Any
    notes: list[str]
    refinement: Refinement | None = None
    version: int = field(default_factory=lambda: next(_versions))

    def advance(self) -> bool:
        """Take in what the background has produced. Return whether the value changed."""
        if self.refinement is None:
            return False
        finished = not self.refinement.is_alive()
        newest = self.refinement.newest
        changed = bool(newest)
        if changed:
            self.value = newest.pop()
            self.version = next(_versions)
        if finished:
            self.notes += self.refinement.notes
            self.refinement = None
        return changed

    def cancel(self) -> None:
        if self.refinement is not None:
            self.refinement.cancelled = True


class Derived(Generic[T]):
    """A workspace's read-only attribute, computed from its data, some settings and other derived
    attributes.
    """

    def __init__(
        self, compute: Callable[[Any], Any], inputs: tuple[str, ...], improving: bool
    ) -> None:
        self.compute = compute
        self.inputs = inputs
        self.improving = improving
        self.name = compute.__name__
        self.__doc__ = compute.__doc__

    @overload
    def __get__(self, workspace: None, owner: type) -> Self: ...
    @overload
    def __get__(self, workspace: object, owner: type) -> T: ...
    def __get__(self, workspace: Any, owner: type) -> Any:
        return self if workspace is None else self.memo(workspace).value

    def memo(self, workspace: Any) -> Memo:
        memo: Memo | None = workspace.memos.get(self.name)
        now = workspace.settings, workspace.advances
        if memo is not None and memo.valid_for[0] is now[0] and memo.valid_for[1] == now[1]:
            return memo  # spares a walk through all that it depends on

        key = tuple(self._input(workspace, name) for name in self.inputs)
        if memo is not None and memo.key == key:
            memo.valid_for = now
            return memo
        if memo is not None:
            memo.cancel()
            del workspace.memos[self.name], memo  # free the old value before the new one is built

        refinement = None
        with collecting_notes() as notes:
            value = self.compute(workspace)
            if self.improving:
                results = value
                value = next(value)
                if workspace.live:
                    refinement = Refinement(results)
                else:
                    for value in results:  # noqa: B007 - the last one is wanted
                        pass

        workspace.memos[self.name] = Memo(key, now, value, notes, refinement)
        return workspace.memos[self.name]

    @staticmethod
    def _input(workspace: Any, name: str) -> Any:
        other = getattr(type(workspace), name, None)
        if isinstance(other, Derived):
            return other.memo(workspace).version
        setting, _, entry = name.partition(".")
        value = getattr(workspace.settings, setting)
        return value.get(entry) if entry else value


def derived(*inputs: str) -> Callable[[Callable[[Any], T]], Derived[T]]:
    """Declare an analysis and what it reads: settings, other analyses, or one linked axis as
    `zoom.NAME`.
    """
    return lambda compute: Derived(compute, inputs, improving=False)


def improving(*inputs: str) -> Callable[[Callable[[Any], Iterator[T]]], Derived[T]]:
    """Like `derived`, for long work written as a generator of better and better results.

    The first result must come quickly. In a live shell the rest is computed on another thread, so
    read all that is needed from the workspace before the first `yield`, and call `progress` often.
    Elsewhere only the last one counts.
    """
    return lambda compute: Derived(compute, inputs, improving=True)
