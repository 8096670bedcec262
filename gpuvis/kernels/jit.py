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
        settings = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
        try:
            return numba.njit(cache=True, **settings)(function)
        except RuntimeError:  # neither the install nor the home folder is writable
            return numba.njit(**settings)(function)

    return compile_later


def inner(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Like `jit`, for a function that only compiled code calls: Python must never call it.

    It has no wrapper for Python, which can take longer to compile than the function does.
    """
    return jit(no_cpython_wrapper=True, **options)
