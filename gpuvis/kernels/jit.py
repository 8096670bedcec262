"""Numba's compiler with this package's options.

Only `cpu.py` files and other compiled code import it.
"""

from collections.abc import Callable
from typing import Any

import numba

prange = numba.prange
thread_count = numba.get_num_threads


def jit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile on first call, releasing the GIL, and keep the machine code on disk if possible.

    Code compiled with `parallel=True` must run under `KERNEL_LOCK`; an operation takes it by
    itself.
    """

    def compile_later(function: Callable[..., Any]) -> Any:
        settings = {"nogil": True, "error_model": "numpy", **options}
        try:
            return numba.njit(cache=True, **settings)(function)
        except RuntimeError:  # neither the install nor the home folder is writable
            return numba.njit(**settings)(function)

    return compile_later
