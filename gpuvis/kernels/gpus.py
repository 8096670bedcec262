"""Which GPU a process uses: the one that `--gpu` names, or one for each Dask worker.

GPUs are counted among those that the process may use: in the order of `CUDA_VISIBLE_DEVICES` if
that is set, and else as `nvidia-smi` lists them.
"""

import ctypes
import itertools
import os
import socket
import sys
from typing import Any

_claims: list[Any] = []  # a claim lapses with its lock, when the worker ends


def load_driver() -> ctypes.CDLL | None:
    """Return NVIDIA's driver library. Looking for it is much quicker than importing CuPy."""
    try:
        return ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return None


def _number_by_bus() -> None:
    # The numbers in CUDA_VISIBLE_DEVICES were written for the order that is in force.
    if "CUDA_VISIBLE_DEVICES" not in os.environ:
        os.environ.setdefault("CUDA_DEVICE_ORDER", "PCI_BUS_ID")


def choose_gpu(number: int) -> None:
    """Compute and draw on this GPU, in this process and its children. Call it before either."""
    _number_by_bus()
    os.environ["GPUVIS_GPU"] = str(number)


def chosen_gpu() -> int | None:
    number = os.environ.get("GPUVIS_GPU", "")
    return int(number) if number.isdecimal() else None


def gpu_count() -> int:
    """Count the CUDA devices, without opening a context on any."""
    _number_by_bus()
    driver = load_driver()
    count = ctypes.c_int(0)
    if driver is not None and driver.cuInit(0) == 0:
        driver.cuDeviceGetCount(ctypes.byref(count))
    return count.value


def take_workers_gpu(wanted: int | None) -> None:
    """In a Dask worker, and before its first kernel, choose the GPU that the user `wanted`.

    Without one, the workers of a machine take its GPUs in turn, by locks that the scheduler holds.
    """
    if wanted is not None:
        choose_gpu(wanted)
    if chosen_gpu() is not None or "distributed" not in sys.modules:
        return

    from distributed import Lock, get_worker

    try:
        get_worker()
    except ValueError:  # not in a worker
        return
    if (count := gpu_count()) < 2:
        return

    machine = f"{socket.gethostname()} {os.environ.get('CUDA_VISIBLE_DEVICES')}"
    for turn in itertools.count():
        claim = Lock(f"gpuvis GPU {machine} {turn}")
        if claim.acquire(blocking=False):
            _claims.append(claim)
            choose_gpu(turn % count)
            return
