"""What a benchmark file uses: timing, peak memory, and one row of the table per comparison."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from gpuvis.arrays import Array
from gpuvis.kernels.jit import jit, prange

SCRATCH = Path(__file__).parents[1] / "build" / "bench"  # generated inputs, kept between runs


@dataclass(frozen=True)
class Row:
    """One comparison. `ours` and `peer` share a unit.

    With `at least`, the ratio is peer / ours: how many times faster we are. With `at most`, it is
    ours / peer: the cost beside a floor, a smaller input or a budget.
    """

    work: str
    ours: float
    peer_name: str
    peer: float
    sense: Literal["at least", "at most"] = "at least"
    target: float | None = None
    unit: Literal["s", "bytes", "count"] = "s"

    @property
    def ratio(self) -> float:
        return self.peer / self.ours if self.sense == "at least" else self.ours / self.peer

    @property
    def met(self) -> bool:
        return self.target is None or (
            self.ratio >= self.target if self.sense == "at least" else self.ratio <= self.target
        )


Benchmark = Callable[[], Iterable[Row]]
REGISTERED: list[Benchmark] = []


def benchmark(function: Benchmark) -> Benchmark:
    """Register a generator of rows. It must assert that our answer agrees with each peer's."""
    REGISTERED.append(function)
    return function


def best_time(work: Callable[[], object], repeats: int = 5, warm_up: bool = True) -> float:
    """Return the shortest of several runs in seconds, after one that compiles and fills caches."""
    if warm_up:
        work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


@jit(parallel=True)
def _fold(words: Array) -> int:
    total = np.uint64(0)
    for index in prange(len(words)):
        total += words[index]
    return int(total & np.uint64(0xFF))


def one_read(array: Array) -> float:
    """Return the time for all cores to read an array once: the floor for any kernel that needs all
    of it.
    """
    flat = array.reshape(-1, order="A").view(np.uint8)
    words = flat[: len(flat) // 8 * 8].view(np.uint64)
    return best_time(lambda: _fold(words))


def peak_memory(code: str) -> float:
    """Run Python code in a new process, from the checkout's top, and return its peak resident
    memory in bytes.
    """
    report = (
        "\nprint(next(line.split()[1] for line in open('/proc/self/status') if"
        " line.startswith('VmHWM')))"
    )
    result = subprocess.run(
        [sys.executable, "-c", code + report],
        capture_output=True,
        text=True,
        cwd=SCRATCH.parents[1],
    )
    if result.returncode:
        raise RuntimeError(result.stderr)
    return 1024.0 * json.loads(result.stdout.splitlines()[-1])
