"""When `auto` lets NumPy stand in for Numba, and compiling in the background.

Compiling an operation takes seconds, and even loading Numba takes longer than a small input needs.
So an operation runs as NumPy until it has used up an allowance. That is counted in estimated
seconds and not by the clock, so one command gives the same bits however warm the caches are.
"""

import atexit
import importlib
import os
import subprocess
import sys
import threading
from collections import defaultdict
from contextlib import suppress
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gpuvis.kernels.operation import Operation

ALLOWANCE = 0.5  # seconds for each operation: about what loading Numba takes
_ALLOWANCE_ONCE_LOADED = 0.05

_EXAMPLE_SIZES = (700, 701, 300_000)  # examples vary by size, and large ones go to several threads


class Compiler:
    """Knows which operations are `ready`: worth running with Numba however small the call."""

    def __init__(self) -> None:
        self.ready: set[Operation[Any, Any]] = set()
        self.worker: threading.Thread | None = None
        self._spent: dict[Operation[Any, Any], float] = defaultdict(float)
        self._live = False
        self._lock = threading.Lock()

    def numpy_will_do(self, operation: "Operation[Any, Any]", seconds: float) -> bool:
        """Tell whether a call that takes NumPy about so long should not wait for Numba."""
        if operation in self.ready:
            return False

        with self._lock:
            self._spent[operation] += seconds
            if not self._live:
                allowance = _ALLOWANCE_ONCE_LOADED if self.ready else ALLOWANCE
                return self._spent[operation] <= allowance
            if seconds <= ALLOWANCE:
                self._start()
            return seconds <= ALLOWANCE

    def go_live(self) -> None:
        with self._lock:
            self._live = True
            self._start()

    def prepare(self, operations: list["Operation[Any, Any]"]) -> None:
        """Compile on another core what a large result, still being computed, is going to need."""
        waiting = [operation for operation in operations if operation not in self.ready]
        if waiting and (os.cpu_count() or 1) > 1:
            threading.Thread(target=_compile_in_a_child, args=[waiting], daemon=True).start()

    def _waiting(self) -> list["Operation[Any, Any]"]:
        return [operation for operation in self._spent if operation not in self.ready]

    def _start(self) -> None:
        if self.worker is None and self._waiting():
            self.worker = threading.Thread(target=self._work, name="compiler", daemon=True)
            self.worker.start()

    def _work(self) -> None:
        while True:
            with self._lock:
                operations = self._waiting()
                if not operations:
                    self.worker = None
                    return
            _compile_in_a_child(operations)
            self.ready.update(operations)


def _compile_in_a_child(operations: list["Operation[Any, Any]"]) -> None:
    """Fill Numba's cache on disk. A thread would hold the interpreter's lock, and delay frames.

    If the child fails, the operations are compiled at their next call.
    """
    names = [f"{operation.reference.__module__}:{operation.name}" for operation in operations]
    command = [sys.executable, "-P", "-m", __name__, *names]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    silent = subprocess.DEVNULL
    with suppress(OSError):
        child = subprocess.Popen(
            command, env=environment, stdin=silent, stdout=silent, stderr=silent
        )
        atexit.register(child.kill)
        child.wait()
        atexit.unregister(child.kill)


def _compile(names: list[str]) -> None:
    import numpy as np

    if hasattr(os, "nice"):
        os.nice(10)
    for module, _, name in (full.partition(":") for full in names):
        operation = getattr(importlib.import_module(module), name)
        for size in _EXAMPLE_SIZES:
            operation.compiled()(*operation.example(np.random.default_rng(0), size))


if __name__ == "__main__":
    _compile(sys.argv[1:])
