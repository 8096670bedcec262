"""Tuning the allocator and the interpreter."""

import atexit
import ctypes
import gc
import platform
import sys
from collections.abc import Callable

_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3

_releasers: list[Callable[[], None]] = []


def _glibc() -> ctypes.CDLL | None:
    return ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def tune_process() -> None:
    """Tune a process that gpuvis owns.

    glibc would give back each frame's buffers, and faulting them in again can cost more than
    drawing. Python would search the large libraries for garbage many times while they load, and
    again at exit.
    """
    if library := _glibc():
        library.mallopt(_MMAP_THRESHOLD, 32 * 2**20)
        library.mallopt(_TRIM_THRESHOLD, 128 * 2**20)
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    # Or a finished frame waits for the next one's drawing before it is sent.
    sys.setswitchinterval(0.001)


def on_release(releaser: Callable[[], None]) -> Callable[[], None]:
    """Have `release_memory` call this too."""
    _releasers.append(releaser)
    return releaser


def release_memory() -> None:
    """Give the system back what a closed workspace held, on the host and on a GPU."""
    gc.collect()
    for releaser in _releasers:
        releaser()
    if library := _glibc():
        library.malloc_trim(0)
