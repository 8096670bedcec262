"""Compare with NumPy the Numba kernels that are written in LLVM's vectors, or the named ones."""

import importlib.util
import platform
import re
import sys
from pathlib import Path
from typing import Any

from gpuvis.kernels.backend import Backend
from gpuvis.kernels.operation import Operation, all_operations

_SIZES = (1, 33, 700, 3001)


def uses_vectors(operation: Operation[Any, Any]) -> bool:
    cpu_path = importlib.util.find_spec(f"{operation.reference.__module__}.cpu")
    if cpu_path is None or cpu_path.origin is None:
        return False
    return bool(re.search(r"lanes import|llvmlite", Path(cpu_path.origin).read_text()))


def main(names: list[str]) -> None:
    for operation in all_operations():
        chosen = operation.name in names if names else uses_vectors(operation)
        if not chosen:
            continue
        for size in _SIZES:
            operation.verify(Backend("numba"), size)
        print(f"{operation.name} agrees with NumPy on {platform.machine()}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
